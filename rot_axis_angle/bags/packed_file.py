"""Compressed storage files, of which only one is unpacked at a time."""

import shutil
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from pathlib import Path

from .files import open_storage
from .storage import Channel, StorageFile, StoredMessage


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
