"""Checks that the lengths in a serialized message fit its size.

Some middleware allocates a list before it reads it, or crashes on a message with no header.
"""

from contextlib import suppress
from struct import calcsize

from ..core.errors import InvalidRotation
from .description import FieldType

_HEADER_SIZE = 4


class _UnknownSize(Exception):
    """The size of a rare primitive, such as wstring, depends on the middleware."""


def check_lengths(message_type: FieldType, serialized: bytes) -> None:
    """Raise InvalidRotation if the message claims more bytes than it has."""
    size, is_little_endian = len(serialized), serialized[1:2] == b'\1'

    def advance(offset: int, item_size: int, count: int) -> int:
        end = offset + (-(offset - _HEADER_SIZE) % item_size if count else 0) + item_size * count
        if end > size:
            raise InvalidRotation('unreadable', f'a field ends at byte {end} of {size}')
        return end

    def length_at(offset: int) -> tuple[int, int]:
        end = advance(offset, 4, 1)
        length = int.from_bytes(serialized[end - 4 : end], 'little' if is_little_endian else 'big')
        advance(end, 1, length)  # each element takes a byte at least
        return end, length

    def walk(part: FieldType, offset: int) -> int:
        item, count = part.element or part, 1
        if item is not part:
            offset, count = (offset, part.length) if part.length else length_at(offset)
        if item.code not in ('', 's'):
            return advance(offset, calcsize(f'<{item.code}'), count)
        for _ in range(count):
            if item.code == 's':
                offset = sum(length_at(offset))
            elif not item.is_message:
                length_at(offset)
                raise _UnknownSize
            elif not item.fields:
                offset = advance(offset, 1, 1)
            for field in item.fields.values():
                offset = walk(field, offset)
        return offset

    advance(0, 1, _HEADER_SIZE)
    if serialized[:2] not in (b'\0\0', b'\0\1'):
        raise InvalidRotation('unreadable', 'the encoding is not plain CDR')
    with suppress(_UnknownSize):
        walk(message_type, _HEADER_SIZE)
