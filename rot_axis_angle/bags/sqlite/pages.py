"""Reads the pages of an SQLite file by itself, to find out what a crash left of them.

A table is a tree of pages, and its rows are in the leaves. SQLite reaches a leaf only through the
pages above it, which may lie much later in the file. So a cut can hide whole leaves from SQLite.

A leaf starts with the offsets of its rows, and the rows fill it from its end backwards. A row is
its size, its id, the type of each value, and the values. What does not fit goes into a chain of
overflow pages. https://www.sqlite.org/fileformat2.html has the details.
"""

from collections.abc import Iterator
from io import SEEK_END
from struct import unpack_from
from typing import BinaryIO, NamedTuple

from ..storage import Damaged
from ..zeros import written_size

# The file's header, and where it holds its big-endian numbers.
_HEADER_SIZE = 100
_PAGE_SIZE_BYTES = slice(16, 18)
_RESERVED_SIZE_BYTES = slice(20, 21)  # at the end of each page
_PAGE_COUNT_BYTES = slice(28, 32)
_FREE_LIST_BYTES = slice(32, 36)  # the number of the first page that lists free pages
_MAX_PAGE_SIZE = 65536  # too large for two bytes, so the header has 1 for it
_MIN_PAGE_SIZE = 512

# A page's first byte. An overflow page starts with the number of the next, whose high byte is 0.
_TABLE_LEAF = 13
_OVERFLOW = 0
_ROW_COUNT_OFFSET = 3
_ROW_OFFSETS_OFFSET = 8
_PAGE_NUMBER_SIZE = 4

# The types of values. From _FIRST_BLOB on, an even one is a blob, and an odd one is text.
_NULL = 0
_INTEGER_SIZES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {8: 0, 9: 1}
_FIRST_BLOB = 12
# A row has the topic's id (1 byte, up to id 127) and the time (8 bytes) before the message's data.
_TOPIC_AND_TIME_SIZE = 9

MessageRow = tuple[int, int, int, bytes]  # its id, the topic's id, the time and the data


class _Row(NamedTuple):
    """A row in a leaf. Its payload is the types of its values, and then the values."""

    row_id: int
    payload_start: int  # in the page
    payload_size: int  # with the part that is in overflow pages


class Pages:
    """The pages of an open file. They are numbered from 1.

    The first `trusted_count` pages were surely written. A later one that is all zeros may never
    have been, and counts as missing.
    """

    def __init__(self, file: BinaryIO, trusted_count: int | None = None) -> None:
        self._file = file
        file.seek(0)
        header = file.read(_HEADER_SIZE)
        self.page_size = int.from_bytes(header[_PAGE_SIZE_BYTES], 'big')
        if self.page_size < _MIN_PAGE_SIZE:
            self.page_size = _MAX_PAGE_SIZE
        self._usable_size = self.page_size - int.from_bytes(header[_RESERVED_SIZE_BYTES], 'big')
        self.stated_count = int.from_bytes(header[_PAGE_COUNT_BYTES], 'big')
        self._first_free_list = int.from_bytes(header[_FREE_LIST_BYTES], 'big')
        self.count = file.seek(0, SEEK_END) // self.page_size
        self._trusted_count = self.count if trusted_count is None else trusted_count

    def has_uncommitted_data(self) -> bool:
        """Tell whether data follows the pages that the header counts. Zeros may be padding."""
        committed_size = self.stated_count * self.page_size
        if not 0 < committed_size < self.count * self.page_size:
            return False
        return written_size(self._file) > committed_size

    def correct_stated_count(self) -> None:
        """Make the header agree with the file's size, since SQLite reads no further."""
        self._file.seek(_PAGE_COUNT_BYTES.start)
        self._file.write(self.count.to_bytes(_PAGE_NUMBER_SIZE, 'big'))

    def may_end_in_lost_data(self) -> bool:
        """Tell whether zeros at the file's end may have replaced a part of SQLite's own structure.

        Zeros that lie wholly inside the data of a message do not count, since they may be real.
        """
        page = self._read(self.count)
        size_before_zeros = len(page.rstrip(b'\0'))
        if size_before_zeros == self.page_size:
            return False
        if page[0] == _OVERFLOW:
            return size_before_zeros == 0
        if page[0] != _TABLE_LEAF:
            return True
        try:
            row = max(_rows_in(page), key=lambda each: each.payload_start)
            types_size, _ = _read_varint(page, row.payload_start)
        except (Damaged, ValueError):  # the latter if there is no row
            return True
        ends_with_page_number = self._size_in_leaf(row) < row.payload_size
        message_start = row.payload_start + types_size + _TOPIC_AND_TIME_SIZE
        return ends_with_page_number or size_before_zeros <= message_start

    def message_rows(self) -> Iterator[MessageRow]:
        """Yield each whole row of any leaf that has the form of a row of the table `messages`."""
        free_numbers = self._free_numbers()
        for number in range(2, self.count + 1):  # the first page lists the tables
            page = self._read(number)
            if page[0] != _TABLE_LEAF or number in free_numbers:
                continue
            try:
                rows = _rows_in(page)
            except Damaged:
                continue
            for row in rows:
                try:
                    message = _as_message(row.row_id, self._read_payload(page, row))
                except Damaged:  # its overflow pages are lost
                    continue
                if message is not None:
                    yield message

    def _free_numbers(self) -> set[int]:
        """Return the numbers of the pages that are not in use. They may still hold deleted rows."""
        numbers: set[int] = set()
        list_number = self._first_free_list
        while 1 <= list_number <= self.count and list_number not in numbers:
            numbers.add(list_number)
            page = self._read(list_number)
            list_number, count, *entries = unpack_from(f'>{len(page) // _PAGE_NUMBER_SIZE}I', page)
            numbers.update(entries[:count])
        return numbers

    def _read(self, number: int) -> bytes:
        if not 1 <= number <= self.count:
            raise Damaged(f'page {number} is missing')
        self._file.seek((number - 1) * self.page_size)
        return self._file.read(self.page_size)

    def _read_overflow(self, number: int) -> bytes:
        page = self._read(number)
        if number > self._trusted_count and not any(page):
            raise Damaged(f'page {number} is missing')
        return page

    def _read_payload(self, page: bytes, row: _Row) -> bytes:
        end = row.payload_start + self._size_in_leaf(row)
        if end > self._usable_size or row.payload_size > self.count * self.page_size:
            raise Damaged('a row does not fit')
        payload = bytearray(page[row.payload_start : end])
        next_number = page[end : end + _PAGE_NUMBER_SIZE]
        while len(payload) < row.payload_size:
            overflow = self._read_overflow(int.from_bytes(next_number, 'big'))
            next_number = overflow[:_PAGE_NUMBER_SIZE]
            payload += overflow[_PAGE_NUMBER_SIZE : self._usable_size]
        return bytes(payload[: row.payload_size])

    def _size_in_leaf(self, row: _Row) -> int:
        """Return how much of a row's payload is in its leaf. The format fixes these numbers."""
        most = self._usable_size - 35
        if row.payload_size <= most:
            return row.payload_size
        least = (self._usable_size - 12) * 32 // 255 - 23
        overflow_size = self._usable_size - _PAGE_NUMBER_SIZE
        rest = least + (row.payload_size - least) % overflow_size  # fills the last overflow page
        return rest if rest <= most else least


