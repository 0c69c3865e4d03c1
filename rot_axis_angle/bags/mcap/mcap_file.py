"""Reads an MCAP file, with or without chunks, indexes or its end.

An MCAP file is a list of records between two copies of MAGIC. Schemas (message definitions),
channels and messages are records. They stand alone or inside chunks, which may be compressed. At
the end, an optional summary repeats the schemas and channels, counts the messages, and says where
each chunk is. A file with no summary that can be trusted is scanned from its start instead.
"""

from collections.abc import Collection, Iterable, Iterator
from io import SEEK_END
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import BinaryIO, NamedTuple

from mcap import records

from ..ordering import in_order
from ..storage import Channel, Damaged, StoredMessage
from .blocks import (
    Block,
    blocks_of_cut_file,
    blocks_of_whole_file,
    has_checksum,
    messages_in,
    read_records,
    schemas_and_channels,
)
from .index import BYTES_PER_READ, indexed_messages
from .summary import Contents, can_be_trusted, data_fails_its_checksum, read_contents

_time_of = itemgetter(1)  # of a StoredMessage


class _MessageBlock(NamedTuple):
    """A block that holds messages."""

    start_ns: int  # of its earliest message
    block: Block
    chunk_index: records.ChunkIndex | None = None  # if the block was found through the summary


class McapFile:
    """An MCAP file's channels, and the blocks that hold its messages.

    The file must have its footer, unless `recover` asks for what is whole in it.
    """

    def __init__(self, path: Path, recover: bool) -> None:
        self.channels: dict[int, Channel] = {}
        self.other_loss = ''
        self._path = path
        self._schemas: dict[int, records.Schema] = {}
        self._message_blocks: list[_MessageBlock] = []
        with path.open('rb') as file:
            size = file.seek(0, SEEK_END)
            if recover:
                self._recover(file, size)
            else:
                self._open_whole(file, size)
        self._message_blocks.sort(key=attrgetter('start_ns', 'block'))

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        return in_order(self._messages_by_block(set(channel_ids)), key=_time_of)

    def _messages_by_block(self, wanted: set[int]) -> Iterator[tuple[int, list[StoredMessage]]]:
        found_count = 0
        with self._path.open('rb') as file:
            for each in self._message_blocks:
                messages = _read_messages(file, each, wanted)
                found_count += len(messages)
                yield each.start_ns, messages
        listed_count = sum(self.channels[each].count for each in wanted)
        if found_count != listed_count:
            raise Damaged(f'its index leads to {found_count} of {listed_count} messages')

    def _recover(self, file: BinaryIO, size: int) -> None:
        """Find the channels and the blocks, up to the cut or up to earlier damage."""
        try:
            self._scan(file, blocks_of_cut_file(file, size))
        except Damaged as damage:
            self.other_loss = f'later data is not read, since {damage}'

    def _open_whole(self, file: BinaryIO, size: int) -> None:
        """Find the channels and the blocks: from the summary if it holds, or else by a scan."""
        contents = read_contents(file)
        if contents is not None and can_be_trusted(contents, file):
            self._use_summary(contents)
            # This check reads the whole file. In a bag of images, that would take most of the time.
            has_small_messages = size < contents.stated_total * BYTES_PER_READ
            if has_small_messages:
                _check_data(file, [each.block for each in self._message_blocks], contents.data_end)
            return

        blocks, data_end = blocks_of_whole_file(file, size)
        self._scan(file, blocks)
        _check_data(file, blocks, data_end)
        found_count = sum(each.count for each in self.channels.values())
        if contents is not None and found_count < contents.counts.total():
            raise Damaged(
                f'it holds {found_count} of the {contents.counts.total()} messages it lists'
            )

    def _use_summary(self, contents: Contents) -> None:
        self._schemas = contents.summary.schemas
        for record in contents.summary.channels.values():
            channel = self._add_channel(record)
            channel.count = contents.counts[record.id]
        for chunk in contents.chunks:
            block = Block(chunk.chunk_start_offset, chunk.chunk_start_offset + chunk.chunk_length)
            self._message_blocks.append(_MessageBlock(chunk.message_start_time, block, chunk))

    def _scan(self, file: BinaryIO, blocks: Iterable[Block]) -> None:
        """Add the blocks' schemas and channels, count their messages, and keep those with any."""
        for block in blocks:
            data = read_records(file, block)
            for record in schemas_and_channels(data):
                if isinstance(record, records.Schema):
                    self._schemas[record.id] = record
                else:
                    self._add_channel(record)
            messages = messages_in(data, set(self.channels))
            for channel_id, _, _ in messages:
                self.channels[channel_id].count += 1
            if messages:
                self._message_blocks.append(_MessageBlock(min(map(_time_of, messages)), block))

    def _add_channel(self, record: records.Channel) -> Channel:
        """Return the channel of this id. A file may repeat a channel, and the first one holds."""
        channel = Channel(record.topic, type_name='', encoding=record.message_encoding)
        if schema := self._schemas.get(record.schema_id):
            channel.type_name = schema.name
            channel.definition_encoding = schema.encoding
            channel.definition = schema.data.decode(errors='replace')
        return self.channels.setdefault(record.id, channel)


def _read_messages(file: BinaryIO, source: _MessageBlock, wanted: set[int]) -> list[StoredMessage]:
    """Return a block's messages on the wanted channels, and read no more of it than needed."""
    if source.chunk_index is not None:
        if wanted.isdisjoint(source.chunk_index.message_index_offsets):
            return []
        messages = indexed_messages(file.fileno(), source.chunk_index, wanted)
        if messages is not None:
            return messages
    return messages_in(read_records(file, source.block), wanted)


def _check_data(file: BinaryIO, blocks: list[Block], data_end: int) -> None:
    """Raise Damaged if the data fails its checksum, unless each block has a checksum of its own.

    In that case only an index can be at fault, and the blocks can be read without it.
    """
    if all(has_checksum(file, block) for block in blocks):
        return
    if data_fails_its_checksum(file, data_end):
        raise Damaged('crc validation failed for its data section')
