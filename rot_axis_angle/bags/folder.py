"""Finds the storage files of a bag, from its metadata.yaml or else from their names."""

import os
import re
from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import yaml

from ..core.errors import UserError
from .storage import Warn

_METADATA = 'metadata.yaml'
_MAX_NAMES_SHOWN = 5  # in an error or a warning

_ACTIVE = '.active'  # ends the name of the file that ROS 1's recorder has not closed
_SUFFIXES = r'\.(?P<storage>mcap|db3|bag)(\.zstd|\.active)?'
_FILE_NAME_PATTERNS = (
    # The newest rosbag2 puts the number first, and each file's own time last:
    # 3_drive_2026_06_01-10_00_00.mcap
    re.compile(rf'(?P<number>\d+)_(?P<stem>.*)_\d{{4}}_\d\d_\d\d-\d\d_\d\d_\d\d{_SUFFIXES}'),
    # drive_3.mcap, or drive.mcap
    re.compile(rf'(?P<stem>.*?)(_(?P<number>\d+))?{_SUFFIXES}'),
)
# ROS 1 ends the stem with each file's own time: drive_2026-06-01-10-00-00_3.bag
_ROS1_TIME = re.compile(r'\d{4}(-\d\d){5}$')
_NO_NUMBER = -1


class _Part(NamedTuple):
    """What the name of a storage file says about its place in a split bag."""

    file_name: str
    stem: str  # the same for all files of one bag, apart from ROS 1's time
    storage: str  # mcap, db3 or bag
    number: int


def storage_paths(path: Path, recover: bool, warn: Warn) -> list[Path]:
    """Return a bag's files in the order of recording.

    `path` is a folder, its metadata.yaml or a single file. With `recover`, a missing file is only
    a warning.
    """
    if not path.exists():
        raise UserError(f'{path} does not exist; give the path of a bag folder or file')
    path = _folder_of(path)
    if not path.is_dir():
        return [path]

    listed = _paths_in_metadata(path)
    if not listed:  # a recorder that crashed leaves no metadata
        return _paths_by_name(path, warn)
    missing = [each.name for each in listed if not os.path.isfile(each)]
    if missing:
        shown = ', '.join(missing[:_MAX_NAMES_SHOWN])
        problem = f'{path} lacks {shown}, which its metadata.yaml lists'
        if not recover:
            raise UserError(f'{problem}; restore that, or add --recover to read the rest')
        warn(problem)
    return [each for each in listed if each.name not in missing]


def compressed_bag(path: Path) -> tuple[Path, str] | None:
    """Return the folder and the storage's id of a bag whose metadata says that it is compressed."""
    folder = _folder_of(path)
    if _value_in_metadata(folder, 'compression_format'):
        return folder, str(_value_in_metadata(folder, 'storage_identifier'))
    return None


def has_metadata_beside(file: Path) -> bool:
    """Tell whether the recorder ended well, since only then does rosbag2 write metadata.yaml."""
    return any(each.with_name(_METADATA).exists() for each in (file, file.resolve()))


def listed_counts(path: Path) -> dict[str, int]:
    """Return the count of each topic's messages as metadata.yaml gives it, if there is one."""
    counts = {}
    for topic in _list_in_metadata(_folder_of(path), 'topics_with_message_count'):
        match topic:
            case {'topic_metadata': {'name': str(name)}, 'message_count': int(count)} if count >= 0:
                counts[name] = count
            case _:
                return {}
    return counts


def _folder_of(path: Path) -> Path:
    """Return the folder of a bag that is given by its metadata.yaml. Any other path stays."""
    return path.parent if path.name == _METADATA else path


def _paths_in_metadata(folder: Path) -> list[Path]:
    paths = []
    for name in _list_in_metadata(folder, 'relative_file_paths'):
        if not isinstance(name, str) or Path(name).name in ('', '..'):
            return []
        paths.append(folder / Path(name).name)
    return paths


def _list_in_metadata(folder: Path, key: str) -> list[object]:
    value = _value_in_metadata(folder, key)
    return value if isinstance(value, list) else []


def _value_in_metadata(folder: Path, key: str) -> object:
    """Return None if metadata.yaml is missing or bad. The storage files then serve."""
    try:
        metadata = yaml.safe_load((folder / _METADATA).read_bytes())
        return metadata['rosbag2_bagfile_information'][key]
    except Exception:  # PyYAML lets errors of its values through, such as that of a wrong date
        return None


def _paths_by_name(folder: Path, warn: Warn) -> list[Path]:
    """Return a folder's storage files in the order of their numbers. They must be of one bag."""
    names = {each.name for each in folder.iterdir()}
    # A file that was still being compressed is there twice, and only the plain one is whole.
    names -= {f'{name}.zstd' for name in names}
    parts = [part for name in sorted(names) if (part := _parse_file_name(name))]
    if not parts:
        raise UserError(f'{folder} is not a bag: it has no .mcap, .db3 or .bag file')

    closed = [part for part in parts if not part.file_name.endswith(_ACTIVE)]
    active = [part for part in parts if part not in closed]
    # An active file joins the closed ones only as a numbered part of their bag.
    if active and _are_one_bag(closed) and not _are_numbered_parts(parts):
        warn(f'{folder} also holds {_listed(active)}; give such a file by itself to read it')
        parts = closed
    if not _are_one_bag(parts):
        raise UserError(f'{folder} holds several bags ({_listed(parts)}); give one of them')

    parts.sort(key=attrgetter('number'))
    for earlier, later in pairwise(parts):
        if later.number > earlier.number + 1:
            warn(f'{folder} has no part between {earlier.file_name} and {later.file_name}')
    return [folder / part.file_name for part in parts]


def _are_one_bag(parts: list[_Part]) -> bool:
    names_agree = len({(part.stem, part.storage) for part in parts}) == 1
    numbers_differ = len({part.number for part in parts}) == len(parts)
    return (names_agree and numbers_differ) or _are_numbered_parts(parts)


def _are_numbered_parts(parts: list[_Part]) -> bool:
    """Tell whether these are parts of one split bag. Any times must rise with the numbers."""
    numbers = {part.number for part in parts}
    if _NO_NUMBER in numbers or len(numbers) < len(parts):
        return False
    names = {(_ROS1_TIME.sub('', part.stem), part.storage) for part in parts}
    stems = [part.stem for part in sorted(parts, key=attrgetter('number'))]
    return len(names) == 1 and stems == sorted(stems)


def _listed(parts: list[_Part]) -> str:
    return ', '.join(part.file_name for part in parts[:_MAX_NAMES_SHOWN])


def _parse_file_name(name: str) -> _Part | None:
    """Return None if it is not the name of a storage file."""
    for pattern in _FILE_NAME_PATTERNS:
        if match := pattern.fullmatch(name):
            number = int(match['number']) if match['number'] else _NO_NUMBER
            return _Part(name, match['stem'], match['storage'], number)
    return None
