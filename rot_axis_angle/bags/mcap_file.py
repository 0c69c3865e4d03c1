"""Reads an MCAP file, with or without chunks, indexes or its end.

An MCAP file is a list of records between two copies of MAGIC. Schemas (message definitions),
channels and messages are records. They stand alone or inside chunks, which may be compressed. At
the end, an optional summary repeats the schemas and channels, counts the messages, and says where
each chunk is. A file with no summary that can be trusted is scanned from its start instead.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from io import SEEK_END, BytesIO
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lz4.frame
import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.stream_reader import CRCValidationError, get_chunk_data_stream
from mcap.summary import Summary

from .mcap_index import (
    CHUNK_HEAD,
    MESSAGE_HEAD,
    RECORD_HEAD,
    ChunkHead,
    indexed_counts,
    indexed_messages,
    matches_its_index,
)
from .storage import Channel, CutShort, StoredMessage, Unsupported

MAGIC = b'\x89MCAP0\r\n'

# By the name of the compression. Given only the start of the data, they return what they can.
_DECOMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    'zstd': lambda data: zstandard.ZstdDecompressor().decompressobj().decompress(data),
    'lz4': lambda data: lz4.frame.LZ4FrameDecompressor().decompress(data),
    '': bytes,
}
# Records outside chunks are read in blocks of about this size, which bounds the memory.
_BLOCK_BYTES = 1_000_000
_NO_OPCODE = 0  # no record has it, but a crash may leave zeros
_NO_SCHEMA_ID = 0  # of a channel that has no schema

_time_of = itemgetter(1)  # of a StoredMessage


class _Block(NamedTuple):
    """A part of the file that is read at once: a chunk, or a run of records outside chunks."""

    start_ns: int  # of its earliest message
    offset: int
    size: int
    chunk_index: records.ChunkIndex | None = None  # if the block was found through the summary


class McapFile:
    """An MCAP file's channels, and the blocks that hold its messages.

    A file that lacks its end raises CutShort, unless `recover` asks for what is whole in it.
    """

    def __init__(self, path: Path, recover: bool) -> None:
        self.channels: dict[int, Channel] = {}
        self._path = path
        self._recover = recover
        self._schemas: dict[int, records.Schema] = {}
        self._blocks: list[_Block] = []
        with path.open('rb') as file:
            size = file.seek(0, SEEK_END)
            if recover:
                # After a power cut, the last chunk may have its full length, but end in zeros.
                with suppress(CRCValidationError, zstandard.ZstdError, RuntimeError):
                    self._scan(file, size)
            else:
                self._open_whole(file, size)
        self._blocks.sort(key=attrgetter('start_ns', 'offset'))

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        wanted = set(channel_ids)
        waiting: list[StoredMessage] = []
        found_count = 0
        with self._path.open('rb') as file:
            for block in self._blocks:
                # Blocks may overlap in time, so a message waits until no earlier one can come.
                ready_count = bisect_right(waiting, block.start_ns, key=_time_of)
                yield from waiting[:ready_count]
                del waiting[:ready_count]
                messages = self._read_messages(file, block, wanted)
                found_count += len(messages)
                waiting += messages
                waiting.sort(key=_time_of)
        listed_count = sum(self.channels[each].count for each in wanted)
        if found_count != listed_count:
            raise ValueError(f'its index leads to {found_count} of {listed_count} messages')
        yield from waiting

    def _open_whole(self, file: BinaryIO, size: int) -> None:
        """Find the channels and the blocks: from the summary if it holds, or else by a scan."""
        file.seek(max(size - len(MAGIC), 1))  # at 0, the opening MAGIC would pass for the last
        if file.read() != MAGIC:
            raise CutShort('it has no footer')

        contents = _read_summary(file)
        if contents is not None and _can_be_trusted(contents, file):
            self._use_summary(contents)
            return

        self._scan(file, size)
        found_count = sum(each.count for each in self.channels.values())
        if contents is not None and found_count < contents.counts.total():
            raise ValueError(
                f'it holds {found_count} of the {contents.counts.total()} messages it lists'
            )

    def _use_summary(self, contents: '_Contents') -> None:
        self._schemas = contents.summary.schemas
        for record in contents.summary.channels.values():
            channel = self._add_channel(record)
            channel.count = contents.counts[record.id]
        self._blocks = [
            _Block(chunk.message_start_time, chunk.chunk_start_offset, chunk.chunk_length, chunk)
            for chunk in contents.chunks
        ]

    def _scan(self, file: BinaryIO, size: int) -> None:
        """Go through the file record by record, and divide it into blocks."""
        offset = len(MAGIC)
        run_start = offset  # of the records outside chunks that are in no block yet
        while offset + RECORD_HEAD.size <= size:
            file.seek(offset)
            opcode, length = RECORD_HEAD.unpack(file.read(RECORD_HEAD.size))
            if opcode == _NO_OPCODE and not self._recover:
                raise ValueError(f'there is no record at byte {offset}')
            if opcode in (_NO_OPCODE, Opcode.DATA_END, Opcode.FOOTER):
                break
            end = offset + RECORD_HEAD.size + length
            if end > size and not self._recover:
                raise ValueError(f'the record at byte {offset} runs past the end of the file')

            if opcode not in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE):  # it ends the run
                self._scan_block(file, run_start, offset)
                if opcode == Opcode.CHUNK:
                    self._scan_block(file, offset, min(end, size))
                run_start = end
            elif end - run_start > _BLOCK_BYTES:
                self._scan_block(file, run_start, offset)
                run_start = offset
            offset = end
        self._scan_block(file, run_start, min(offset, size))

    def _scan_block(self, file: BinaryIO, start: int, end: int) -> None:
        """Add a block's schemas and channels, count its messages, and keep it if it has any."""
        if end <= start:
            return
        data = _read_records(file, start, end - start)
        self._add_schemas_and_channels(data)
        messages = self._messages_in(data, set(self.channels))
        if messages:
            for channel_id, _, _ in messages:
                self.channels[channel_id].count += 1
            start_ns = min(map(_time_of, messages))
            self._blocks.append(_Block(start_ns, offset=start, size=end - start))

    def _add_schemas_and_channels(self, data: bytes) -> None:
        offset = 0
        while offset + RECORD_HEAD.size <= len(data):
            opcode, length = RECORD_HEAD.unpack_from(data, offset)
            start = offset + RECORD_HEAD.size
            end = start + length
            if opcode in (Opcode.SCHEMA, Opcode.CHANNEL) and end <= len(data):
                stream = ReadDataStream(BytesIO(data[start:end]))
                if opcode == Opcode.CHANNEL:
                    self._add_channel(records.Channel.read(stream))
                else:
                    schema = records.Schema.read(stream)
                    self._schemas[schema.id] = schema
            offset = end

    def _add_channel(self, record: records.Channel) -> Channel:
        """Return the channel of this id. A file may repeat a channel, and the first one holds."""
        channel = Channel(record.topic, type_name='', encoding=record.message_encoding)
        if schema := self._schemas.get(record.schema_id):
            channel.type_name = schema.name
            channel.definition_encoding = schema.encoding
            channel.definition = schema.data.decode(errors='replace')
        return self.channels.setdefault(record.id, channel)

    def _read_messages(
        self, file: BinaryIO, block: _Block, wanted: set[int]
    ) -> list[StoredMessage]:
        """Return a block's messages on the wanted channels, and read no more of it than needed."""
        if block.chunk_index is not None:
            if wanted.isdisjoint(block.chunk_index.message_index_offsets):
                return []
            messages = indexed_messages(file.fileno(), block.chunk_index, wanted)
            if messages is not None:
                return messages
        return self._messages_in(_read_records(file, block.offset, block.size), wanted)

    def _messages_in(self, data: bytes, wanted: set[int]) -> list[StoredMessage]:
        """Pick the wanted channels' messages out of a run of records.

        The mcap library's own loop for this takes as long as all the rest of `convert`. For speed,
        this one unpacks every record as though it were a message, and uses only local names.
        """
        unpack_head = MESSAGE_HEAD.unpack_from
        message_head_size = MESSAGE_HEAD.size
        record_head_size = RECORD_HEAD.size
        message_opcode = int(Opcode.MESSAGE)
        size = len(data)

        messages: list[StoredMessage] = []
        offset = 0
        while offset + message_head_size <= size:
            opcode, length, channel_id, time_ns = unpack_head(data, offset)
            end = offset + record_head_size + length
            if end > size:
                if self._recover:
                    break
                raise ValueError('a record runs past the end of its chunk')
            if opcode == message_opcode and channel_id in wanted:
                messages.append((channel_id, time_ns, data[offset + message_head_size : end]))
            offset = end
        return messages


