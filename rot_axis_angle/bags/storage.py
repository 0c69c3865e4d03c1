"""Finds and opens the storage files of a bag."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml
import zstandard
from rosbags import rosbag1, rosbag2

from ..core.errors import UserError, one_line

ZSTD_MAGIC = b'\x28\xb5\x2f\xfd'
_MAGIC = {b'\x89MCAP': '.mcap', b'SQLite format 3': '.db3', b'#ROSBAG': '.bag'}
_REPAIR = {
    '.mcap': 'mcap recover FILE -o FIXED.mcap',
    '.db3': 'sqlite3 FILE .recover | sqlite3 FIXED.db3',
    '.bag': 'rosbag reindex FILE',
}
_STORAGE_NAME = re.compile(r'(?P<stem>.*?)(_(?P<part>\d+))?\.(mcap|db3|bag)(\.zstd)?')


class Storage:
    """One open file. `stack` closes it, and removes the plain copy of a compressed one."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._path = path
        # A copy or link with a plain name: rosbags goes by the suffix, and puts paths into a URI.
        plain = Path(stack.enter_context(TemporaryDirectory()), 'storage')
        if _start_of(path).startswith(ZSTD_MAGIC):
            _decompress(path, plain)
        else:
            plain.symlink_to(path.resolve())
        start = _start_of(plain)
        self._suffix = next((end for magic, end in _MAGIC.items() if start.startswith(magic)), '')
        if not self._suffix:
            raise UserError(
                f'{path} is {"not a bag" if start else "empty"}; give a ROS 2 bag folder, '
                'or an .mcap, .db3 or .bag file'
            )
        journal = path.with_name(f'{path.name}-wal')
        if journal.exists() and journal.stat().st_size:
            raise UserError(
                f'{path} was cut short, and its last messages are in {journal.name}; '
                "merge them with: sqlite3 FILE 'PRAGMA wal_checkpoint'"
            )
        self.is_ros1 = self._suffix == '.bag'
        self._plain = plain.rename(plain.with_suffix(self._suffix))
        with self._reporting_damage():
            reader: Any = rosbag1.Reader if self.is_ros1 else rosbag2.Reader
            self._reader: Any = stack.enter_context(reader(self._plain))
        self.connections: list[Any] = list(self._reader.connections)

    def messages(self, connections: list[Any]) -> Iterator[tuple[Any, int, bytes]]:
        if connections:  # to rosbags, none means all
            with self._reporting_damage():
                yield from self._reader.messages(connections)

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # damage surfaces as errors of rosbags, sqlite, zstd or struct
            reason = one_line(error).replace(str(self._plain), self._path.name).rstrip('.')
            raise UserError(
                f'{self._path} is damaged or was cut short ({reason}); '
                f'repair it with: {_REPAIR[self._suffix]}'
            ) from None


def storage_paths(path: Path) -> list[Path]:
    """Return a bag's files in the order of recording."""
    if not path.exists():
        raise UserError(f'{path} does not exist; give the path of a bag folder or file')
    if path.name == 'metadata.yaml':
        path = path.parent
    if not path.is_dir():
        return [path]
    if listed := _listed_in_metadata(path):
        if missing := [each.name for each in listed if not each.exists()]:
            raise UserError(
                f'{path} lacks {", ".join(missing)}, which its metadata.yaml lists; '
                'restore that, or remove metadata.yaml to read the rest'
            )
        return listed
    found = [match for each in path.iterdir() if (match := _STORAGE_NAME.fullmatch(each.name))]
    if not found:
        raise UserError(
            f'{path} is not a bag: it has no .mcap, .db3 or .bag file; give one that has'
        )
    if len({(match['stem'], match[0].partition('.')[2]) for match in found}) > 1:
        names = ', '.join(sorted(match[0] for match in found)[:5])
        raise UserError(f'{path} holds several bags ({names}); give one of them')
    return [path / match[0] for match in sorted(found, key=lambda match: int(match['part'] or 0))]


def _listed_in_metadata(folder: Path) -> list[Path]:
    try:
        metadata = yaml.safe_load((folder / 'metadata.yaml').read_bytes())
        names = metadata['rosbag2_bagfile_information']['relative_file_paths']
        return [folder / Path(name).name for name in names]
    except (OSError, yaml.YAMLError, KeyError, TypeError):
        return []  # the storage files say all that is needed


def _start_of(path: Path) -> bytes:
    with path.open('rb') as file:
        return file.read(16)


def _decompress(source: Path, target: Path) -> None:
    try:
        with source.open('rb') as packed, target.open('wb') as plain:
            zstandard.ZstdDecompressor().copy_stream(packed, plain)
    except zstandard.ZstdError as error:
        raise UserError(f'{source} is damaged ({error}); copy it again from its source') from None
    if not target.stat().st_size:
        raise UserError(f'{source} was cut short before any data; copy it again from its source')
