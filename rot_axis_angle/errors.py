"""Errors in the form that the user sees: one line each."""

from .core.errors import InvalidRotation


class UserError(ValueError):
    """A bad setting, file or installation. Its text is one line with the cause and the remedy."""


def one_line(error: BaseException) -> str:
    """Return another library's error text without line breaks."""
    return ' '.join(str(error).split()) or type(error).__name__


def unreadable(error: BaseException) -> InvalidRotation:
    """Return the refusal of a message that a deserializer failed on."""
    return InvalidRotation('unreadable', one_line(error)[:200])
