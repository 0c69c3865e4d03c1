"""Writes a ROS 2 bag through rosbag2_py."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import rosbag2_py

from ...core.errors import UserError, one_line
from ...messages.description import FieldType
from ...node.message_types import installed_type
from ..mcap import has_footer
from .plugins import prepare


class Rosbag2Writer:
    """A BagWriter for the installed types."""

    def __init__(self, folder: Path, storage_id: str) -> None:
        self._writer = rosbag2_py.SequentialWriter()
        options = rosbag2_py.StorageOptions(uri=str(folder), storage_id=storage_id)
        self._writer.open(options, rosbag2_py.ConverterOptions('', ''))

    def add_topic(self, name: str, type_name: str) -> FieldType:
        fields: dict[str, object] = {'name': name, 'type': type_name, 'serialization_format': 'cdr'}
        if hasattr(rosbag2_py.TopicMetadata, 'id'):  # Humble has none
            fields['id'] = 0  # the storage assigns its own
        self._writer.create_topic(rosbag2_py.TopicMetadata(**fields))
        return installed_type(type_name)

    def write(self, topic: str, time_ns: int, serialized: bytes) -> None:
        self._writer.write(topic, serialized, time_ns)

    def close(self) -> None:
        del self._writer  # Humble has no other way


@contextmanager
def open_writer(folder: Path, storage_id: str) -> Iterator[Rosbag2Writer]:
    prepare(storage_id, rosbag2_py.get_registered_writers())
    try:
        writer = Rosbag2Writer(folder, storage_id)
        try:
            yield writer
        finally:
            writer.close()
    except RuntimeError as error:
        raise UserError(f'rosbag2 cannot write the bag ({one_line(error)})') from None
    if not all(map(has_footer, folder.glob('*.mcap'))):  # its MCAP plug-in reports no error
        raise UserError('rosbag2 could not finish the bag; check that the disk has room')
