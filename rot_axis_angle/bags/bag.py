"""A bag of any storage format, as topics and their messages."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import zstandard
from rosbags.typesys.store import Typestore
from tqdm import tqdm

from ..core.errors import UserError, unreadable
from ..messages.description import FieldType, Message
from .definitions import stored_type, typestore_for, with_ros2_header
from .storage import ZSTD_MAGIC, Storage, storage_paths

_DECOMPRESSOR = zstandard.ZstdDecompressor()


def absolute(topic: str) -> str:
    return '/' + topic.lstrip('/')


class Topic:
    def __init__(self, name: str, connections: list[Any], is_ros1: bool) -> None:
        self.name = name
        self.type_name: str = connections[0].msgtype
        self.ros2_type = (
            'tf2_msgs/msg/TFMessage' if self.type_name == 'tf/msg/tfMessage' else self.type_name
        )
        self.count: int = sum(connection.msgcount for connection in connections)
        self._connections = connections
        self._is_ros1 = is_ros1

    @cached_property
    def message_type(self) -> FieldType:
        return stored_type(self._store, self.type_name)

    def deserialize(self, serialized: bytes) -> Message:
        store = self._store
        read = store.deserialize_ros1 if self._is_ros1 else store.deserialize_cdr
        try:
            return read(serialized, self.type_name)
        except Exception as error:  # bad bytes surface as errors of rosbags, struct or numpy
            raise unreadable(error) from None

    def as_ros2(self, serialized: bytes) -> bytes:
        if not self._is_ros1:
            return bytes(serialized)
        try:
            return bytes(self._ros2_store.ros1_to_cdr(serialized, self.type_name))
        except Exception:  # as in `deserialize`
            return b'\0\1\0\0'  # an empty message, just as unreadable

    @cached_property
    def _ros2_store(self) -> Typestore:
        return with_ros2_header(self._store)

    @cached_property
    def _store(self) -> Typestore:
        types = sorted({connection.msgtype for connection in self._connections})
        if len(types) > 1:
            raise UserError(f'the topic mixes {" and ".join(types)}; record them separately')
        return typestore_for(self._connections[0])


class Bag:
    def __init__(self, path: Path, storages: list[Storage]) -> None:
        self.path = path
        self._storages = storages
        connections: dict[str, list[Any]] = {}
        for storage in storages:
            for connection in storage.connections:
                connections.setdefault(absolute(connection.topic), []).append(connection)
        self.topics = {
            name: Topic(name, connections[name], storages[0].is_ros1)
            for name in sorted(connections)
        }

    def messages(self, topics: Collection[Topic]) -> Iterator[tuple[Topic, int, bytes]]:
        """Yield topic, time of recording and serialized message, in the order of recording."""
        for storage in self._storages:
            topic_of = {each.id: self.topics[absolute(each.topic)] for each in storage.connections}
            wanted = [each for each in storage.connections if topic_of[each.id] in topics]
            for connection, time_ns, data in storage.messages(wanted):
                # No CDR message starts like this, so it shows compression even without metadata.
                if data[:4] == ZSTD_MAGIC and not storage.is_ros1:
                    data = _unpacked(data)
                yield topic_of[connection.id], time_ns, data


def with_progress(bag: Bag, topics: Collection[Topic]) -> Iterator[tuple[Topic, int, bytes]]:
    """Yield the topics' messages, with a progress bar if standard error is a terminal."""
    total = sum(topic.count for topic in topics)
    with tqdm(
        bag.messages(topics), total=total, unit=' messages', leave=False, disable=None
    ) as bar:
        yield from bar


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    with ExitStack() as stack:
        yield Bag(path, [Storage(each, stack) for each in storage_paths(path)])


def _unpacked(data: bytes) -> bytes:
    try:
        return _DECOMPRESSOR.decompressobj().decompress(data)
    except zstandard.ZstdError:
        return data  # to be refused as unreadable
