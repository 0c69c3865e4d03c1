"""The error for input that is no rotation."""


class InvalidRotation(ValueError):
    """Input that is not a rotation.

    `cause` is a short fixed phrase such as 'reflection'. `index` is the matrix's place in a
    batch, or None.
    """

    def __init__(self, cause: str, detail: str, index: int | None = None) -> None:
        super().__init__(cause, detail, index)
        self.cause = cause
        self.detail = detail
        self.index = index

    def __str__(self) -> str:
        place = '' if self.index is None else f'matrix {self.index}: '
        return f'{place}{self.cause}: {self.detail}'
