"""Finds and opens the storage files of a bag."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from errno import EINVAL
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import yaml
import zstandard

from ..core.errors import UserError, one_line
from . import mcap_file, ros1_file, sqlite_file
from .storage import CutShort, StorageFile, Unsupported

ZSTD_MAGIC = b'\x28\xb5\x2f\xfd'
_SUFFIXES = r'\.(?P<storage>mcap|db3|bag)(\.zstd)?'
_STORAGE_NAMES = (
    # The newest rosbag2 puts the number first, and each file's own time last.
    re.compile(rf'(?P<part>\d+)_(?P<stem>.*)_\d{{4}}_\d\d_\d\d-\d\d_\d\d_\d\d{_SUFFIXES}'),
    re.compile(rf'(?P<stem>.*?)(_(?P<part>\d+))?{_SUFFIXES}'),
)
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


def storage_paths(path: Path, recover: bool, warn: Callable[[str], None]) -> list[Path]:
    """Return a bag's files in the order of recording."""
    if not path.exists():
        raise UserError(f'{path} does not exist; give the path of a bag folder or file')
    if path.name == 'metadata.yaml':
        path = path.parent
    if not path.is_dir():
        return [path]
    if listed := _listed_in_metadata(path):
        if missing := [each.name for each in listed if not each.exists()]:
            problem = f'{path} lacks {", ".join(missing[:5])}, which its metadata.yaml lists'
            if not recover:
                raise UserError(f'{problem}; restore that, or add --recover to read the rest')
            warn(problem)
        return [each for each in listed if each.exists()]
    return _parts_in(path)


def _parts_in(folder: Path) -> list[Path]:
    """Go by the files' names, since a recorder that crashed leaves no metadata."""
    names = {each.name for each in folder.iterdir()}
    # A file that was still being compressed is there twice.
    names -= {f'{name}.zstd' for name in names}
    matches = ([pattern.fullmatch(name) for pattern in _STORAGE_NAMES] for name in sorted(names))
    found = [match for first, second in matches if (match := first or second)]
    if not found:
        raise UserError(f'{folder} is not a bag: it has no .mcap, .db3 or .bag file')
    parts = {int(match['part'] or -1): folder / match[0] for match in found}
    if len({match.group('stem', 'storage') for match in found}) > 1 or len(parts) < len(found):
        listed = ', '.join(match[0] for match in found[:5])
        raise UserError(f'{folder} holds several bags ({listed}); give one of them')
    return [parts[number] for number in sorted(parts)]


def _open(path: Path, magic: bytes, recover_in: Path | None) -> StorageFile:
    if magic == mcap_file.MAGIC:
        return mcap_file.McapFile(path, recover=recover_in is not None)
    if magic == sqlite_file.MAGIC:
        return sqlite_file.SqliteFile(path, recover_in)
    return ros1_file.UnindexedRos1File(path) if recover_in else ros1_file.Ros1File(path)


def _extent(storage: StorageFile) -> str:
    count = sum(channel.count for channel in storage.channels.values())
    if not count:
        return 'it holds no whole message'
    last_ns = max(time_ns for _, time_ns, _ in storage.messages(storage.channels))
    seconds, nanoseconds = divmod(last_ns, 1_000_000_000)
    return f'read {count} whole messages, the last recorded at {seconds}.{nanoseconds:09d} s'


def listed_counts(path: Path) -> dict[str, int]:
    """Return the count of each topic's messages as metadata.yaml gives it, if there is one."""
    try:
        metadata = _metadata(path.parent if path.name == 'metadata.yaml' else path)
        return {
            str(each['topic_metadata']['name']): int(each['message_count'])
            for each in metadata['topics_with_message_count']
        }
    except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError):
        return {}


def _listed_in_metadata(folder: Path) -> list[Path]:
    try:
        return [folder / Path(name).name for name in _metadata(folder)['relative_file_paths']]
    except (OSError, yaml.YAMLError, KeyError, TypeError):
        return []  # the storage files hold all that is needed


def _metadata(folder: Path) -> Any:
    return yaml.safe_load((folder / 'metadata.yaml').read_bytes())['rosbag2_bagfile_information']


def _start_of(path: Path) -> bytes:
    with path.open('rb') as file:
        return file.read(16)
