"""Finds what a ROS 1 bag holds without its index, by reading every chunk.

The index records between the chunks may be damaged too. So the next chunk is found by the look of
its header, and not by their lengths. `ros1_file` describes the format.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO

from ..storage import CutShort, Damaged
from ..zeros import written_size
from .index import Contents, MessageChunk
from .records import (
    CHUNK,
    CHUNK_INDEX,
    LENGTH_SIZE,
    Chunk,
    Record,
    channels_in,
    messages_in,
    read_record,
    unpack_chunk,
)

# The length of a chunk's header, and whichever of its three fields the writer put first.
_CHUNK_START = re.compile(
    rb'[\x28\x29]\0\0\0(\x04\0\0\0op=\x05|[\x0f\x10]\0\0\0compression=|\x09\0\0\0size=)'
)
_PIECE_BYTES = 1 << 16
_PIECE_OVERLAP = 32  # more than the pattern's length


def scan_whole_bag(file: BinaryIO, bag_header: Record) -> Contents:
    """Read a bag of which only the index is bad. Raise CutShort if a message may be lost."""
    contents = Contents({}, [])
    found_count = 0
    for chunk in _find_chunks(file, bag_header.end, bag_header.number(b'index_pos')):
        records = unpack_chunk(file, chunk)
        if chunk.is_cut and len(records) < chunk.record.number(b'size'):
            raise CutShort(f'the chunk at byte {chunk.record.data_start} runs into zeros')
        _add_chunk(contents, chunk, records)
        found_count += 1
    listed_count = bag_header.number(b'chunk_count')
    if found_count < listed_count:
        raise CutShort(f'it holds {found_count} of the {listed_count} chunks it lists')
    return contents


def scan_cut_bag(file: BinaryIO, bag_header: Record) -> Contents:
    """Read the whole messages of a bag that lacks its end. Damaged chunks are passed over."""
    contents = Contents({}, [])
    causes = []
    previous_end = bag_header.end
    for chunk in _find_chunks(file, bag_header.end, written_size(file)):
        if not _follows_an_index(file, chunk, previous_end):
            causes.append(f'the records after byte {previous_end} are damaged')
        previous_end = chunk.record.end
        try:
            _add_chunk(contents, chunk, unpack_chunk(file, chunk))
        except Damaged as damage:
            causes.append(str(damage))
    return contents._replace(damage=causes[0] if causes else '')


def _follows_an_index(file: BinaryIO, chunk: Chunk, offset: int) -> bool:
    """Tell whether only index records lie between the offset and the chunk, so none was missed."""
    while (record := read_record(file, offset)) is not None and record.op == CHUNK_INDEX:
        offset = record.end
    return record is not None and record.data_start == chunk.record.data_start


def _find_chunks(file: BinaryIO, start: int, end: int) -> Iterator[Chunk]:
    """Yield the chunks that begin between these offsets."""
    offset = _next_chunk(file, start, end)
    while offset < end:
        record = read_record(file, offset)
        if record is None or record.op != CHUNK or record.data_start >= end:
            return
        chunk = _as_chunk(file, record, end)
        yield chunk
        offset = _next_chunk(file, chunk.record.end, end)


def _as_chunk(file: BinaryIO, record: Record, end: int) -> Chunk:
    """Find out whether a chunk is cut. It is whole if something was written right after it."""
    is_open = record.end == record.data_start  # its length is filled in only when it is closed
    if is_open:
        return Chunk(record._replace(end=_next_chunk(file, record.data_start, end)), is_cut=True)
    file.seek(record.end)
    return Chunk(record, is_cut=not any(file.read(LENGTH_SIZE)))


def _next_chunk(file: BinaryIO, start: int, end: int) -> int:
    """Return the offset of the first chunk from `start` on, or `end` if there is none before it."""
    for offset in range(start, end, _PIECE_BYTES):
        file.seek(offset)
        if match := _CHUNK_START.search(file.read(_PIECE_BYTES + _PIECE_OVERLAP)):
            return min(offset + match.start(), end)
    return end


def _add_chunk(contents: Contents, chunk: Chunk, records: bytes) -> None:
    """Add a chunk's channels and messages. Then raise Damaged if a message had to be left out."""
    for channel_id, channel in channels_in(records, chunk.is_cut).items():
        contents.channels.setdefault(channel_id, channel)
    messages = messages_in(records, chunk.is_cut)
    counts = Counter(channel_id for channel_id, _, _ in messages if channel_id in contents.channels)
    if counts:
        start_ns = min(time_ns for _, time_ns, _ in messages)
        contents.chunks.append(MessageChunk(start_ns, chunk, counts))
    if counts.total() < len(messages):
        raise Damaged('the connection that names the topic of a message is missing')
