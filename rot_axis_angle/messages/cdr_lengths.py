"""Checks that the lengths in a serialized message fit its size, before rclpy deserializes it.

Some middleware allocates a list before it reads it, so one damaged length can take a gigabyte.
Some crashes on a message with no header.
"""

from contextlib import suppress
from struct import calcsize

from ..core.errors import InvalidRotation
from .description import CDR_HEADER_SIZE, CDR_LENGTH_SIZE, PLAIN_CDR_ENCODINGS, FieldType


def check_lengths(message_type: FieldType, serialized: bytes) -> None:
    """Raise InvalidRotation if the message claims more bytes than it has, or is not plain CDR."""
    cursor = _Cursor(serialized)
    cursor.skip_header()
    with suppress(_UnknownSize):  # the fields after that one cannot be found
        cursor.skip_field(message_type)


class _UnknownSize(Exception):
    """The size of a rare primitive, such as wstring, depends on the middleware."""


class _Cursor:
    """A position in a serialized message. It raises InvalidRotation rather than pass the end."""

    def __init__(self, serialized: bytes) -> None:
        self._serialized = serialized
        self._is_little_endian = serialized[1:2] == b'\1'
        self._offset = 0

    def skip_header(self) -> None:
        self._skip_bytes(CDR_HEADER_SIZE)
        if self._serialized[:2] not in PLAIN_CDR_ENCODINGS:
            raise InvalidRotation('unreadable', 'the encoding is not plain CDR')

    def skip_field(self, field_type: FieldType) -> None:
        if field_type.element is None:
            self._skip_items(field_type, count=1)
        elif field_type.length:
            self._skip_items(field_type.element, field_type.length)
        else:
            self._skip_items(field_type.element, self._read_length())

    def _skip_items(self, item_type: FieldType, count: int) -> None:
        if item_type.code not in ('', 's'):
            self._skip_numbers(calcsize(f'<{item_type.code}'), count)
            return
        for _ in range(count):
            if item_type.code == 's':
                self._skip_bytes(self._read_length())
            elif not item_type.is_message:
                self._read_length()
                raise _UnknownSize
            elif not item_type.fields:
                self._skip_bytes(1)  # an empty message is sent as one byte
            else:
                for field_type in item_type.fields.values():
                    self.skip_field(field_type)

    def _read_length(self) -> int:
        """Read the length of a string or a list."""
        self._skip_numbers(CDR_LENGTH_SIZE, count=1)
        data = self._serialized[self._offset - CDR_LENGTH_SIZE : self._offset]
        length = int.from_bytes(data, 'little' if self._is_little_endian else 'big')
        self._require_bytes(length)  # each element takes a byte at least
        return length

    def _skip_numbers(self, size: int, count: int) -> None:
        if count:  # an empty list has no padding
            padding = -(self._offset - CDR_HEADER_SIZE) % size
            self._skip_bytes(padding + size * count)

    def _skip_bytes(self, count: int) -> None:
        self._require_bytes(count)
        self._offset += count

    def _require_bytes(self, count: int) -> None:
        end = self._offset + count
        size = len(self._serialized)
        if end > size:
            raise InvalidRotation('unreadable', f'a field ends at byte {end} of {size}')
