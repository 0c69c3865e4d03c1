"""Opens a storage file of any format, compressed or not, and says what is wrong if it cannot."""

import shutil
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from errno import EINVAL
from functools import cached_property
from pathlib import Path
from tempfile import mkdtemp

from ..core.errors import MAX_QUOTED_CHARACTERS, UserError, one_line
from . import zstd
from .formats import FORMATS, Format
from .sqlite import logs, sqlite_file
from .storage import (
    Channel,
    CutShort,
    Damaged,
    Recoverable,
    StorageFile,
    StoredMessage,
    Unsupported,
    Warn,
)
from .zeros import written_size

_MAX_MAGIC_SIZE = max(len(each.magic) for each in FORMATS)
# The text of any other error, such as a KeyError, would tell a user nothing.
_ERRORS_WITH_A_CAUSE = (Damaged, sqlite3.DatabaseError)


def is_compressed(path: Path) -> bool:
    """Tell whether the file is compressed as a whole, as by rosbag2's compression mode `file`."""
    return _first_bytes(path).startswith(zstd.MAGIC)


def open_storage(path: Path, scratch: Path, recover: bool, warn: Warn) -> StorageFile | None:
    """Open one file of a bag, or raise UserError. `scratch` is a folder for temporary copies.

    With `recover`, a file that was cut short or torn gives a warning and its whole messages. The
    result is None if it was cut before any data.
    """
    plain = path
    cut_in_unpacking = None
    if is_compressed(path):
        plain = Path(mkdtemp(dir=scratch), 'unpacked')
        with reporting_damage(path):
            try:
                zstd.unpack_file(path, plain)
            except CutShort as cut:
                cut_in_unpacking = cut

    if _holds_no_data(plain):
        if recover:
            warn(f'{path} was cut short before any data')
            return None
        if not path.stat().st_size:
            raise _no_bag(path, 'empty')
        raise UserError(
            f'{path} was cut short before any data; add --recover to read the rest of its bag'
        )
    format = _format_starting_with(_first_bytes(plain))
    if format is None:
        raise _no_bag(path, 'not a bag')

    with reporting_damage(path, format.repair_command):
        try:
            if cut_in_unpacking is not None:
                raise cut_in_unpacking
            return format.open(plain, recover)
        except Recoverable as reason:
            if not recover:
                raise
            state = reason.state
        storage = format.recover(plain, Path(mkdtemp(dir=scratch)))
        clauses = (f'{path} {state}', _describe_recovered(storage), storage.other_loss)
        warn('; '.join(clause for clause in clauses if clause))
        return storage


def warn_of_absent_log(path: Path, warn: Warn) -> None:
    """Warn if an SQLite file, whose recorder may have crashed, lacks its write-ahead log."""
    if not _first_bytes(path).startswith(sqlite_file.MAGIC):
        return
    if log_name := logs.absent_log(path):
        warn(
            f'{path} was recorded with a write-ahead log; if the recorder crashed, its last '
            f'messages are in {log_name}, which is missing'
        )


@contextmanager
def reporting_damage(path: Path, repair_command: str = '') -> Iterator[None]:
    """Turn an error from reading the file into a UserError. The system's own errors pass."""
    repair = f', or repair it with: {repair_command}' if repair_command else ''
    try:
        yield
    except UserError:
        raise
    except Recoverable as reason:
        raise UserError(
            f'{path} {reason.state} ({reason}); add --recover to read what is whole in it{repair}'
        ) from None
    except Unsupported as error:
        raise UserError(f'cannot read {path}: {error}') from None
    except Exception as error:  # damage surfaces as errors of any library that parses it
        # EINVAL comes from seeking to a damaged offset.
        is_system_error = getattr(error, 'errno', None) not in (None, EINVAL)
        if is_system_error:
            raise
        cause = 'a record is malformed'
        if isinstance(error, _ERRORS_WITH_A_CAUSE):
            cause = one_line(error).rstrip('.')[:MAX_QUOTED_CHARACTERS]
        raise UserError(f'{path} is damaged ({cause}); copy it again{repair}') from None


class Decompressor:
    """Opens the compressed files of a bag, and keeps only the latest one's copy on the disk."""

    def __init__(self, folder: Path, recover: bool, warn: Warn) -> None:
        self._folder = folder
        self._recover = recover
        self._warn = warn
        self._opened_before: set[Path] = set()
        self._current_path: Path | None = None
        self._current_file: StorageFile | None = None

    def open(self, path: Path) -> StorageFile | None:
        """Like `open_storage`, but the result is valid only until another file is opened."""
        if path != self._current_path:
            self._current_path = None  # stays so if the new file cannot be opened
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder.mkdir()
            warn = _no_warning if path in self._opened_before else self._warn
            self._current_file = open_storage(path, self._folder, self._recover, warn)
            self._current_path = path
            self._opened_before.add(path)
        return self._current_file


class CompressedFile:
    """A StorageFile that is decompressed only when it is needed."""

    def __init__(self, path: Path, decompressor: Decompressor) -> None:
        self._path = path
        self._decompressor = decompressor

    @cached_property
    def channels(self) -> dict[int, Channel]:
        file = self._decompressor.open(self._path)
        return {} if file is None else file.channels

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        file = self._decompressor.open(self._path)
        return iter(()) if file is None else file.messages(channel_ids)


def _no_warning(text: str) -> None:
    pass


def _first_bytes(path: Path) -> bytes:
    with path.open('rb') as file:
        return file.read(_MAX_MAGIC_SIZE)


def _format_starting_with(first_bytes: bytes) -> Format | None:
    for format in FORMATS:
        if first_bytes.startswith(format.magic):
            return format
    return None


def _holds_no_data(path: Path) -> bool:
    """Tell whether the file has no more than the start of a format's first bytes, and zeros."""
    start = _first_bytes(path).rstrip(b'\0')
    magics = (zstd.MAGIC, *(each.magic for each in FORMATS))
    if not any(magic.startswith(start) for magic in magics):
        return False
    with path.open('rb') as file:
        return written_size(file) == len(start)


def _no_bag(path: Path, state: str) -> UserError:
    return UserError(f'{path} is {state}; give a ROS 2 bag folder, or an .mcap, .db3 or .bag file')


def _describe_recovered(storage: StorageFile) -> str:
    count = sum(channel.count for channel in storage.channels.values())
    if not count:
        return 'it holds no whole message'
    last_ns = max(time_ns for _, time_ns, _ in storage.messages(storage.channels))
    seconds, nanoseconds = divmod(last_ns, 1_000_000_000)
    return f'read {count} whole messages, the last recorded at {seconds}.{nanoseconds:09d} s'
