"""Reads a ROS 1 bag of format 2.0, with or without its index or its end.

After a line with the version, the file is a list of records. Each is a header and then data, both
with their length before them. The header holds fields of the form name=value, of which `op` gives
the kind of record. Connections (channels) and messages are records inside chunks. The recorder
writes the index last, so a bag that was cut short has none.

rosbags has a reader too, but it believes any index, and so loses messages if a part of one is bad.
"""

from collections.abc import Collection, Iterator
from io import SEEK_END
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import BinaryIO

from ..ordering import in_order
from ..storage import CutShort, Damaged, StoredMessage, Unsupported
from ..zeros import written_size
from .index import Contents, lacks_its_end, read_index
from .records import BAG_HEADER, Record, messages_in, read_record, unpack_chunk
from .scan import scan_cut_bag, scan_whole_bag

_VERSION_LINE = b'#ROSBAG V2.0\n'

_time_and_channel_of = itemgetter(1, 0)  # of a StoredMessage; rosbags sorts in this way too
_BEFORE_ALL_CHANNELS = -1


class Ros1File:
    """A ROS 1 bag's channels, and the chunks that hold its messages.

    A bag that lacks its end raises CutShort, unless `recover` asks for what is whole in it.
    """

    def __init__(self, path: Path, recover: bool) -> None:
        self._path = path
        with path.open('rb') as file:
            contents = _recover(file) if recover else _open_whole(file)
        self.channels = contents.channels
        self.other_loss = ''
        if contents.damage:
            self.other_loss = f'other messages may be missing too, since {contents.damage}'
        self._chunks = sorted(contents.chunks, key=attrgetter('start_ns'))
        for chunk in self._chunks:
            for channel_id, count in chunk.counts.items():
                self.channels[channel_id].count += count

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        return in_order(self._messages_by_chunk(set(channel_ids)), key=_time_and_channel_of)

    def _messages_by_chunk(
        self, wanted: set[int]
    ) -> Iterator[tuple[tuple[int, int], list[StoredMessage]]]:
        with self._path.open('rb') as file:
            for start_ns, chunk, counts in self._chunks:
                listed_count = sum(counts[each] for each in wanted)
                if not listed_count:
                    continue
                messages = messages_in(unpack_chunk(file, chunk), chunk.is_cut, wanted)
                if len(messages) != listed_count:
                    raise Damaged(f'a chunk holds {len(messages)} of its {listed_count} messages')
                yield (start_ns, _BEFORE_ALL_CHANNELS), messages


def _open_whole(file: BinaryIO) -> Contents:
    """Find the contents: from the index if it holds, or else by a scan."""
    size = file.seek(0, SEEK_END)
    bag_header = _read_bag_header(file)
    if bag_header is None:
        raise CutShort('it ends in its header')
    contents = read_index(file, bag_header, size)
    if contents is not None:
        return contents
    if lacks_its_end(file, bag_header, size):
        raise CutShort('its index is missing or incomplete')
    return scan_whole_bag(file, bag_header)


def _recover(file: BinaryIO) -> Contents:
    bag_header = _read_bag_header(file)
    return Contents({}, []) if bag_header is None else scan_cut_bag(file, bag_header)


def _read_bag_header(file: BinaryIO) -> Record | None:
    """Return the first record, or None if the file's data ends before that record's does."""
    size = written_size(file)
    file.seek(0)
    if not _VERSION_LINE.startswith(file.read(min(len(_VERSION_LINE), size))):
        raise Unsupported('its format is older than 2.0; convert it with rosbag fix')
    record = read_record(file, len(_VERSION_LINE))
    if record is None or size < record.data_start or record.op != BAG_HEADER:
        return None
    if record.fields.get(b'encryptor'):
        raise Unsupported('it is encrypted; decrypt it with rosbag decrypt')
    return record
