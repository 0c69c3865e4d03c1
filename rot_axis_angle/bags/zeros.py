"""Finds where a file's data ends, if a power cut left zeros in place of the rest.

A file system may store a file's new length before its new data. What was never stored then reads as
zeros. Real data can end in zeros too, so zeros alone do not prove that a file was cut short.
"""

from io import SEEK_END
from typing import BinaryIO

_PIECE_BYTES = 1 << 16


def written_size(file: BinaryIO, end: int | None = None) -> int:
    """Return the size of the file, or of its part before `end`, without the zeros at its end."""
    if end is None:
        end = file.seek(0, SEEK_END)
    while end > 0:
        start = file.seek(max(end - _PIECE_BYTES, 0))
        piece = file.read(end - start)
        if piece != bytes(len(piece)):  # comparing is much faster than stripping
            return start + len(piece.rstrip(b'\0'))
        end = start
    return 0
