"""A bag of any storage format, as topics and their messages."""

import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from ..core.errors import UserError
from . import zstd
from .extra import has_extra, require_extra, require_ros
from .files import (
    CompressedFile,
    Decompressor,
    is_compressed,
    open_storage,
    reporting_damage,
    warn_of_absent_log,
)
from .folder import compressed_bag, has_metadata_beside, listed_counts, storage_paths
from .formats import open_with_rosbag2
from .storage import Channel, StorageFile, Warn, ros2_type_name
from .topic import CodecFactory, Topic

# The topic, the time of recording in nanoseconds, and the serialized message. Like StoredMessage,
# it is a plain tuple for speed.
BagMessage = tuple[Topic, int, bytes]


class Bag:
    """An open bag, from `open_bag`. The names of its `topics` all start with a slash."""

    def __init__(
        self, path: Path, files: dict[Path, StorageFile], topics: dict[str, Topic]
    ) -> None:
        self.path = path
        self.topics = topics
        self._files = files

    def messages(self, topics: Collection[Topic]) -> Iterator[BagMessage]:
        """Yield the messages of these topics in the order of recording."""
        for path, file in self._files.items():
            topic_by_channel = self._channels_of(topics, path, file)
            if not topic_by_channel:
                continue
            with reporting_damage(path):
                for channel_id, time_ns, data in file.messages(topic_by_channel):
                    topic = topic_by_channel[channel_id]
                    # rosbag2 can compress each message, and only the metadata says so. No CDR
                    # message starts like zstd's data, so this works without the metadata too.
                    if data[:4] == zstd.MAGIC and topic.is_cdr:
                        data = zstd.unpack_message(data)
                    yield topic, time_ns, data

    def messages_with_progress(self, topics: Collection[Topic]) -> Iterator[BagMessage]:
        """Like `messages`, but show a progress bar on a terminal, if tqdm is installed."""
        if not sys.stderr.isatty() or not find_spec('tqdm'):
            return self.messages(topics)
        from tqdm import tqdm

        total = sum(topic.count for topic in topics)
        return iter(tqdm(self.messages(topics), total=total, unit=' messages', leave=False))

    def _channels_of(
        self, topics: Collection[Topic], path: Path, file: StorageFile
    ) -> dict[int, Topic]:
        """Map the ids of one file's channels to those of the `topics` that they belong to."""
        topic_by_channel = {}
        for channel_id, channel in file.channels.items():
            topic = self.topics.get(_absolute(channel.topic))
            if topic is None or topic not in topics:
                continue
            if ros2_type_name(channel.type_name) != topic.type_name:
                raise UserError(
                    f'{topic.name} changes to {channel.type_name} in {path}; give one file'
                )
            topic_by_channel[channel_id] = topic
        return topic_by_channel


@contextmanager
def open_bag(
    path: Path, recover: bool = False, warn: Warn = print, definitions: Sequence[Path] = ()
) -> Iterator[Bag]:
    """Open a ROS 2 bag folder, or an .mcap, .db3 or .bag file. Raise UserError if that fails.

    With `recover`, read what is whole in a recording that was cut short. `definitions` are folders
    with the .msg files of types that the bag does not define.
    """
    create_codec = _codec_factory(definitions)
    with TemporaryDirectory() as scratch:
        files = _open_files(path, Path(scratch), recover, warn)
        # The metadata's counts save decompressing each file just to count its messages. They do
        # not hold for a bag that was cut short.
        has_compressed_file = any(isinstance(each, CompressedFile) for each in files.values())
        counts = listed_counts(path) if has_compressed_file and not recover else {}
        yield Bag(path, files, _find_topics(files.values(), counts, create_codec))


def _codec_factory(definitions: Sequence[Path]) -> CodecFactory:
    if definitions:
        require_extra('--definitions')
    if has_extra():
        from .interface_files import files_in
        from .rosbags_codec import RosbagsCodec

        return partial(RosbagsCodec, given=files_in(definitions))
    require_ros('rclpy', 'reading a bag')
    from .rosbag2.installed_codec import InstalledCodec

    return InstalledCodec


def _open_files(path: Path, scratch: Path, recover: bool, warn: Warn) -> dict[Path, StorageFile]:
    file_paths = storage_paths(path, recover, warn)
    if not has_extra() and (compressed := compressed_bag(path)):
        if recover:
            require_extra('recovering a compressed bag')
        folder, storage_id = compressed
        return {folder: open_with_rosbag2(folder, storage_id)}
    if file_paths and not has_metadata_beside(file_paths[-1]):
        warn_of_absent_log(file_paths[-1], warn)

    decompressor = Decompressor(scratch / 'unpacked', recover, warn)
    files: dict[Path, StorageFile] = {}
    for file_path in file_paths:
        if is_compressed(file_path):
            files[file_path] = CompressedFile(file_path, decompressor)
        elif file := open_storage(file_path, scratch, recover, warn):
            files[file_path] = file
    return files


def _find_topics(
    files: Collection[StorageFile], counts: dict[str, int], create_codec: CodecFactory
) -> dict[str, Topic]:
    """Gather the files' channels into topics.

    `counts` is empty, or has the metadata's count of each topic. Then stop once all are found.
    """
    listed = {_absolute(name): count for name, count in counts.items() if count}
    channels: dict[str, list[Channel]] = {}
    for file in files:
        for channel in file.channels.values():
            channels.setdefault(_absolute(channel.topic), []).append(channel)
        if listed and listed.keys() <= channels.keys():
            break

    topics = {name: Topic(name, channels[name], create_codec) for name in sorted(channels)}
    for name in listed.keys() & topics.keys():
        topics[name].count = listed[name]
    return topics


def _absolute(topic: str) -> str:
    """Give a topic's name one leading slash. A ROS 1 bag may have recorded it with none."""
    return '/' + topic.lstrip('/')
