"""Reads and writes ROS 2 parameter files without ROS.

A file has a section for each node, or for each pattern of node names:

    /**:
      ros__parameters:
        joint.unwrap: true

It is read as a list of YAML events, so that its size can be checked before anything is built.
"""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import yaml

from ..core.errors import UserError, one_line
from .defaults import PLACEHOLDERS

# These bound the time and the memory that a wrong file, or aliases of aliases, can take.
MAX_FILE_BYTES = 10_000_000
MAX_VALUES = 200_000  # YAML events
MAX_NESTING = 50  # levels of lists and mappings

# Node name pattern -> parameter name -> text, or a list of texts.
Sections = dict[str, dict[str, object]]

_PARAMETERS_KEY = 'ros__parameters'
_NO_ALIASES = 'ROS 2 does not allow YAML aliases; write the values out'
_Loader = getattr(yaml, 'CBaseLoader', yaml.BaseLoader)


def read_sections(paths: Iterable[Path], warn: Callable[[str], None] | None = None) -> Sections:
    """Read files and merge them as ROS does: a pattern keeps the place where it first appeared.

    Values stay text, since each setting knows its own kind. `warn` is as for `parse_events`.
    """
    sections: Sections = {}
    for path in paths:
        leaves = _file_leaves(read_events(path, warn))
        if not leaves or not all(leaf.is_parameter for leaf in leaves):
            raise UserError(
                f'{path} is not a ROS 2 parameter file: put the parameters under "/**:" and then '
                f'"{_PARAMETERS_KEY}:"'
            )
        for keys, value in leaves:
            split = keys.index(_PARAMETERS_KEY)
            pattern = re.sub('/+', '/', '/'.join(keys[:split]))
            name = '.'.join(keys[split + 1 :])
            sections.setdefault(pattern, {})[name] = value
    return sections


def parameters_for(sections: Sections, node: str) -> dict[str, object]:
    """Return the parameters of the node with the full name `node`. Later sections win."""
    found: dict[str, object] = {}
    for pattern, parameters in sections.items():
        if matches(pattern, node):
            found.update(parameters)
    return found


def full_name(pattern: str) -> str:
    """Return a node's name or pattern with one slash at its start, and none at its end."""
    return '/' + pattern.strip('/')


def matches(pattern: str, node: str) -> bool:
    """Tell whether a section's pattern covers a node's full name.

    In a pattern, * stands for one part of the name, and ** for any number of parts.
    """
    names = node.strip('/').split('/')
    covered = {0}  # each number of leading names that the pattern so far can stand for
    for part in pattern.strip('/').split('/'):
        if part == '**':
            covered = set(range(min(covered), len(names) + 1))
        else:
            covered = {n + 1 for n in covered if n < len(names) and part in ('*', names[n])}
        if not covered:
            return False
    return len(names) in covered


def write_parameters(path: Path, parameters: Mapping[str, object]) -> None:
    """Write a file that gives `parameters` to any node."""
    lines = (f'    {yaml_value(name)}: {yaml_value(value)}\n' for name, value in parameters.items())
    path.write_text(f'/**:\n  {_PARAMETERS_KEY}:\n{"".join(lines)}', encoding='utf-8')


def yaml_value(value: object) -> str:
    """Write a value on one line. Text is always quoted, since ROS reads a bare `y` as true."""
    if isinstance(value, (list, tuple)):
        return f'[{", ".join(map(yaml_value, value))}]'
    style = '"' if isinstance(value, str) else None
    return yaml.safe_dump(value, default_style=style, width=MAX_FILE_BYTES).splitlines()[0]


def read_events(path: Path, warn: Callable[[str], None] | None = None) -> list[yaml.Event]:
    """Parse a file as `parse_events` does. Like ROS, read UTF-8, or UTF-16 with a mark."""
    try:
        with path.open('rb') as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UserError(f'cannot read the parameter file {path}: {error.strerror}') from None
    if len(data) > MAX_FILE_BYTES:
        raise UserError(
            f'{path} is over the limit of {MAX_FILE_BYTES / 1e6:g} MB for a parameter file'
        )
    if not data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        _require_utf8(data, path)
    return parse_events(data, str(path), warn)


def _require_utf8(data: bytes, path: Path) -> None:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b'\n', 0, error.start) + 1
        raise UserError(f'{path}, line {line}: the text is not UTF-8; save it as UTF-8') from None


def parse_events(
    source: bytes | str, name: str, warn: Callable[[str], None] | None = None
) -> list[yaml.Event]:
    """Return the events of YAML that is within the limits, or raise UserError with `name` in it.

    Aliases are refused as in ROS. With `warn`, they are written out instead, with one warning.
    """
    collector = _EventCollector(name, allows_aliases=warn is not None)
    try:
        for event in yaml.parse(source, _Loader):
            collector.add(event)
    except (yaml.YAMLError, UnicodeError) as error:
        raise UserError(f'{name} is not valid YAML: {one_line(error)}') from None
    if warn is not None and collector.first_alias is not None:
        line = _line_of(collector.first_alias)
        warn(f'{name}, line {line}: the node cannot read this file, since {_NO_ALIASES}')
    return collector.events


