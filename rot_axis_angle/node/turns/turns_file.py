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
_OWN_FILE = 'give each node a turns_file of its own'


class NotOurFile(Exception):
    """The file must be left alone. The text says why, and gives the remedy."""


class TurnsFile:
    """One node's hold on its file."""

    def __init__(self, setting: str, node_name: str) -> None:
        """Raise UserError for a path at which no file can ever be."""
        self.path = Path(os.path.realpath(os.path.expanduser(setting)))
        self.load_problem = ''  # why the turns of the earlier process cannot be trusted
        self._node_name = node_name
        self._lock: BinaryIO | None = None
        # The file as it was when its owner was last checked, and what was found then.
        self._checked_version: tuple[int, ...] = ()
        self._other_owner = ''
        if not os.path.isdir(self.path.parent):
            raise UserError(f'turns_file needs the folder {self.path.parent}; create it')
        if os.path.isdir(self.path):
            raise UserError(f'turns_file must name a file; {self.path} is a folder')

    def load(self) -> Mapping[str, SavedTurns]:
        """Return the saved turns by stream. They are only a guess if `load_problem` is set then."""
        streams: Mapping[str, SavedTurns] = {}
        try:
            streams = self._read_or_move_aside()
            self._take_lock()
            self._require_write_access()
        except NotOurFile as error:
            self.load_problem = f'{self.path} was not used, since {error}'
            return {}
        except OSError as error:
            if streams:  # the process before this one may not have been able to save either
                self.load_problem = (
                    f'{self.path} cannot be written ({error.strerror}), so its turns may be out '
                    'of date'
                )
        unused = self._beside('unused')
        if not self.load_problem and not os.path.exists(self.path) and os.path.exists(unused):
            self.load_problem = (
                f'the turns could not be saved before the node stopped; {unused} has older ones'
            )
        return streams

    def save(self, streams: Mapping[str, SavedTurns]) -> None:
        """Replace the file atomically, or raise OSError or NotOurFile. It waits for the disk."""
        self._require_own_file()
        self._take_lock()
        temporary = self._beside('saving')
        try:
            self._require_write_access()
            with temporary.open('wb') as file:
                file.write(encode(Contents(self._node_name, streams)))
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(self.path)
        except OSError:
            with suppress(OSError):
                temporary.unlink()
            with suppress(OSError):  # its turns are out of date
                self.path.replace(self._beside('unused'))
            raise
        self._checked_version = self._version()
        self._sync_folder()

    def close(self) -> None:
        if self._lock is not None:
            self._lock.close()

    def _read_or_move_aside(self) -> Mapping[str, SavedTurns]:
        try:
            return self._read()
        except UserError as error:
            self.load_problem = f'{self.path} {error}, and was not used'
        self._take_lock()
        self.path.replace(self._beside('unused'))
        self.load_problem += f'; it is kept as {self._beside("unused").name}'
        return {}

    def _read(self) -> Mapping[str, SavedTurns]:
        """Raise NotOurFile, or UserError for a file of ours that cannot be decoded."""
        if not os.path.exists(self.path):
            return {}
        remedy = 'delete it, or choose another turns_file'
        if not os.path.isfile(self.path):
            raise NotOurFile('it is not a regular file; choose another turns_file')
        try:
            with self.path.open('rb') as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise NotOurFile(f'it cannot be read ({error.strerror}); {remedy}') from None
        if not has_marker(data):
            problem = 'was not written by rot_axis_angle' if data else 'is empty'
            raise NotOurFile(f'it {problem}; {remedy}')
        contents = decode(data)
        if contents.node != self._node_name:
            raise NotOurFile(f'it belongs to the node {contents.node}; {_OWN_FILE}')
        return contents.streams

    def _require_own_file(self) -> None:
        """Raise NotOurFile if another's file is there. It is read again only once it changes."""
        version = self._version()
        if version != self._checked_version:
            self._checked_version = version
            self._other_owner = ''
            try:
                with suppress(UserError):
                    self._read()
            except NotOurFile as error:
                self._other_owner = str(error)
        if self._other_owner:
            raise NotOurFile(self._other_owner)

    def _version(self) -> tuple[int, ...]:
        """Return what changes whenever the file or its permissions do."""
        try:
            status = self.path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_size, status.st_ctime_ns

    def _take_lock(self) -> None:
        """Hold a lock that ends with the process, or raise OSError or NotOurFile."""
        import fcntl  # Windows lacks it, and can run the node without turns_file

        if self._lock is not None:
            return
        file = self._beside('lock').open('ab')
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            file.close()
            if isinstance(error, BlockingIOError):
                raise NotOurFile(f'it is in use by another node; {_OWN_FILE}') from None
            raise
        self._lock = file

    def _require_write_access(self) -> None:
        if os.path.exists(self.path) and not self.path.stat().st_mode & _WRITE_BITS:
            raise OSError(EACCES, 'the file is read-only')
        if not os.access(self.path.parent, os.W_OK):
            raise OSError(EACCES, 'its folder is read-only or gone')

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
