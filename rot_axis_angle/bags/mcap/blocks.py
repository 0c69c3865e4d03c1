"""Divides an MCAP file into blocks without its summary, and reads the records of a block.

A block is a part of the file that is read at once: a chunk, or a run of records outside chunks.
`mcap_file` describes the format.
"""

from collections.abc import Callable, Iterator
from io import SEEK_END, BytesIO
from typing import BinaryIO, NamedTuple

import lz4.frame
import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.stream_reader import CRCValidationError, get_chunk_data_stream

from ..storage import Damaged, StoredMessage, Unsupported
from ..zeros import written_size
from . import MAGIC
from .index import CHUNK_HEAD, MESSAGE_HEAD, RECORD_HEAD, ChunkHead

# By the name of the compression. Given only the start of the data, they return what they can.
_DECOMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    'zstd': lambda data: zstandard.ZstdDecompressor().decompressobj().decompress(data),
    'lz4': lambda data: lz4.frame.LZ4FrameDecompressor().decompress(data),
    '': bytes,
}
# Records outside chunks are read in blocks of about this size, which bounds the memory.
_BLOCK_BYTES = 1_000_000
_NO_OPCODE = 0  # no record has it, but a power cut may leave zeros
_LOOSE_OPCODES = (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE)  # are in chunks or outside them


class Block(NamedTuple):
    """Where a block lies in the file."""

    start: int
    end: int
    is_cut: bool = False  # the block was longer, but its data stops at `end`


def blocks_of_whole_file(file: BinaryIO, size: int) -> tuple[list[Block], int]:
    """Return the blocks, and the offset of the record that ends the data. May raise Damaged."""
    blocks, stop = _find_blocks(file, size)
    if stop > size:
        raise Damaged('a record runs past the end of the file')
    _expect_record(file, stop)
    return blocks, stop


def blocks_of_cut_file(file: BinaryIO, size: int) -> Iterator[Block]:
    """Yield the blocks up to the file's end, or up to zeros that stand in place of a record.

    After the last block, raise Damaged if more data follows those zeros.
    """
    blocks, stop = _find_blocks(file, size)
    # The zeros may have begun inside the last record, unless the byte after that record is not 0.
    cut = written_size(file, min(stop + 1, size))
    for block in blocks:
        if block.end <= cut or _matches_its_checksum(file, block):
            yield block
        elif block.start < cut:
            yield Block(block.start, cut, is_cut=True)
    if written_size(file) > stop:
        _expect_record(file, stop)


def has_checksum(file: BinaryIO, block: Block) -> bool:
    file.seek(block.start)
    data = file.read(CHUNK_HEAD.size)
    if len(data) < CHUNK_HEAD.size:
        return False
    head = ChunkHead.from_bytes(data)
    return head.opcode == Opcode.CHUNK and head.crc != 0


def read_records(file: BinaryIO, block: Block) -> bytes:
    """Return a block's whole records. A chunk's are decompressed, and checked by its checksum."""
    file.seek(block.start)
    data = file.read(block.end - block.start)
    if data[0] == Opcode.CHUNK:
        data = _unpack_chunk(data, block)
    if block.is_cut:
        whole_size = max((end for _, _, end in _whole_records(data)), default=0)
        return data[:whole_size]
    return data


def schemas_and_channels(data: bytes) -> Iterator[records.Schema | records.Channel]:
    """Pick the schemas and the channels out of a run of records."""
    for opcode, start, end in _whole_records(data):
        if opcode not in (Opcode.SCHEMA, Opcode.CHANNEL):
            continue
        kind = records.Schema if opcode == Opcode.SCHEMA else records.Channel
        try:
            yield kind.read(ReadDataStream(BytesIO(data[start:end])))
        except Exception:  # bad bytes surface as errors of mcap, struct or UTF-8
            raise Damaged(f'the record of a {kind.__name__.lower()} is malformed') from None


