"""Reads an MCAP file, with or without chunks, indexes or its end."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from io import SEEK_END, BytesIO
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lz4.frame
import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.stream_reader import CRCValidationError, get_chunk_data_stream

from .mcap_index import (
    CHUNK_HEAD,
    MESSAGE_HEAD,
    RECORD_HEAD,
    indexed_counts,
    indexed_messages,
    matches_its_index,
)
from .storage import Channel, CutShort, StoredMessage, Unsupported

MAGIC = b'\x89MCAP0\r\n'
_DECOMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    'zstd': lambda data: zstandard.ZstdDecompressor().decompressobj().decompress(data),
    'lz4': lambda data: lz4.frame.LZ4FrameDecompressor().decompress(data),
    '': bytes,
}
_BLOCK_BYTES = 1_000_000
_TIME = itemgetter(1)


class _Block(NamedTuple):
    """A chunk, or a run of records outside chunks."""

    start_ns: int
    offset: int
    size: int
    chunk: records.ChunkIndex | None = None


class McapFile:
    def __init__(self, path: Path, recover: bool) -> None:
        self.channels: dict[int, Channel] = {}
        self._path, self._recover = path, recover
        self._schemas: dict[int, records.Schema] = {}
        self._blocks: list[_Block] = []
        self._promised = 0  # messages that both the statistics and the indexes list
        with path.open('rb') as file:
            size = file.seek(0, SEEK_END)
            file.seek(max(size - len(MAGIC), 1))
            if not recover and file.read() != MAGIC:
                raise CutShort('it has no footer')
            if recover:
                # After a power cut, the last chunk may have its full length, but end in zeros.
                with suppress(CRCValidationError, zstandard.ZstdError, RuntimeError):
                    self._scan(file, size)
            elif not self._read_summary(file):
                self._scan(file, size)
                if (found := sum(each.count for each in self.channels.values())) < self._promised:
                    raise ValueError(f'it holds {found} of the {self._promised} messages it lists')
        self._blocks.sort(key=itemgetter(0, 1))

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        wanted = set(channel_ids)
        waiting: list[StoredMessage] = []
        count = 0
        with self._path.open('rb') as file:
            for block in self._blocks:
                # Blocks may overlap in time, so a message waits until no earlier one can come.
                ready = bisect_right(waiting, block.start_ns, key=_TIME)
                yield from waiting[:ready]
                del waiting[:ready]
                messages = self._wanted_in(file, block, wanted)
                count += len(messages)
                waiting += messages
                waiting.sort(key=_TIME)
        if count != (listed := sum(self.channels[each].count for each in wanted)):
            raise ValueError(f'its index leads to {count} of {listed} messages')
        yield from waiting

    def _wanted_in(self, file: BinaryIO, block: _Block, wanted: set[int]) -> list[StoredMessage]:
        if block.chunk is not None:
            if wanted.isdisjoint(block.chunk.message_index_offsets):
                return []
            if (messages := indexed_messages(file.fileno(), block.chunk, wanted)) is not None:
                return messages
        return self._messages_in(self._records_of(file, block), wanted)

    def _read_summary(self, file: BinaryIO) -> bool:
        """Return False if the summary does not say all that we need, or does not add up."""
        try:
            file.seek(0)
            summary = SeekingReader(file).get_summary()
            if not (summary and summary.statistics):
                return False
            # The head of a chunk with no message holds no real time.
            chunks = [each for each in summary.chunk_indexes if indexed_counts(each).total()]
            indexed = sum(map(indexed_counts, chunks), Counter[int]())
            counts = Counter(summary.statistics.channel_message_counts)
            self._promised = indexed.total() if indexed == counts else 0
            if not all(matches_its_index(file.fileno(), each) for each in chunks):
                return False
        except Exception:  # a damaged summary surfaces as errors of mcap, struct or the system
            return False
        schema_ids = {channel.schema_id for channel in summary.channels.values()} - {0}
        if not (
            0 < self._promised == summary.statistics.message_count
            and counts.keys() <= summary.channels.keys()
            and schema_ids <= summary.schemas.keys()
        ):
            return False
        self._schemas = summary.schemas
        for channel in summary.channels.values():
            self._add_channel(channel).count = counts[channel.id]
        self._blocks = [
            _Block(each.message_start_time, each.chunk_start_offset, each.chunk_length, each)
            for each in chunks
        ]
        return True

    def _scan(self, file: BinaryIO, size: int) -> None:
        start = offset = len(MAGIC)
        while offset + RECORD_HEAD.size <= size:
            file.seek(offset)
            opcode, length = RECORD_HEAD.unpack(file.read(RECORD_HEAD.size))
            if opcode == 0 and not self._recover:
                raise ValueError(f'there is no record at byte {offset}')
            if opcode in (0, Opcode.DATA_END, Opcode.FOOTER):  # a crash may leave zeros
                break
            end = offset + RECORD_HEAD.size + length
            if end > size and not self._recover:
                raise ValueError(f'the record at byte {offset} runs past the end of the file')
            if opcode not in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE):
                self._scan_block(file, start, offset)
                if opcode == Opcode.CHUNK:
                    self._scan_block(file, offset, min(end, size))
                start = end
            elif end - start > _BLOCK_BYTES:
                self._scan_block(file, start, offset)
                start = offset
            offset = end
        self._scan_block(file, start, min(offset, size))

    def _scan_block(self, file: BinaryIO, start: int, end: int) -> None:
        if end <= start:
            return
        block = _Block(0, start, end - start)
        data, offset = self._records_of(file, block), 0
        while offset + RECORD_HEAD.size <= len(data):
            opcode, length = RECORD_HEAD.unpack_from(data, offset)
            offset += RECORD_HEAD.size + length
            if opcode in (Opcode.SCHEMA, Opcode.CHANNEL) and offset <= len(data):
                stream = ReadDataStream(BytesIO(data[offset - length : offset]))
                if opcode == Opcode.CHANNEL:
                    self._add_channel(records.Channel.read(stream))
                else:
                    schema = records.Schema.read(stream)
                    self._schemas[schema.id] = schema
        if messages := self._messages_in(data, set(self.channels)):
            for channel_id, _, _ in messages:
                self.channels[channel_id].count += 1
            self._blocks.append(block._replace(start_ns=min(map(_TIME, messages))))

    def _add_channel(self, record: records.Channel) -> Channel:
        channel = Channel(record.topic, '', record.message_encoding)
        if schema := self._schemas.get(record.schema_id):
            channel.type_name, channel.definition_encoding = schema.name, schema.encoding
            channel.definition = schema.data.decode(errors='replace')
        return self.channels.setdefault(record.id, channel)

    def _records_of(self, file: BinaryIO, block: _Block) -> bytes:
        file.seek(block.offset)
        data = file.read(block.size)
        opcode, length = RECORD_HEAD.unpack_from(data)
        if opcode != Opcode.CHUNK:
            return data
        if len(data) < RECORD_HEAD.size + length:
            return _start_of_chunk(data)
        chunk = records.Chunk.read(ReadDataStream(BytesIO(data[RECORD_HEAD.size :])))
        if chunk.compression not in _DECOMPRESSORS:
            raise Unsupported(
                f'its chunks are compressed with {chunk.compression!r}; only zstd and lz4 are read'
            )
        stream, size = get_chunk_data_stream(chunk, validate_crc=True)
        return stream.read(size)

    def _messages_in(self, data: bytes, wanted: set[int]) -> list[StoredMessage]:
        """The mcap library's own loop over records takes as long as all the rest of `convert`."""
        messages: list[StoredMessage] = []
        unpack, head_size, message = (
            MESSAGE_HEAD.unpack_from,
            MESSAGE_HEAD.size,
            int(Opcode.MESSAGE),
        )
        offset, size = 0, len(data)
        while offset + head_size <= size:
            opcode, length, channel_id, time_ns = unpack(data, offset)
            end = offset + 9 + length
            if end > size:
                if self._recover:
                    break
                raise ValueError('a record runs past the end of its chunk')
            if opcode == message and channel_id in wanted:
                messages.append((channel_id, time_ns, data[offset + head_size : end]))
            offset = end
        return messages


def _start_of_chunk(data: bytes) -> bytes:
    """Return the records that can be unpacked from a chunk that was cut short."""
    if len(data) < CHUNK_HEAD.size:
        return b''
    end_of_name = CHUNK_HEAD.size + CHUNK_HEAD.unpack_from(data)[-1]
    decompress = _DECOMPRESSORS.get(data[CHUNK_HEAD.size : end_of_name].decode(errors='replace'))
    return decompress(data[end_of_name + 8 :]) if decompress else b''
