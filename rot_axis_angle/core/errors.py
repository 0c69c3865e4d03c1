"""The package's errors. Each has a text of one line."""

from pathlib import Path
from traceback import extract_tb

# A message quotes at most this much of another library's error.
MAX_QUOTED_CHARACTERS = 200


class InvalidRotation(ValueError):
    """Input that is refused, such as a matrix that is not a rotation.

    `cause` is a short fixed phrase such as 'reflection', by which refusals are counted. `detail`
    says what was found. `index` is the position of the input in a batch, or None. With an index,
    the text starts with the `kind` of input: 'matrix 3: reflection: the determinant is -1; ...'.
    """

    def __init__(
        self, cause: str, detail: str, index: int | None = None, kind: str = 'matrix'
    ) -> None:
        super().__init__(cause, detail, index, kind)
        self.cause = cause
        self.detail = detail
        self.index = index
        self._kind = kind

    def __str__(self) -> str:
        place = '' if self.index is None else f'{self._kind} {self.index}: '
        return f'{place}{self.cause}: {self.detail}'


class InvalidArgument(ValueError):
    """A bad argument. Its name is kept separately, so that a caller can spell it as a flag."""

    def __init__(self, name: str, requirement: str, other: str = '') -> None:
        """`other` names the argument that this one does not fit, if that is the fault."""
        super().__init__(name, requirement)
        self.name = name
        self.other = other
        self.requirement = requirement

    def __str__(self) -> str:
        return f'{self.name} {self.requirement}'


class UserError(ValueError):
    """A bad setting, file or installation. The text gives the cause and the remedy."""


class SettingsConflict(UserError):
    """Two settings contradict each other, or one has no effect without the other."""

    def __init__(self, text: str, names: tuple[str, ...] = ()) -> None:
        super().__init__(text)
        self.names = names


def one_line(error: BaseException) -> str:
    """Return the text of another library's error without line breaks."""
    return ' '.join(str(error).split()) or type(error).__name__


def unreadable(error: BaseException) -> InvalidRotation:
    """Return the refusal for a message that could not be deserialized."""
    return InvalidRotation('unreadable', one_line(error)[:MAX_QUOTED_CHARACTERS])


def refusal_for(error: Exception) -> InvalidRotation:
    """Return a refusal as it is, and turn any other exception into one that says where it arose."""
    if isinstance(error, InvalidRotation):
        return error
    frame = extract_tb(error.__traceback__)[-1]
    place = f'{Path(frame.filename).name}:{frame.lineno}'
    text = one_line(error)[:MAX_QUOTED_CHARACTERS]
    detail = f'{type(error).__name__} at {place}: {text}; please report this bug of rot_axis_angle'
    return InvalidRotation('internal error', detail)
