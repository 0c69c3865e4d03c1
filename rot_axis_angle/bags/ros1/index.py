"""Reads the index of a ROS 1 bag, and tells whether it can be trusted.

The index has no checksum, but it says everything twice. After each chunk, one record for each
connection lists the times of its messages. At the end of the file stand all connections, and then
one info for each chunk, which counts the same messages again. `ros1_file` describes the rest.
"""

from collections import Counter
from collections.abc import Iterator
from struct import Struct
from typing import BinaryIO, NamedTuple

import numpy as np

from ..storage import Channel, Damaged
from ..zeros import written_size
from .records import (
    CHUNK,
    CHUNK_INDEX,
    CHUNK_INFO,
    CONNECTION,
    Chunk,
    Record,
    channel_of_connection,
    read_record,
    time_in_ns,
)

_COUNT = Struct('<II')  # in a chunk's info: a connection's id, and its count of messages
_ENTRY = np.dtype([('seconds', '<u4'), ('nanoseconds', '<u4'), ('offset', '<u4')])
_MAX_FINAL_ZEROS = 3  # a whole bag ends with a count of four bytes, which is not 0


class MessageChunk(NamedTuple):
    """A chunk that holds messages."""

    start_ns: int  # no message is earlier
    chunk: Chunk
    counts: Counter[int]  # of each channel's messages


class Contents(NamedTuple):
    """What a bag holds."""

    channels: dict[int, Channel]  # their counts are not yet filled in
    chunks: list[MessageChunk]
    damage: str = ''  # the first that was found in a bag that was cut short, apart from the cut


def read_index(file: BinaryIO, bag_header: Record, size: int) -> Contents | None:
    """Return None if the index is missing or damaged, or if its parts disagree."""
    if not bag_header.number(b'index_pos'):
        return None
    try:
        return _read_contents(file, bag_header, size)
    except Damaged:
        return None


def lacks_its_end(file: BinaryIO, bag_header: Record, size: int) -> bool:
    """Tell whether a bag with a bad index was cut short, and not damaged further inside."""
    offset = bag_header.number(b'index_pos')
    if not 0 < offset < size or size - written_size(file) > _MAX_FINAL_ZEROS:
        return True
    for _ in range(bag_header.number(b'conn_count') + bag_header.number(b'chunk_count')):
        record = read_record(file, offset)
        if record is not None and record.op not in (CONNECTION, CHUNK_INFO):
            return False
        if record is None or record.end > size:
            return True
        offset = record.end
    return False


def _read_contents(file: BinaryIO, bag_header: Record, size: int) -> Contents:
    records = _records_from(file, bag_header.number(b'index_pos'), size)
    channels = {}
    for _ in range(bag_header.number(b'conn_count')):
        connection = _expect(next(records), CONNECTION)
        channel = channel_of_connection(connection.fields, connection.read_data(file))
        has_zeros = '\0' in channel.topic + channel.type_name + channel.definition
        if has_zeros or connection.number(b'conn') in channels:
            raise Damaged('a connection is partly zeros, or has the id of another')
        channels[connection.number(b'conn')] = channel

    chunks = {}
    for _ in range(bag_header.number(b'chunk_count')):
        info = _expect(next(records), CHUNK_INFO)
        chunks[info.number(b'chunk_pos')] = _read_chunk(file, info, size)
    has_all_channels = all(each.counts.keys() <= channels.keys() for each in chunks.values())
    if not has_all_channels or len(chunks) < bag_header.number(b'chunk_count'):
        raise Damaged('a connection or a chunk is missing')
    return Contents(channels, [each for each in chunks.values() if each.counts.total()])


def _read_chunk(file: BinaryIO, info: Record, size: int) -> MessageChunk:
    """Return the chunk that an info describes. Raise Damaged if the chunk's own index differs."""
    records = _records_from(file, info.number(b'chunk_pos'), size)
    chunk = _expect(next(records), CHUNK)
    counts = Counter[int]()
    start_ns = time_in_ns(info.fields, b'start_time')
    while (record := next(records)).op not in (CHUNK, CONNECTION):
        entries = _expect(record, CHUNK_INDEX).read_data(file)
        if len(entries) != record.number(b'count') * _ENTRY.itemsize:
            raise Damaged('an index has the wrong length')
        counts[record.number(b'conn')] += record.number(b'count')
        start_ns = _earliest_ns(entries, start_ns)

    listed = info.read_data(file)
    if len(listed) % _COUNT.size or Counter(dict(_COUNT.iter_unpack(listed))) != counts:
        raise Damaged('the counts differ')
    return MessageChunk(start_ns, Chunk(chunk), counts)


def _earliest_ns(entries: bytes, other_ns: int) -> int:
    """Return the earliest of the entries' times and `other_ns`.

    Either may be damaged. A chunk's start that is too early only costs memory, but one that is too
    late would put messages out of order.
    """
    table = np.frombuffer(entries, _ENTRY)
    times_ns = table['seconds'].astype(np.int64) * 1_000_000_000 + table['nanoseconds']
    return int(times_ns.min(initial=other_ns))


def _records_from(file: BinaryIO, offset: int, size: int) -> Iterator[Record]:
    """Yield the records from this offset on. Asking for one after the last raises Damaged."""
    while offset < size:
        record = read_record(file, offset)
        if record is None or record.end > size:
            break
        yield record
        offset = record.end
    raise Damaged('a record is missing')


def _expect(record: Record, op: bytes) -> Record:
    if record.op != op:
        raise Damaged('a record is of the wrong kind')
    return record
