"""Opens the storage files of a bag."""

import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from errno import EINVAL
from functools import cached_property
from pathlib import Path
from tempfile import mkdtemp

import zstandard

from ..core.errors import UserError, one_line
from . import mcap_file, ros1_file, sqlite_file
from .storage import Channel, CutShort, StorageFile, StoredMessage, Unsupported

ZSTD_MAGIC = b'\x28\xb5\x2f\xfd'
_REPAIR_COMMANDS = {
    mcap_file.MAGIC: 'mcap recover FILE -o FIXED.mcap',
    sqlite_file.MAGIC: 'sqlite3 FILE .recover | sqlite3 FIXED.db3',
    ros1_file.MAGIC: 'rosbag reindex FILE',
}


def is_packed(path: Path) -> bool:
    return _start_of(path).startswith(ZSTD_MAGIC)


def open_storage(
    path: Path, scratch: Path, recover: bool, warn: Callable[[str], None]
) -> StorageFile | None:
    """Return None if `recover` finds nothing in the file. `scratch` holds unpacked copies."""
    plain = path
    if is_packed(path):
        plain = Path(mkdtemp(dir=scratch), 'unpacked')
        with reporting_damage(path), path.open('rb') as packed, plain.open('wb') as file:
            zstandard.ZstdDecompressor().copy_stream(packed, file)
    start = _start_of(plain)
    magic = next((each for each in _REPAIR_COMMANDS if start.startswith(each)), None)
    if magic is None:
        if recover and not start:
            warn(f'{path} was cut short before any data')
            return None
        state = 'not a bag' if start else 'empty' if plain == path else 'cut short before any data'
        raise UserError(
            f'{path} is {state}; give a ROS 2 bag folder, or an .mcap, .db3 or .bag file'
        )

    with reporting_damage(path, _REPAIR_COMMANDS[magic]):
        try:
            return _open(plain, magic, None)
        except CutShort as reason:
            if not recover:
                raise UserError(
                    f'{path} was cut short ({reason}); add --recover to read what is whole in it, '
                    f'or repair it with: {_REPAIR_COMMANDS[magic]}'
                ) from None
        storage = _open(plain, magic, Path(mkdtemp(dir=scratch)))
        warn(f'{path} was cut short; {_extent(storage)}')
        return storage


@contextmanager
def reporting_damage(path: Path, repair_command: str = '') -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        raise UserError(f'cannot read {path}: {error}') from None
    except Exception as error:  # damage surfaces as errors of mcap, rosbags, sqlite, zstd or struct
        # EINVAL comes from seeking to a damaged offset.
        if isinstance(error, UserError) or getattr(error, 'errno', None) not in (None, EINVAL):
            raise
        remedy = f', or repair it with: {repair_command}' if repair_command else ''
        raise UserError(
            f'{path} is damaged ({one_line(error).rstrip(".")[:200]}); copy it again{remedy}'
        ) from None


class Unpacker:
    def __init__(self, folder: Path, recover: bool, warn: Callable[[str], None]) -> None:
        self._folder, self._recover, self._warn = folder, recover, warn
        self._seen: set[Path] = set()
        self._path: Path | None = None
        self._file: StorageFile | None = None

    def open(self, path: Path) -> StorageFile | None:
        if path != self._path:
            self._path = None
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder.mkdir()
            warn = (lambda _: None) if path in self._seen else self._warn
            self._file = open_storage(path, self._folder, self._recover, warn)
            self._path = path
            self._seen.add(path)
        return self._file


class PackedFile:
    def __init__(self, path: Path, unpacker: Unpacker) -> None:
        self._path, self._unpacker = path, unpacker

    @cached_property
    def channels(self) -> dict[int, Channel]:
        file = self._unpacker.open(self._path)
        return file.channels if file else {}

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        file = self._unpacker.open(self._path)
        return file.messages(channel_ids) if file else iter(())


def _open(path: Path, magic: bytes, recover_in: Path | None) -> StorageFile:
    if magic == mcap_file.MAGIC:
        return mcap_file.McapFile(path, recover=recover_in is not None)
    if magic == sqlite_file.MAGIC:
        return sqlite_file.recover(path, recover_in) if recover_in else sqlite_file.open_whole(path)
    return ros1_file.UnindexedRos1File(path) if recover_in else ros1_file.Ros1File(path)


def _extent(storage: StorageFile) -> str:
    count = sum(channel.count for channel in storage.channels.values())
    if not count:
        return 'it holds no whole message'
    last_ns = max(time_ns for _, time_ns, _ in storage.messages(storage.channels))
    seconds, nanoseconds = divmod(last_ns, 1_000_000_000)
    return f'read {count} whole messages, the last recorded at {seconds}.{nanoseconds:09d} s'


def _start_of(path: Path) -> bytes:
    with path.open('rb') as file:
        return file.read(16)
