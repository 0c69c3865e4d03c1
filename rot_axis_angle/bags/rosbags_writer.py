"""Writes a ROS 2 bag with rosbags, which needs no ROS."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from rosbags.interfaces import Connection
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ..messages.description import FieldType
from .definitions import stored_type

_METADATA_VERSION: Final = 8  # the last one that Humble can read


class RosbagsWriter:
    """A BagWriter for the standard types."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._store = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, Connection] = {}

    def add_topic(self, name: str, type_name: str) -> FieldType:
        self._connections[name] = self._writer.add_connection(
            name, type_name, typestore=self._store
        )
        return stored_type(self._store, type_name)

    def write(self, topic: str, time_ns: int, serialized: bytes) -> None:
        self._writer.write(self._connections[topic], time_ns, serialized)


@contextmanager
def open_writer(folder: Path, storage_id: str) -> Iterator[RosbagsWriter]:
    storage = StoragePlugin[storage_id.upper()]
    with Writer(folder, version=_METADATA_VERSION, storage_plugin=storage) as writer:
        yield RosbagsWriter(writer)