def _rows_in(leaf: bytes) -> list[_Row]:
    """Return the rows of a leaf, or raise Damaged."""
    (count,) = unpack_from('>H', leaf, _ROW_COUNT_OFFSET)
    offsets_end = _ROW_OFFSETS_OFFSET + 2 * count
    if offsets_end > len(leaf):
        raise Damaged('a leaf lists too many rows')
    rows = []
    for offset in unpack_from(f'>{count}H', leaf, _ROW_OFFSETS_OFFSET):
        payload_size, id_start = _read_varint(leaf, offset)
        row_id, payload_start = _read_varint(leaf, id_start)
        if offset < offsets_end or not payload_size:
            raise Damaged('a leaf has zeros in place of a row')
        rows.append(_Row(row_id, payload_start, payload_size))
    return rows


def _as_message(row_id: int, payload: bytes) -> MessageRow | None:
    """Return None unless the values are NULL for the id, two integers and a blob.

    No other table of a bag has a blob after two integers.
    """
    types_end, offset = _read_varint(payload, 0)
    types = []
    while offset < types_end:
        value_type, offset = _read_varint(payload, offset)
        types.append(value_type)
    if len(types) != 4 or types[0] != _NULL:
        return None
    _, topic_type, time_type, data_type = types

    topic_id, offset = _read_integer(payload, offset, topic_type)
    time_ns, offset = _read_integer(payload, offset, time_type)
    data = payload[offset:]
    if topic_id is None or time_ns is None or data_type != _FIRST_BLOB + 2 * len(data):
        return None
    return row_id, topic_id, time_ns, data


def _read_integer(payload: bytes, offset: int, value_type: int) -> tuple[int | None, int]:
    """Return the value, or None if it is no integer, and the offset after it."""
    if value_type not in _INTEGER_SIZES:
        return _CONSTANTS.get(value_type), offset
    end = offset + _INTEGER_SIZES[value_type]
    return int.from_bytes(payload[offset:end], 'big', signed=True), end


def _read_varint(data: bytes, offset: int) -> tuple[int, int]:
    """Return a number that is stored in seven bits a byte, and the offset after it."""
    number = 0
    for end, byte in enumerate(data[offset : offset + 8], start=offset + 1):
        number = number << 7 | byte & 0x7F
        if byte < 0x80:
            return number, end
    raise Damaged('a number has no end')  # nine bytes are allowed, but no bag needs them
