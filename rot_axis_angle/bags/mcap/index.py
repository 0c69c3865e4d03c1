"""Reads single messages of an MCAP chunk through its message indexes.

A chunk is followed by one message index for each of its channels, which lists the time and the
offset of each message. With those, a pose can be read without the camera images around it.
`mcap_file` describes the rest of the format.
"""

import os
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from struct import Struct
from struct import error as StructError
from typing import NamedTuple

from mcap.opcode import Opcode
from mcap.records import ChunkIndex

from ..storage import StoredMessage

# Every record starts with its opcode, and the length of the rest.
RECORD_HEAD = Struct('<BQ')
# Opcode, length, channel and time of recording. It skips the sequence and the time of publishing.
MESSAGE_HEAD = Struct('<BQH4xQ8x')
# The fields of ChunkHead. It skips the time of the last message and the uncompressed size.
CHUNK_HEAD = Struct('<BQQ16xII')
_RECORDS_LENGTH_SIZE = 8  # in a chunk, between the name of the compression and the records
_INDEX_HEAD = Struct('<BQHI')  # opcode, length, channel, and the length of the entries
_INDEX_ENTRY = Struct('<QQ')  # a message's time of recording, and its offset among the records

# Reading one message on its own takes as long as passing over this many bytes.
BYTES_PER_READ = 4000

# A message's offset among its chunk's records, its channel, and its time of recording. It is a
# plain tuple because there is one for every message.
_Entry = tuple[int, int, int]


class ChunkHead(NamedTuple):
    """The start of a chunk record. The name of the compression and then the records follow it."""

    opcode: int
    length: int
    start_ns: int  # of the earliest message
    crc: int  # 0 if the chunk has no checksum
    compression_name_size: int  # 0 if the chunk is not compressed

    @classmethod
    def from_bytes(cls, data: bytes) -> 'ChunkHead':
        return cls(*CHUNK_HEAD.unpack_from(data))

    @property
    def records_offset(self) -> int:
        """Where the chunk's records begin, counted from the chunk's own start."""
        return CHUNK_HEAD.size + self.compression_name_size + _RECORDS_LENGTH_SIZE


def indexed_counts(chunk: ChunkIndex) -> Counter[int]:
    """Return the count of each channel's messages, from the room that its index takes.

    Each index reaches up to the next one, so this needs nothing from the file.
    """
    offsets = chunk.message_index_offsets
    channel_ids = sorted(offsets, key=lambda each: (offsets[each], each))
    starts = [offsets[each] for each in channel_ids]
    last_end = chunk.chunk_start_offset + chunk.chunk_length + chunk.message_index_length
    counts = Counter[int]()
    for channel_id, (start, end) in zip(channel_ids, pairwise([*starts, last_end]), strict=True):
        counts[channel_id] = (end - start - _INDEX_HEAD.size) // _INDEX_ENTRY.size
    return counts


def matches_its_index(descriptor: int, chunk: ChunkIndex) -> bool:
    """Tell whether the file really has the chunk that this entry of its summary describes."""
    head = _read_chunk_head(descriptor, chunk)
    return (
        head.opcode == Opcode.CHUNK
        and RECORD_HEAD.size + head.length == chunk.chunk_length
        and head.start_ns == chunk.message_start_time
    )


def indexed_messages(
    descriptor: int, chunk: ChunkIndex, channel_ids: Iterable[int]
) -> list[StoredMessage] | None:
    """Return a chunk's messages on these channels, in the order of the file.

    Return None if the whole chunk has to be read, or if that is faster.
    """
    head = _read_chunk_head(descriptor, chunk)
    if head.crc or head.compression_name_size:  # checking or decompressing needs all of it
        return None
    try:
        entries: list[_Entry] = []
        for channel_id in chunk.message_index_offsets.keys() & channel_ids:
            entries += _read_index(descriptor, chunk, channel_id)
        if len(entries) * BYTES_PER_READ > head.length:
            return None
        records_start = chunk.chunk_start_offset + head.records_offset
        records_end = chunk.chunk_start_offset + chunk.chunk_length
        return _read_messages(descriptor, sorted(entries), records_start, records_end)
    except (ValueError, StructError, OverflowError, OSError):
        return None  # an index is damaged, but the chunk itself may be whole


def _read_chunk_head(descriptor: int, chunk: ChunkIndex) -> ChunkHead:
    data = os.pread(descriptor, CHUNK_HEAD.size, chunk.chunk_start_offset)
    return ChunkHead.from_bytes(data)


def _read_index(descriptor: int, chunk: ChunkIndex, channel_id: int) -> list[_Entry]:
    """Return the entries of one channel's message index, or raise ValueError if it is damaged."""
    start = chunk.message_index_offsets[channel_id]
    head = os.pread(descriptor, _INDEX_HEAD.size, start)
    opcode, length, found_channel_id, entries_size = _INDEX_HEAD.unpack(head)
    is_this_index = opcode == Opcode.MESSAGE_INDEX and found_channel_id == channel_id
    sizes_agree = RECORD_HEAD.size + length == _INDEX_HEAD.size + entries_size
    if not is_this_index or not sizes_agree or entries_size > chunk.chunk_length:
        raise ValueError('the message index is damaged')
    data = os.pread(descriptor, entries_size, start + _INDEX_HEAD.size)
    return [(offset, channel_id, time_ns) for time_ns, offset in _INDEX_ENTRY.iter_unpack(data)]


def _read_messages(
    descriptor: int, entries: list[_Entry], records_start: int, records_end: int
) -> list[StoredMessage]:
    """Read the messages that the entries point to, or raise ValueError if an entry is wrong."""
    messages = []
    previous_end = records_start
    for offset, channel_id, time_ns in entries:
        start = records_start + offset
        head = os.pread(descriptor, MESSAGE_HEAD.size, start)
        opcode, length, found_channel_id, found_ns = MESSAGE_HEAD.unpack(head)
        if opcode != Opcode.MESSAGE or found_channel_id != channel_id or found_ns != time_ns:
            raise ValueError('the entry points to another record')
        data_start = start + MESSAGE_HEAD.size
        end = start + RECORD_HEAD.size + length
        if start < previous_end or not data_start <= end <= records_end:
            raise ValueError('the record overlaps its neighbour, or does not fit in the chunk')
        messages.append((channel_id, time_ns, os.pread(descriptor, end - data_start, data_start)))
        previous_end = end
    return messages
