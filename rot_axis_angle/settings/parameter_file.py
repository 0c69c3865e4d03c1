"""Reads a ROS 2 parameter file without ROS."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ..core.errors import UserError, one_line

Sections = dict[str, dict[str, Any]]  # node name pattern -> parameter name -> text or list of text

_MARK = 'ros__parameters'


def file_bytes(path: Path) -> bytes:
    """Return bytes, so that the parser finds the encoding from a byte-order mark, as ROS's does."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise UserError(f'cannot read the parameter file {path}: {error.strerror}') from None


def read_sections(path: Path) -> Sections:
    """Return the file's sections in order. Values stay text: each setting knows its own kind."""
    try:
        root = yaml.compose(file_bytes(path), yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise UserError(f'{path} is not valid YAML: {one_line(error)}') from None

    sections: Sections = {}
    for keys, value in _leaves(root, (), path):
        if _MARK not in keys[1:-1]:
            raise UserError(
                f'{path} is no ROS 2 parameter file: put the parameters under "/**:" and then '
                f'"{_MARK}:"'
            )
        split = keys.index(_MARK)
        pattern = '/' + '/'.join(filter(None, (key.strip('/') for key in keys[:split])))
        sections.setdefault(pattern, {})['.'.join(keys[split + 1 :])] = value
    return sections


def parameters_for(sections: Sections, node: str) -> dict[str, Any]:
    """Return the parameters of the node with the full name `node`. Later sections win."""
    return {
        name: value
        for pattern, parameters in sections.items()
        if _matches(pattern, node)
        for name, value in parameters.items()
    }


def write_parameters(path: Path, parameters: Mapping[str, Any]) -> None:
    """Write a file that gives `parameters` to any node."""

    class Dumper(yaml.SafeDumper):
        """Quotes all text and writes no aliases: ROS reads a bare `y` as true, and has none."""

        def ignore_aliases(self, data: Any) -> bool:
            return True

    Dumper.add_representer(
        str, lambda dumper, text: dumper.represent_scalar('tag:yaml.org,2002:str', text, '"')
    )
    path.write_text(yaml.dump({'/**': {_MARK: dict(parameters)}}, Dumper=Dumper))


def _matches(pattern: str, node: str) -> bool:
    wildcards = {'**': r'(/\w+)*', '*': r'/\w+'}
    parts = (wildcards.get(part, '/' + re.escape(part)) for part in pattern[1:].split('/'))
    return re.fullmatch(''.join(parts), node) is not None


def _leaves(node: Any, keys: tuple[str, ...], path: Path) -> Iterator[tuple[tuple[str, ...], Any]]:
    if len(keys) > 50:
        raise UserError(f'{path} refers to itself through a YAML alias; ROS 2 allows no aliases')
    if isinstance(node, yaml.MappingNode):
        for key, child in node.value:
            yield from _leaves(child, (*keys, str(key.value)), path)
    elif isinstance(node, yaml.SequenceNode):
        yield keys, [item.value for item in node.value]
    else:
        yield keys, node and node.value