class _OpenCollection(NamedTuple):
    """A list or mapping whose end has not been read yet."""

    anchor: str | None
    start: int  # the index of its first event


class _EventCollector:
    """Collects YAML events within the limits, and replaces each alias by its anchor's events."""

    def __init__(self, name: str, allows_aliases: bool) -> None:
        self.events: list[yaml.Event] = []
        self.first_alias: yaml.AliasEvent | None = None
        self._name = name
        self._allows_aliases = allows_aliases
        self._anchors: dict[str | None, slice] = {}  # where each anchor's events are
        self._open: list[_OpenCollection] = []

    def add(self, event: yaml.Event) -> None:
        if isinstance(event, yaml.AliasEvent):
            added = self._events_behind(event)
            depth = len(self._open) + _deepest_nesting(added)
            if self.first_alias is None:
                self.first_alias = event
        else:
            self._refuse_bare_placeholder(event)
            self._note_anchor_and_nesting(event)
            added = [event]
            depth = len(self._open)
        if depth > MAX_NESTING:
            raise self._error(event, f'the nesting is over the limit of {MAX_NESTING} levels')
        if len(self.events) + len(added) > MAX_VALUES:
            raise self._error(event, f'the file is over the limit of {MAX_VALUES} names and values')
        self.events += added

    def _events_behind(self, alias: yaml.AliasEvent) -> list[yaml.Event]:
        is_merge = getattr(self.events[-1], 'value', '') == '<<'
        if not self._allows_aliases or is_merge or alias.anchor not in self._anchors:
            raise self._error(alias, _NO_ALIASES)
        return self.events[self._anchors[alias.anchor]]

    def _refuse_bare_placeholder(self, event: yaml.Event) -> None:
        """YAML reads {child} at the start of a value as a mapping, with a key and no value."""
        if not isinstance(event, yaml.ScalarEvent) or event.value or event.style:
            return
        start, key = self.events[-2:]
        name = getattr(key, 'value', '')
        if isinstance(start, yaml.MappingStartEvent) and start.flow_style and name in PLACEHOLDERS:
            raise self._error(key, f'ROS 2 needs quotes around a value that starts with {{{name}}}')

    def _note_anchor_and_nesting(self, event: yaml.Event) -> None:
        index = len(self.events)
        if isinstance(event, yaml.CollectionStartEvent):
            self._open.append(_OpenCollection(event.anchor, index))
        elif isinstance(event, yaml.CollectionEndEvent):
            collection = self._open.pop()
            self._anchors[collection.anchor] = slice(collection.start, index + 1)
        elif isinstance(event, yaml.ScalarEvent):
            self._anchors[event.anchor] = slice(index, index + 1)

    def _error(self, event: yaml.Event, problem: str) -> UserError:
        return UserError(f'{self._name}, line {_line_of(event)}: {problem}')


def _line_of(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1


def _deepest_nesting(events: list[yaml.Event]) -> int:
    depth = 0
    deepest = 0
    for event in events:
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
            deepest = max(deepest, depth)
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
    return deepest


class _Leaf(NamedTuple):
    """A text or a list in a file, and the keys of the nested mappings that lead to it."""

    keys: tuple[str, ...]
    value: object

    @property
    def is_parameter(self) -> bool:
        """Whether ros__parameters has a node's name before it, and a parameter's after it."""
        return _PARAMETERS_KEY in self.keys[1:-1]


def _file_leaves(all_events: list[yaml.Event]) -> list[_Leaf]:
    """Return the leaves of every YAML document in a file."""
    leaves: list[_Leaf] = []
    events = iter(all_events)
    for event in events:
        if isinstance(event, yaml.NodeEvent):  # a document's root, whose events `_leaves` uses up
            leaves += _leaves(event, events, keys=())
    return leaves


def _leaves(
    start: yaml.Event, events: Iterator[yaml.Event], keys: tuple[str, ...]
) -> Iterator[_Leaf]:
    """Yield the leaves of the value that begins with `start` and goes on in `events`."""
    if not isinstance(start, yaml.MappingStartEvent):
        yield _Leaf(keys, _value(start, events))
        return
    for key in events:
        if isinstance(key, yaml.MappingEndEvent):
            break
        name = str(_value(key, events))
        yield from _leaves(next(events), events, (*keys, name))


def _value(start: yaml.Event, events: Iterator[yaml.Event]) -> object:
    """Return the text or the list that begins with `start` and goes on in `events`."""
    if isinstance(start, yaml.ScalarEvent):
        return start.value
    items = []
    for event in events:
        if isinstance(event, yaml.CollectionEndEvent):
            break
        items.append(_value(event, events))
    return items
