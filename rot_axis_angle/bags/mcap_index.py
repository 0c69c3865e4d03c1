"""Reads single messages of an MCAP chunk through its message indexes."""

import os
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from struct import Struct, iter_unpack
from struct import error as StructError

from mcap.opcode import Opcode
from mcap.records import ChunkIndex

from .storage import StoredMessage

MESSAGE_HEAD = Struct('<BQH4xQ8x')  # opcode, length, channel, time of recording
RECORD_HEAD = Struct('<BQ')  # opcode, length
# Opcode, length, first time, CRC, and the length of the compression's name, which follows.
CHUNK_HEAD = Struct('<BQQ16xII')
_INDEX_HEAD = Struct('<BQHI')  # opcode, length, channel, length of the entries
_ENTRY_SIZE = 16
# Reading one message on its own takes as long as passing over this many bytes.
_BYTES_PER_READ = 4000


def indexed_counts(chunk: ChunkIndex) -> Counter[int]:
    """Return the count of each channel's messages, from the room that its index takes."""
    end = chunk.chunk_start_offset + chunk.chunk_length + chunk.message_index_length
    places = sorted((offset, channel) for channel, offset in chunk.message_index_offsets.items())
    return Counter(
        {
            channel: (following - offset - _INDEX_HEAD.size) // _ENTRY_SIZE
            for (offset, channel), (following, _) in pairwise([*places, (end, 0)])
        }
    )


def matches_its_index(file: int, chunk: ChunkIndex) -> bool:
    head = CHUNK_HEAD.unpack(os.pread(file, CHUNK_HEAD.size, chunk.chunk_start_offset))
    length = chunk.chunk_length - RECORD_HEAD.size
    return head[:3] == (Opcode.CHUNK, length, chunk.message_start_time)


def indexed_messages(
    file: int, chunk: ChunkIndex, channel_ids: Iterable[int]
) -> list[StoredMessage] | None:
    """Return None if the whole chunk has to be read, or if that is faster."""
    start = chunk.chunk_start_offset
    _, length, _, crc, compression = CHUNK_HEAD.unpack(os.pread(file, CHUNK_HEAD.size, start))
    if crc or compression:
        return None
    try:
        entries = sorted(
            entry
            for channel_id in chunk.message_index_offsets.keys() & channel_ids
            for entry in _entries(file, chunk, channel_id)
        )
        if len(entries) * _BYTES_PER_READ > length:
            return None
        return _messages(file, start + CHUNK_HEAD.size + 8, start + chunk.chunk_length, entries)
    except (ValueError, StructError, OverflowError, OSError):  # the chunk itself may be whole
        return None


def _entries(file: int, chunk: ChunkIndex, channel_id: int) -> list[tuple[int, int, int]]:
    """Return the offset, the channel and the time of each message."""
    offset = chunk.message_index_offsets[channel_id]
    opcode, length, channel, size = _INDEX_HEAD.unpack(os.pread(file, _INDEX_HEAD.size, offset))
    is_index = (opcode, channel, length) == (Opcode.MESSAGE_INDEX, channel_id, size + 6)
    if not is_index or size > chunk.chunk_length:
        raise ValueError
    data = os.pread(file, size, offset + _INDEX_HEAD.size)
    return [(place, channel_id, time_ns) for time_ns, place in iter_unpack('<QQ', data)]


def _messages(
    file: int, start: int, end: int, entries: list[tuple[int, int, int]]
) -> list[StoredMessage]:
    """Each record has to confirm its entry, and to lie after its neighbour and in the chunk."""
    messages, free = [], start
    for place, channel_id, time_ns in entries:
        offset = start + place
        opcode, length, *listed = MESSAGE_HEAD.unpack(os.pread(file, MESSAGE_HEAD.size, offset))
        if opcode != Opcode.MESSAGE or listed != [channel_id, time_ns] or offset < free:
            raise ValueError
        free, offset = offset + RECORD_HEAD.size + length, offset + MESSAGE_HEAD.size
        if not offset <= free <= end:
            raise ValueError
        messages.append((channel_id, time_ns, os.pread(file, free - offset, offset)))
    return messages
