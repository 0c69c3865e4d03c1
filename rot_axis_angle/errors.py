"""The error for anything that the user can mend."""


class UserError(ValueError):
    """A bad setting, file or installation. Its text is one line with the cause and the remedy."""


def one_line(error: BaseException) -> str:
    """Return another library's error text without line breaks."""
    return ' '.join(str(error).split()) or type(error).__name__
