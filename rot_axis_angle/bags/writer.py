"""Creates a ROS 2 bag, with rosbags or else with rosbag2."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Protocol

from ..messages.description import FieldType
from .extra import has_extra, require_ros


class BagWriter(Protocol):
    """A new bag that is open."""

    def add_topic(self, name: str, type_name: str) -> FieldType:
        """Return the description of the type, by which its messages have to be serialized."""

    def write(self, topic: str, time_ns: int, serialized: bytes) -> None: ...


@contextmanager
def create_bag(path: Path) -> Iterator[BagWriter]:
    """Write a single .mcap or .db3 file, or else a folder with metadata and an MCAP file.

    Both libraries always write a folder. For a single file, that folder is left beside `path`,
    which should therefore come from `staged`.
    """
    is_single_file = path.suffix in ('.mcap', '.db3')
    folder = path.with_name('bag') if is_single_file else path
    storage_id = 'sqlite3' if path.suffix == '.db3' else 'mcap'
    with _open_writer(folder, storage_id) as writer:
        yield writer
    if is_single_file:
        (file,) = folder.glob(f'*{path.suffix}')
        file.rename(path)


def _open_writer(folder: Path, storage_id: str) -> AbstractContextManager[BagWriter]:
    if has_extra():
        from . import rosbags_writer

        return rosbags_writer.open_writer(folder, storage_id)
    require_ros('rosbag2_py', 'writing a bag')
    from .rosbag2 import rosbag2_writer

    return rosbag2_writer.open_writer(folder, storage_id)
