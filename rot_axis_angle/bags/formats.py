"""The storage formats, and the reader of each, whose packages are imported only for its files."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from . import mcap, ros1
from .extra import has_extra, require_extra, require_ros
from .sqlite import recovery, sqlite_file
from .storage import CutShort, RecoveredFile, StorageFile


class Format(NamedTuple):
    """A storage format. It is known by its first bytes, since a file may have any name."""

    magic: bytes
    # Takes a file, and whether --recover is given. Raises Recoverable, which without that flag
    # may also come later, while the messages are read.
    open: Callable[[Path, bool], StorageFile]
    recover: Callable[[Path, Path], RecoveredFile]  # takes such a file, and a folder for copies
    repair_command: str = ''


def open_with_rosbag2(path: Path, storage_id: str) -> StorageFile:
    require_ros('rosbag2_py', f'reading {path}')
    from .rosbag2.rosbag2_file import Rosbag2File

    return Rosbag2File(path, storage_id)


def _open_mcap(path: Path) -> StorageFile:
    if not mcap.has_footer(path):
        raise CutShort('it has no footer')
    if has_extra():
        return _own_mcap_reader(path, recover=False)
    return open_with_rosbag2(path, 'mcap')


def _own_mcap_reader(path: Path, recover: bool) -> RecoveredFile:
    require_extra('recovering an MCAP file')
    from .mcap.mcap_file import McapFile

    return McapFile(path, recover)


def _ros1_reader(path: Path, recover: bool) -> RecoveredFile:
    require_extra('a ROS 1 bag')
    from .ros1.ros1_file import Ros1File

    return Ros1File(path, recover)


FORMATS = (
    Format(
        magic=mcap.MAGIC,
        open=lambda path, _: _open_mcap(path),
        recover=lambda path, _: _own_mcap_reader(path, recover=True),
        repair_command='mcap recover FILE -o FIXED.mcap',
    ),
    # sqlite3's own .recover is not named, since Debian builds the program without it.
    Format(magic=sqlite_file.MAGIC, open=sqlite_file.open_whole, recover=recovery.recover),
    Format(
        magic=ros1.MAGIC,
        open=lambda path, _: _ros1_reader(path, recover=False),
        recover=lambda path, _: _ros1_reader(path, recover=True),
        repair_command='rosbag reindex FILE',
    ),
)