class _Contents(NamedTuple):
    """What a file holds, according to its summary."""

    summary: Summary
    chunks: list[records.ChunkIndex]  # those that have messages
    counts: Counter[int]  # of each channel's messages; the statistics and the indexes agree on them
    stated_total: int  # of all messages, as the statistics give it


def _read_summary(file: BinaryIO) -> _Contents | None:
    """Return None if there is no summary, or if its statistics and its indexes disagree."""
    try:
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
    return _Contents(summary, chunks, counts, summary.statistics.message_count)


def _can_be_trusted(contents: _Contents, file: BinaryIO) -> bool:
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


def _read_records(file: BinaryIO, offset: int, size: int) -> bytes:
    """Return the records of a block. A chunk's are decompressed, and checked by its checksum."""
    file.seek(offset)
    data = file.read(size)
    opcode, length = RECORD_HEAD.unpack_from(data)
    if opcode != Opcode.CHUNK:
        return data
    if len(data) < RECORD_HEAD.size + length:
        return _records_of_cut_chunk(data)
    chunk = records.Chunk.read(ReadDataStream(BytesIO(data[RECORD_HEAD.size :])))
    if chunk.compression not in _DECOMPRESSORS:
        raise Unsupported(
            f'its chunks are compressed with {chunk.compression!r}; only zstd and lz4 are read'
        )
    stream, records_size = get_chunk_data_stream(chunk, validate_crc=True)
    return stream.read(records_size)


def _records_of_cut_chunk(data: bytes) -> bytes:
    """Return the records that can be decompressed from the start of a chunk."""
    if len(data) < CHUNK_HEAD.size:
        return b''
    head = ChunkHead(*CHUNK_HEAD.unpack_from(data))
    compression = data[CHUNK_HEAD.size : CHUNK_HEAD.size + head.compression_name_size]
    decompress = _DECOMPRESSORS.get(compression.decode(errors='replace'))
    if decompress is None:
        return b''
    return decompress(data[head.records_offset :])
