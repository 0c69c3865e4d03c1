"""Reads the summary at the end of an MCAP file, and checks the checksums that stand beside it.

The file ends with a record that closes the data, the summary if there is one, the footer and MAGIC.
The first of these has a checksum of all that is before it, and the footer has one of the summary.
A checksum of 0 means that the writer computed none. `mcap_file` describes the rest of the format.
"""

import zlib
from collections import Counter
from io import SEEK_END
from struct import Struct
from typing import BinaryIO, NamedTuple

from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import ChunkIndex
from mcap.summary import Summary

from . import MAGIC
from .index import indexed_counts, matches_its_index

_DATA_END = Struct('<BQI')  # opcode, length and checksum
_FOOTER = Struct('<9xQ8xI')  # of its fields, the offset of the summary and the checksum
_CHECKSUM_SIZE = 4
_PIECE_BYTES = 1 << 20
_NO_SCHEMA_ID = 0  # of a channel that has no schema


class Contents(NamedTuple):
    """What a file holds, according to its summary."""

    summary: Summary
    chunks: list[ChunkIndex]  # those that have messages
    counts: Counter[int]  # of each channel's messages; the statistics and the indexes agree on them
    stated_total: int  # of all messages, as the statistics give it
    data_end: int  # the offset of the record that closes the data


def read_contents(file: BinaryIO) -> Contents | None:
    """Return None if there is no summary, if it is damaged, or if its parts disagree."""
    try:
        footer_start = file.seek(-_FOOTER.size - len(MAGIC), SEEK_END)
        summary_start, checksum = _FOOTER.unpack(file.read(_FOOTER.size))
        checked_end = footer_start + _FOOTER.size - _CHECKSUM_SIZE
        if not summary_start:
            return None
        if checksum and checksum != _checksum(file, summary_start, checked_end):
            return None
        file.seek(0)
        summary = SeekingReader(file).get_summary()
    except Exception:  # a damaged summary surfaces as errors of mcap, struct or the system
        return None
    if summary is None or summary.statistics is None:
        return None

    chunks = []
    counts_in_indexes = Counter[int]()
    for chunk in summary.chunk_indexes:
        counts_in_chunk = indexed_counts(chunk)
        if counts_in_chunk.total():  # the head of a chunk with no message holds no real time
            chunks.append(chunk)
            counts_in_indexes += counts_in_chunk
    counts = Counter(summary.statistics.channel_message_counts)
    if counts_in_indexes != counts:
        return None
    data_end = summary_start - _DATA_END.size
    return Contents(summary, chunks, counts, summary.statistics.message_count, data_end)


def can_be_trusted(contents: Contents, file: BinaryIO) -> bool:
    """Tell whether the summary says all that we need, and fits the chunks that the file has."""
    summary = contents.summary
    schema_ids = {channel.schema_id for channel in summary.channels.values()} - {_NO_SCHEMA_ID}
    counts_add_up = 0 < contents.counts.total() == contents.stated_total
    has_all_channels = contents.counts.keys() <= summary.channels.keys()
    has_all_schemas = schema_ids <= summary.schemas.keys()
    if not (counts_add_up and has_all_channels and has_all_schemas):
        return False
    try:
        return all(matches_its_index(file.fileno(), chunk) for chunk in contents.chunks)
    except Exception:  # a damaged offset surfaces as errors of struct or the system
        return False


def data_fails_its_checksum(file: BinaryIO, data_end: int) -> bool:
    """Tell whether the record at `data_end` has a checksum that does not fit what is before it."""
    file.seek(data_end)
    record = file.read(_DATA_END.size)
    if len(record) < _DATA_END.size:
        return False
    opcode, length, checksum = _DATA_END.unpack(record)
    if opcode != Opcode.DATA_END or length != _CHECKSUM_SIZE or not checksum:
        return False
    return bool(checksum != _checksum(file, 0, data_end))


def _checksum(file: BinaryIO, start: int, end: int) -> int:
    file.seek(start)
    checksum = 0
    for offset in range(start, end, _PIECE_BYTES):
        checksum = zlib.crc32(file.read(min(_PIECE_BYTES, end - offset)), checksum)
    return checksum
