"""A bag of any storage format, as topics and their messages."""

import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import zstandard
from rosbags.typesys.store import Typestore

from ..core.errors import UserError, unreadable
from ..inputs.tf_input import TF_TYPE
from ..messages.description import LITTLE_ENDIAN_CDR, FieldType, Message
from .definitions import ros2_type_name, stored_type, typestore_for, with_ros2_header
from .files import (
    ZSTD_MAGIC,
    CompressedFile,
    Decompressor,
    is_compressed,
    open_storage,
    reporting_damage,
)
from .folder import listed_counts, storage_paths
from .storage import Channel, StorageFile


class Topic:
    def __init__(self, name: str, channels: list[Channel]) -> None:
        self.name = name
        self.type_name = ros2_type_name(channels[0].type_name)
        self.ros2_type = TF_TYPE if self.type_name == 'tf/msg/tfMessage' else self.type_name
        self.is_cdr = channels[0].encoding != 'ros1'
        self.count = sum(channel.count for channel in channels)
        self._channels = channels

    @cached_property
    def message_type(self) -> FieldType:
        """Raise UserError if the messages cannot be decoded."""
        return stored_type(self._store, self.type_name)

    def deserialize(self, serialized: bytes) -> Message:
        store = self._store
        try:
            if self.is_cdr:
                return _deserialize_cdr(store, serialized, self.type_name)
            return store.deserialize_ros1(serialized, self.type_name)
        except Exception as error:  # bad bytes surface as errors of rosbags, struct or numpy
            raise unreadable(error) from None

    def as_ros2(self, serialized: bytes) -> bytes:
        if self.is_cdr:
            # A message of no bytes stalls Cyclone DDS. A bare header is just as unreadable.
            return bytes(serialized) if len(serialized) >= 4 else LITTLE_ENDIAN_CDR
        try:
            return bytes(self._ros2_store.ros1_to_cdr(serialized, self.type_name))
        except Exception:  # as in `deserialize`
            return LITTLE_ENDIAN_CDR  # an empty message, which is just as unreadable

    @cached_property
    def _ros2_store(self) -> Typestore:
        return with_ros2_header(self._store)

    @cached_property
    def _store(self) -> Typestore:
        types = sorted({channel.type_name for channel in self._channels})
        if len(types) > 1:
            raise UserError(f'the topic mixes {" and ".join(types)}; record them separately')
        return typestore_for(self._channels[0])


# The topic, the time of recording and the serialized message. See StoredMessage.
BagMessage = tuple[Topic, int, bytes]


class Bag:
    def __init__(self, path: Path, files: dict[Path, StorageFile], counts: dict[str, int]) -> None:
        """With the `counts` of all topics, only the files that it takes to find them are opened."""
        self.path = path
        self._files = files
        channels: dict[str, list[Channel]] = {}
        listed = {_absolute(name): count for name, count in counts.items() if count}
        for file in files.values():
            for channel in file.channels.values():
                channels.setdefault(_absolute(channel.topic), []).append(channel)
            if listed and listed.keys() <= channels.keys():
                break
        self.topics = {name: Topic(name, channels[name]) for name in sorted(channels)}
        for name in listed.keys() & channels.keys():
            self.topics[name].count = listed[name]

    def messages(self, topics: Collection[Topic]) -> Iterator[BagMessage]:
        """Yield the messages in the order of recording."""
        for path, file in self._files.items():
            wanted = {
                channel_id: topic
                for channel_id, channel in file.channels.items()
                if (topic := self.topics.get(_absolute(channel.topic))) and topic in topics
            }
            for channel_id, topic in wanted.items():
                if ros2_type_name(other := file.channels[channel_id].type_name) != topic.type_name:
                    raise UserError(f'{topic.name} changes to {other} in {path}; give one file')
            with reporting_damage(path):
                for channel_id, time_ns, data in file.messages(wanted) if wanted else ():
                    # No CDR message starts like this, so it shows compression without metadata.
                    if data[:4] == ZSTD_MAGIC and wanted[channel_id].is_cdr:
                        data = _unpacked(data)
                    yield wanted[channel_id], time_ns, data

    def messages_with_progress(self, topics: Collection[Topic]) -> Iterator[BagMessage]:
        """Also show a progress bar, if standard error is a terminal."""
        if not sys.stderr.isatty():
            return self.messages(topics)
        from tqdm import tqdm

        total = sum(topic.count for topic in topics)
        return iter(tqdm(self.messages(topics), total=total, unit=' messages', leave=False))


@contextmanager
def open_bag(
    path: Path, recover: bool = False, warn: Callable[[str], None] = print
) -> Iterator[Bag]:
    """With `recover`, read what is whole in a recording that was cut short."""
    with TemporaryDirectory() as scratch:
        decompressor = Decompressor(Path(scratch, 'unpacked'), recover, warn)
        files = {
            each: CompressedFile(each, decompressor)
            if is_compressed(each)
            else open_storage(each, Path(scratch), recover, warn)
            for each in storage_paths(path, recover, warn)
        }
        is_lazy = not recover and any(isinstance(each, CompressedFile) for each in files.values())
        counts = listed_counts(path) if is_lazy else {}
        yield Bag(path, {each: file for each, file in files.items() if file}, counts)


def _deserialize_cdr(store: Typestore, serialized: bytes, type_name: str) -> Message:
    """rosbags' own method refuses spare bytes at the end, which ROS 2 writes and accepts."""
    definition = store.get_msgdef(type_name)
    if serialized[:2] not in (b'\0\0', b'\0\1'):
        raise ValueError('the encoding is not plain CDR')
    read = definition.deserialize_cdr_le if serialized[1] else definition.deserialize_cdr_be
    message, size = read(serialized[4:], 0, definition.cls, store)
    if size + 4 > len(serialized):
        raise ValueError('the message is cut short')
    return message


def _absolute(topic: str) -> str:
    return '/' + topic.lstrip('/')


def _unpacked(data: bytes) -> bytes:
    try:
        return _DECOMPRESSOR.decompressobj().decompress(data)
    except zstandard.ZstdError:
        return data  # it will be refused as unreadable


_DECOMPRESSOR = zstandard.ZstdDecompressor()