def messages_in(data: bytes, wanted: set[int]) -> list[StoredMessage]:
    """Pick the wanted channels' messages out of a run of records, or raise Damaged.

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
            raise Damaged('a record runs past the end of its chunk')
        if opcode == message_opcode:
            if channel_id in wanted:
                messages.append((channel_id, time_ns, data[offset + message_head_size : end]))
        elif opcode == _NO_OPCODE:
            raise Damaged('a chunk has zeros in place of a record')
        offset = end
    return messages


def _find_blocks(file: BinaryIO, size: int) -> tuple[list[Block], int]:
    """Go through the file record by record. Return its blocks, and the offset at which that stops.

    If the last record runs past the end of the file, so do that offset and the last block.
    """
    blocks = []
    offset = len(MAGIC)
    run_start = offset  # of the records outside chunks that are in no block yet
    while offset + RECORD_HEAD.size <= size:
        file.seek(offset)
        opcode, length = RECORD_HEAD.unpack(file.read(RECORD_HEAD.size))
        if opcode in (_NO_OPCODE, Opcode.DATA_END, Opcode.FOOTER):
            break
        end = offset + RECORD_HEAD.size + length
        if opcode not in _LOOSE_OPCODES:
            blocks.append(Block(run_start, offset))
            if opcode == Opcode.CHUNK:
                blocks.append(Block(offset, end))
            run_start = end
        elif end - run_start > _BLOCK_BYTES:
            blocks.append(Block(run_start, offset))
            run_start = offset
        offset = end
    blocks.append(Block(run_start, offset))
    return [block for block in blocks if block.start < block.end], offset


def _expect_record(file: BinaryIO, offset: int) -> None:
    file.seek(offset)
    if file.read(1) == bytes([_NO_OPCODE]):
        raise Damaged(f'there is no record at byte {offset}')


def _matches_its_checksum(file: BinaryIO, block: Block) -> bool:
    """Tell whether a checksum proves that the block is whole, though it may end in zeros."""
    if block.end > file.seek(0, SEEK_END) or not has_checksum(file, block):
        return False
    try:
        read_records(file, block)
    except (Damaged, Unsupported):  # the zeros may have replaced the name of the compression
        return False
    return True


def _whole_records(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Yield the opcode of each record that fits in the data, and where its body starts and ends."""
    offset = 0
    while offset + RECORD_HEAD.size <= len(data):
        opcode, length = RECORD_HEAD.unpack_from(data, offset)
        start = offset + RECORD_HEAD.size
        offset = start + length
        if offset <= len(data):
            yield opcode, start, offset


def _unpack_chunk(data: bytes, block: Block) -> bytes:
    """Return the records in a chunk. Of a cut chunk, return what can be decompressed."""
    try:
        if block.is_cut:
            return _records_of_cut_chunk(data)
        return _records_of_whole_chunk(data)
    except Unsupported:
        raise
    except CRCValidationError:
        raise Damaged(f'crc validation failed for the chunk at byte {block.start}') from None
    except Exception:  # bad bytes surface as errors of mcap, struct, zstd or lz4
        raise Damaged(f'the chunk at byte {block.start} cannot be unpacked') from None


def _records_of_whole_chunk(data: bytes) -> bytes:
    chunk = records.Chunk.read(ReadDataStream(BytesIO(data[RECORD_HEAD.size :])))
    if chunk.compression not in _DECOMPRESSORS:
        raise Unsupported(
            f'its chunks are compressed with {chunk.compression!r}; only zstd and lz4 are read'
        )
    stream, records_size = get_chunk_data_stream(chunk, validate_crc=True)
    return stream.read(records_size)


def _records_of_cut_chunk(data: bytes) -> bytes:
    if len(data) < CHUNK_HEAD.size:
        return b''
    head = ChunkHead.from_bytes(data)
    compression = data[CHUNK_HEAD.size : CHUNK_HEAD.size + head.compression_name_size]
    decompress = _DECOMPRESSORS.get(compression.decode(errors='replace'))
    if decompress is None:
        return b''
    return decompress(data[head.records_offset :])
