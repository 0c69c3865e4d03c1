"""Parses the records of a ROS 1 bag, and unpacks its chunks. `ros1_file` describes the format."""

import bz2
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import lz4.frame

from ..storage import Channel, Damaged, StoredMessage, Unsupported

LENGTH_SIZE = 4

# The values of the field `op`.
MESSAGE = b'\2'
BAG_HEADER = b'\3'
CHUNK_INDEX = b'\4'
CHUNK = b'\5'
CHUNK_INFO = b'\6'
CONNECTION = b'\7'

_NO_COMPRESSION = b'none'
_DECOMPRESSORS = {b'bz2': bz2.BZ2Decompressor, b'lz4': lz4.frame.LZ4FrameDecompressor}
_MAX_HEADER_SIZE = 1_000_000  # real ones have under a kilobyte

Fields = dict[bytes, bytes]


class Record(NamedTuple):
    """The header of a record, and where its data lies in the file."""

    fields: Fields
    data_start: int
    end: int  # may lie past the end of a file that was cut short

    @property
    def op(self) -> bytes | None:
        return self.fields.get(b'op')

    def number(self, name: bytes) -> int:
        return _number(self.fields, name)

    def read_data(self, file: BinaryIO) -> bytes:
        file.seek(self.data_start)
        return file.read(self.end - self.data_start)


class Chunk(NamedTuple):
    """A record whose data is a list of records, which may be compressed."""

    record: Record
    is_cut: bool = False  # its end is missing, or zeros may stand in place of it


def read_record(file: BinaryIO, offset: int) -> Record | None:
    """Return the record that starts here, or None if the file ends before its data begins."""
    file.seek(offset)
    header_size = int.from_bytes(file.read(LENGTH_SIZE), 'little')
    if header_size > _MAX_HEADER_SIZE:
        return None
    header = file.read(header_size)
    length = file.read(LENGTH_SIZE)
    if len(length) < LENGTH_SIZE:
        return None
    data_start = file.tell()
    return Record(parse_fields(header), data_start, data_start + int.from_bytes(length, 'little'))


def parse_fields(header: bytes) -> Fields:
    fields: Fields = {}
    offset = 0
    while offset < len(header):
        start = offset + LENGTH_SIZE
        offset = start + int.from_bytes(header[offset:start], 'little')
        name, _equals, value = header[start:offset].partition(b'=')
        fields[name] = value
    return fields


def channel_of_connection(fields: Fields, data: bytes) -> Channel:
    """Return the channel that a connection's record describes, or raise Damaged."""
    details = parse_fields(data)  # a connection's data has the form of a header
    topic = _text(fields, b'topic')
    return Channel(
        topic='/'.join(part for part in topic.split('/') if part),  # ROS 1 allows spare slashes
        type_name=_text(details, b'type'),
        encoding='ros1',
        definition_encoding='ros1msg',
        definition=_text(details, b'message_definition'),
    )


def unpack_chunk(file: BinaryIO, chunk: Chunk) -> bytes:
    """Return the records in a chunk. Of a cut chunk, return those bytes that are certain."""
    data = chunk.record.read_data(file)
    if not chunk.is_cut:
        return _decompress(chunk.record, data, is_whole=True)
    if data.endswith(b'\0'):
        # The zeros may be real, since a whole lz4 frame can end in them. So try with them first.
        with suppress(Damaged):
            return _decompress(chunk.record, data, is_whole=True).rstrip(b'\0')
    return _decompress(chunk.record, data.rstrip(b'\0'), is_whole=False)


def channels_in(records: bytes, is_cut: bool) -> dict[int, Channel]:
    """Pick the connections out of a chunk's records."""
    return {
        _number(fields, b'conn'): channel_of_connection(fields, records[start:end])
        for fields, start, end in _records_in(records, is_cut)
        if fields[b'op'] == CONNECTION
    }


def messages_in(
    records: bytes, is_cut: bool, wanted: Collection[int] | None = None
) -> list[StoredMessage]:
    """Pick the messages out of a chunk's records: those of the wanted channels, or else all."""
    messages = []
    for fields, start, end in _records_in(records, is_cut):
        if fields[b'op'] != MESSAGE:
            continue
        channel_id = _number(fields, b'conn')
        if wanted is None or channel_id in wanted:
            messages.append((channel_id, time_in_ns(fields, b'time'), records[start:end]))
    return messages


def time_in_ns(fields: Fields, name: bytes) -> int:
    nanoseconds, seconds = divmod(_number(fields, name), 1 << 32)  # the seconds come first
    return seconds * 1_000_000_000 + nanoseconds


def _decompress(chunk: Record, data: bytes, is_whole: bool) -> bytes:
    compression = _field(chunk.fields, b'compression')
    if compression == _NO_COMPRESSION:
        return data
    if compression not in _DECOMPRESSORS:
        name = compression.decode(errors='replace')
        raise Unsupported(f'its chunks are compressed with {name!r}; only bz2 and lz4 are read')

    failure = Damaged(f'the chunk at byte {chunk.data_start} cannot be unpacked')
    decompressor = _DECOMPRESSORS[compression]()
    try:
        pieces = [decompressor.decompress(data)]
        while pieces[-1] and not decompressor.eof:  # without the end, some output is held back
            pieces.append(decompressor.decompress(b''))
    except (OSError, RuntimeError):  # those of bz2 and lz4, which also check their checksums
        raise failure from None
    if is_whole and not decompressor.eof:
        raise failure
    return b''.join(pieces)


def _records_in(records: bytes, is_cut: bool) -> Iterator[tuple[Fields, int, int]]:
    """Yield the fields of each whole record, and where its data starts and ends."""
    end = 0
    while end < len(records):
        header_start = end + LENGTH_SIZE
        header_end = header_start + int.from_bytes(records[end:header_start], 'little')
        data_start = header_end + LENGTH_SIZE
        end = data_start + int.from_bytes(records[header_end:data_start], 'little')
        if end > len(records):
            if is_cut:
                return
            raise Damaged('a record runs past the end of its chunk')
        fields = parse_fields(records[header_start:header_end])
        if is_cut and fields.get(b'op') == CHUNK_INDEX:
            return  # a chunk whose length was never stored ends where its index begins
        if fields.get(b'op') not in (MESSAGE, CONNECTION):
            raise Damaged('a record in a chunk is neither a message nor a connection')
        yield fields, data_start, end


def _number(fields: Fields, name: bytes) -> int:
    return int.from_bytes(_field(fields, name), 'little')


def _text(fields: Fields, name: bytes) -> str:
    return _field(fields, name).decode(errors='replace')


def _field(fields: Fields, name: bytes) -> bytes:
    if name not in fields:
        raise Damaged(f'a record lacks its field {name.decode()!r}')
    return fields[name]
