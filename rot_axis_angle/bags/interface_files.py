"""Finds the .msg, .action or .idl files that may define a type such as lab_msgs/msg/Attitude."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

FilesByInterface = Mapping[str, list[Path]]


def interface_of(type_name: str) -> str:
    """Return the name that the type's file has: an action's feedback is defined in the action."""
    return type_name.removesuffix('_Feedback') if '/action/' in type_name else type_name


def files_in(folders: Sequence[Path]) -> FilesByInterface:
    """Find each PACKAGE/msg/*.msg and PACKAGE/action/*.action, at any depth and behind links."""
    found: dict[str, list[Path]] = {}
    visited = set()
    for folder in folders:
        for parent, children, names in os.walk(folder.resolve(), followlinks=True):
            real_parent = os.path.realpath(parent)
            if real_parent in visited:
                children.clear()
                continue
            visited.add(real_parent)
            children.sort()
            for name in names:
                if name.endswith(('.msg', '.action')):
                    path = Path(parent, name)
                    found.setdefault(_interface_in(path), []).append(path)
    return found


def _interface_in(path: Path) -> str:
    """Return a name such as lab_msgs/msg/Attitude, or '' if the file is in no package."""
    kind = path.suffix.removeprefix('.')
    for folder in path.parents:
        if folder.name == kind:
            return f'{_package_name(folder.parent)}/{kind}/{path.stem}'
    return ''


def _package_name(folder: Path) -> str:
    """Return the name in package.xml, since a clone's folder may have another one."""
    try:
        return ElementTree.parse(folder / 'package.xml').findtext('name', folder.name).strip()
    except (OSError, ElementTree.ParseError):
        return folder.name


def installed_files(type_name: str) -> Iterator[Path]:
    """Yield the type's files from the sourced workspaces."""
    package, _, _ = type_name.partition('/')
    for prefix in os.environ.get('AMENT_PREFIX_PATH', '').split(os.pathsep):
        if not prefix:
            continue
        share = Path(prefix, 'share')
        yield from _source_files(type_name, share / package)
        idl_file = share / f'{interface_of(type_name)}.idl'  # always where the name says
        if idl_file.is_file():
            yield idl_file


def _source_files(type_name: str, folder: Path) -> list[Path]:
    """Return the type's .msg or .action files, which may be anywhere in its package's folder."""
    _, _, short_name = interface_of(type_name).rpartition('/')
    if not short_name.isidentifier():  # the name comes from the bag, and must not be a wildcard
        return []
    suffix = '.action' if '/action/' in type_name else '.msg'
    return sorted(filter(Path.is_file, folder.rglob(short_name + suffix)))
