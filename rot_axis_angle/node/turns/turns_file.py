"""Reads and replaces a `turns_file`, and never harms a file that is not this node's.

Beside NAME there are `NAME.lock`, which keeps a second node out, and during a save `NAME.saving`.
A file of ours that cannot be trusted is moved to `NAME.unused`. So a start that finds only that one
knows that turns were lost, and does not take itself for a first start.
"""

import os
import stat
from collections.abc import Mapping
from contextlib import suppress
from errno import EACCES
from pathlib import Path
from typing import BinaryIO

from ...core.errors import UserError
from ...pipeline.homing.saved_turns import SavedTurns
from .file_format import MAX_BYTES, Contents, decode, encode, has_marker

_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


class TurnsFile:
    """One node's hold on its file."""

    def __init__(self, setting: str, node_name: str) -> None:
        """Raise UserError for a path at which no file can ever be."""
        self.path = Path(os.path.realpath(os.path.expanduser(setting)))
        self.load_problem = ''  # why the turns of the earlier process cannot be trusted
        self.is_foreign = False  # it belongs to somebody else, so nothing is saved
        self._node_name = node_name
        self._lock: BinaryIO | None = None
        if not os.path.isdir(self.path.parent):
            raise UserError(f'turns_file needs the folder {self.path.parent}; create it')
        if os.path.isdir(self.path):
            raise UserError(f'turns_file must name a file; {self.path} is a folder')

    def load(self) -> Mapping[str, SavedTurns]:
        """Return the saved turns by stream. They are only a guess if `load_problem` is set then."""
        try:
            streams = self._read()
            self._check_access(has_turns=bool(streams))
        except _ForeignFile as error:
            self.is_foreign = True
            self.load_problem = (
                f'{self.path} {error}, so no turns are read or saved; give each node a turns_file '
                'of its own, or delete this one, and then restart the node'
            )
            return {}
        if not os.path.exists(self.path) and os.path.exists(self._beside('unused')):
            self.load_problem = self.load_problem or (
                f'the turns could not be saved before the node stopped; {self._beside("unused")} '
                'has older ones'
            )
        return streams

    def save(self, streams: Mapping[str, SavedTurns]) -> None:
        """Replace the file atomically, or raise OSError. It waits for the disk."""
        data = encode(Contents(self._node_name, streams))
        temporary = self._beside('saving')
        self._require_access()
        try:
            with temporary.open('wb') as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(self.path)
        except OSError:
            with suppress(OSError):
                temporary.unlink()
            self._move_aside()  # its turns are out of date
            raise
        self._sync_folder()

    def close(self) -> None:
        if self._lock is not None:
            self._lock.close()

    def _read(self) -> Mapping[str, SavedTurns]:
        if not os.path.exists(self.path):
            return {}
        if not os.path.isfile(self.path):
            raise _ForeignFile('is not a regular file')
        try:
            with self.path.open('rb') as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise _ForeignFile(f'cannot be read ({error.strerror})') from None
        if not has_marker(data):
            raise _ForeignFile('was not written by rot_axis_angle' if data else 'is empty')
        try:
            contents = decode(data)
        except UserError as error:
            self._check_access(has_turns=False)
            self.load_problem = f'{self.path} {error}, and was not used'
            if self._lock is not None and self._move_aside():
                self.load_problem += f'; it is kept as {self._beside("unused").name}'
            return {}
        if contents.node != self._node_name:
            raise _ForeignFile(f'belongs to the node {contents.node}')
        return contents.streams

    def _check_access(self, has_turns: bool) -> None:
        """Take the lock. If this process cannot save, the one before may not have either."""
        try:
            self._require_access()
        except BlockingIOError:
            raise _ForeignFile('is in use by another node') from None
        except OSError as error:
            if has_turns:
                self.load_problem = (
                    f'{self.path} cannot be written ({error.strerror}), so its turns may be out '
                    'of date'
                )

    def _require_access(self) -> None:
        """Raise OSError unless this node holds the lock, and may replace the file."""
        # Replacing a file needs no right to write it, but its owner has said no.
        if os.path.exists(self.path) and not self.path.stat().st_mode & _WRITE_BITS:
            raise OSError(EACCES, 'the file is read-only')
        if not os.access(self.path.parent, os.W_OK):
            raise OSError(EACCES, 'its folder is read-only or gone')
        if self._lock is None:
            self._lock = _locked(self._beside('lock'))

    def _move_aside(self) -> bool:
        try:
            self.path.replace(self._beside('unused'))
        except OSError:
            return False
        return True

    def _sync_folder(self) -> None:
        """Make the new name outlast a power cut, on the file systems that allow it."""
        with suppress(OSError):
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _beside(self, suffix: str) -> Path:
        return self.path.with_name(f'{self.path.name}.{suffix}')


class _ForeignFile(Exception):
    """The file must be left alone. The text follows the file's name in a sentence."""


def _locked(path: Path) -> BinaryIO:
    """Open a file with a lock that ends with the process, or raise BlockingIOError."""
    import fcntl  # Windows lacks it, and can run the node without turns_file

    file = path.open('ab')
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        file.close()
        raise
    return file
