"""Finds the .msg, .action or .idl files that may define a type such as lab_msgs/msg/Attitude."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path


def interface_of(type_name: str) -> str:
    """Return the name that the type's file has: an action's feedback is defined in the action."""
    return type_name.removesuffix('_Feedback') if '/action/' in type_name else type_name


def given_files(type_name: str, folders: Sequence[Path]) -> Iterator[Path]:
    """Yield the type's files from each folder that has its package's name, at any depth."""
    package, _, _ = type_name.partition('/')
    if not package.isidentifier():  # the name comes from the bag, and must not be a wildcard
        return
    for folder in folders:
        is_in_package = package in folder.resolve().parts[-2:]  # the package, or its folder msg
        for package_folder in [folder] if is_in_package else sorted(folder.rglob(package)):
            yield from _source_files(type_name, package_folder)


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
    """A .msg or .action file may be in any folder of its package."""
    _, _, short_name = interface_of(type_name).rpartition('/')
    if not short_name.isidentifier():  # as in `given_files`
        return []
    suffix = '.action' if '/action/' in type_name else '.msg'
    return sorted(filter(Path.is_file, folder.rglob(short_name + suffix)))
