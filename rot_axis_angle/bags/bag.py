"""A bag of any storage format, as topics and their messages."""

import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import zstandard
from rosbags.typesys.store import Typestore

from ..core.errors import UserError, unreadable
from ..inputs.tf_input import TF_TYPE
from ..messages.description import (
    CDR_HEADER_SIZE,
    LITTLE_ENDIAN_CDR,
    PLAIN_CDR_ENCODINGS,
    FieldType,
    Message,
)
from .definitions import ros2_type_name, stored_type, typestore_for, with_ros2_header
from .files import (
    ZSTD_MAGIC,
    CompressedFile,
    Decompressor,
    is_compressed,
    open_storage,
    reporting_damage,
    warn_of_absent_log,
)
from .folder import has_metadata_beside, listed_counts, storage_paths
from .storage import Channel, StorageFile, Warn

_OLD_TF_TYPE = 'tf/msg/tfMessage'  # of ROS 1's tf, which came before tf2
_ZSTD = zstandard.ZstdDecompressor()


class Topic:
    """A recorded topic: its type, its count of messages, and how to decode them."""

    def __init__(self, name: str, channels: list[Channel]) -> None:
        self.name = name
        self.type_name = ros2_type_name(channels[0].type_name)
        # The type with which ROS 2 publishes these messages.
        self.ros2_type = TF_TYPE if self.type_name == _OLD_TF_TYPE else self.type_name
        self.is_cdr = channels[0].encoding != 'ros1'
        self.count = sum(channel.count for channel in channels)
        self._channels = channels

    @cached_property
    def message_type(self) -> FieldType:
        """The description of the type. Raises UserError if the messages cannot be decoded."""
        return stored_type(self._store, self.type_name)

    def deserialize(self, serialized: bytes) -> Message:
        """Decode a whole message, or raise InvalidRotation with the cause 'unreadable'."""
        store = self._store  # its UserError is about the topic, not about this message
        try:
            if self.is_cdr:
                return _deserialize_cdr(store, serialized, self.type_name)
            return store.deserialize_ros1(serialized, self.type_name)
        except Exception as error:  # bad bytes surface as errors of rosbags, struct or numpy
            raise unreadable(error) from None

    def as_ros2(self, serialized: bytes) -> bytes:
        """Return a message as CDR, to be published in ROS 2.

        One that cannot be sent becomes a bare CDR header, which is just as unreadable.
        """
        if self.is_cdr:
            if len(serialized) < CDR_HEADER_SIZE:  # a message of no bytes stalls Cyclone DDS
                return LITTLE_ENDIAN_CDR
            return bytes(serialized)
        try:
            return bytes(self._ros2_store.ros1_to_cdr(serialized, self.type_name))
        except Exception:  # as in `deserialize`
            return LITTLE_ENDIAN_CDR

    @cached_property
    def _store(self) -> Typestore:
        types = sorted({channel.type_name for channel in self._channels})
        if len(types) > 1:
            raise UserError(f'the topic mixes {" and ".join(types)}; record them separately')
        return typestore_for(self._channels[0])

    @cached_property
    def _ros2_store(self) -> Typestore:
        return with_ros2_header(self._store)


# The topic, the time of recording in nanoseconds, and the serialized message. Like StoredMessage,
# it is a plain tuple for speed.
BagMessage = tuple[Topic, int, bytes]


class Bag:
    """An open bag, from `open_bag`. The names of its `topics` all start with a slash."""

    def __init__(self, path: Path, files: dict[Path, StorageFile], counts: dict[str, int]) -> None:
        """`counts` has each topic's count of messages as the metadata lists it, or is empty."""
        self.path = path
        self.topics = _find_topics(files.values(), counts)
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
                    if data[:4] == ZSTD_MAGIC and topic.is_cdr:
                        data = _decompressed(data)
                    yield topic, time_ns, data

    def messages_with_progress(self, topics: Collection[Topic]) -> Iterator[BagMessage]:
        """Like `messages`, but show a progress bar if standard error is a terminal."""
        if not sys.stderr.isatty():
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
def open_bag(path: Path, recover: bool = False, warn: Warn = print) -> Iterator[Bag]:
    """Open a ROS 2 bag folder, or an .mcap, .db3 or .bag file. Raise UserError if that fails.

    With `recover`, read what is whole in a recording that was cut short.
    """
    file_paths = storage_paths(path, recover, warn)
    if file_paths and not has_metadata_beside(file_paths[-1]):
        warn_of_absent_log(file_paths[-1], warn)
    with TemporaryDirectory() as scratch:
        decompressor = Decompressor(Path(scratch, 'unpacked'), recover, warn)
        files: dict[Path, StorageFile] = {}
        for file_path in file_paths:
            if is_compressed(file_path):
                files[file_path] = CompressedFile(file_path, decompressor)
            elif file := open_storage(file_path, Path(scratch), recover, warn):
                files[file_path] = file

        # The metadata's counts save decompressing each file just to count its messages. They do
        # not hold for a bag that was cut short.
        has_compressed_file = any(isinstance(each, CompressedFile) for each in files.values())
        counts = listed_counts(path) if has_compressed_file and not recover else {}
        yield Bag(path, files, counts)


def _find_topics(files: Collection[StorageFile], counts: dict[str, int]) -> dict[str, Topic]:
    """Gather the files' channels into topics. With `counts`, stop once all those are found."""
    listed = {_absolute(name): count for name, count in counts.items() if count}
    channels: dict[str, list[Channel]] = {}
    for file in files:
        for channel in file.channels.values():
            channels.setdefault(_absolute(channel.topic), []).append(channel)
        if listed and listed.keys() <= channels.keys():
            break

    topics = {name: Topic(name, channels[name]) for name in sorted(channels)}
    for name in listed.keys() & topics.keys():
        topics[name].count = listed[name]
    return topics


def _deserialize_cdr(store: Typestore, serialized: bytes, type_name: str) -> Message:
    """Like rosbags' own method, but allow spare bytes at the end, which ROS 2 writes and reads."""
    definition = store.get_msgdef(type_name)
    if serialized[:2] not in PLAIN_CDR_ENCODINGS:
        raise ValueError('the encoding is not plain CDR')
    is_little_endian = serialized[1] == 1
    read = definition.deserialize_cdr_le if is_little_endian else definition.deserialize_cdr_be
    message, size = read(serialized[CDR_HEADER_SIZE:], 0, definition.cls, store)
    if CDR_HEADER_SIZE + size > len(serialized):
        raise ValueError('the message is cut short')
    return message


def _absolute(topic: str) -> str:
    """Give a topic's name one leading slash. A ROS 1 bag may have recorded it with none."""
    return '/' + topic.lstrip('/')


def _decompressed(data: bytes) -> bytes:
    try:
        return _ZSTD.decompressobj().decompress(data)
    except zstandard.ZstdError:
        return data  # it will be refused as unreadable
