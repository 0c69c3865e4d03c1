"""Finds the storage files of a bag."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from ..core.errors import UserError

_SUFFIXES = r'\.(?P<storage>mcap|db3|bag)(\.zstd)?'
_STORAGE_NAMES = (
    # The newest rosbag2 puts the number first, and each file's own time last.
    re.compile(rf'(?P<part>\d+)_(?P<stem>.*)_\d{{4}}_\d\d_\d\d-\d\d_\d\d_\d\d{_SUFFIXES}'),
    re.compile(rf'(?P<stem>.*?)(_(?P<part>\d+))?{_SUFFIXES}'),
)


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
