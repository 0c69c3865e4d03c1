"""Reads and writes ROS 2 parameter files without ROS."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import accumulate
from pathlib import Path

import yaml

from ..core.errors import UserError, one_line

MAX_FILE_BYTES = 10_000_000
MAX_VALUES = 200_000
MAX_NESTING = 50

# Node name pattern -> parameter name -> text, or a list of texts.
Sections = dict[str, dict[str, object]]

_MARK = 'ros__parameters'
_NO_ALIASES = 'ROS 2 does not allow YAML aliases; write the values out'
_Loader = getattr(yaml, 'CBaseLoader', yaml.BaseLoader)


def read_events(path: Path, warn: Callable[[str], None] | None = None) -> list[yaml.Event]:
    """Parse a file within the limits. Like ROS, the parser reads UTF-8, or UTF-16 with a mark."""
    try:
        with path.open('rb') as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UserError(f'cannot read the parameter file {path}: {error.strerror}') from None
    if len(data) > MAX_FILE_BYTES:
        raise UserError(
            f'{path} is over the limit of {MAX_FILE_BYTES / 1e6:g} MB for a parameter file'
        )
    if not data.startswith((b'\xff\xfe', b'\xfe\xff')):
        try:
            data.decode()
        except UnicodeDecodeError as error:
            line = data.count(b'\n', 0, error.start) + 1
            raise UserError(
                f'{path}, line {line}: the text is not UTF-8; save it as UTF-8'
            ) from None
    return parse_events(data, str(path), warn)


def parse_events(
    source: bytes | str, name: str, warn: Callable[[str], None] | None = None
) -> list[yaml.Event]:
    """Aliases are refused as in ROS. With `warn`, they are written out instead."""
    events: list[yaml.Event] = []
    anchors: dict[str | None, slice] = {}
    opened: list[tuple[str | None, int]] = []  # the anchor and the start of each open collection
    alias_line = 0
    try:
        for event in yaml.parse(source, _Loader):
            line, problem = event.start_mark.line + 1 if event.start_mark else 1, ''
            added, depth = [event], len(opened) + 1
            if isinstance(event, yaml.AliasEvent):
                is_merge = getattr(events[-1], 'value', '') == '<<'
                if warn is None or is_merge or event.anchor not in anchors:
                    raise UserError(f'{name}, line {line}: {_NO_ALIASES}')
                added, alias_line = events[anchors[event.anchor]], alias_line or line
                depth += max(accumulate(map(_nesting, added)))
            elif isinstance(event, yaml.CollectionStartEvent):
                opened.append((event.anchor, len(events)))
            elif isinstance(event, yaml.CollectionEndEvent):
                anchor, start = opened.pop()
                anchors[anchor] = slice(start, len(events) + 1)
            elif isinstance(event, yaml.ScalarEvent):
                anchors[event.anchor] = slice(len(events), len(events) + 1)
            if max(depth - 1, len(opened)) > MAX_NESTING:
                problem = f'the nesting is over the limit of {MAX_NESTING} levels'
            elif len(events) + len(added) > MAX_VALUES:
                problem = f'the file is over the limit of {MAX_VALUES} names and values'
            if problem:
                raise UserError(f'{name}, line {line}: {problem}')
            events += added
    except (yaml.YAMLError, UnicodeError) as error:
        raise UserError(f'{name} is not valid YAML: {one_line(error)}') from None
    if warn is not None and alias_line:
        warn(f'{name}, line {alias_line}: the node cannot read this file, since {_NO_ALIASES}')
    return events


def _nesting(event: yaml.Event) -> int:
    return isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)


def read_sections(paths: Iterable[Path], warn: Callable[[str], None] | None = None) -> Sections:
    """Merge files as ROS does: a pattern keeps the place where it first appeared.

    Values stay text, since each setting knows its own kind.
    """
    sections: Sections = {}
    for path in paths:
        events = iter(read_events(path, warn))
        roots = (each for each in events if isinstance(each, yaml.NodeEvent))
        leaves = [leaf for root in roots for leaf in _leaves(root, events, ())]
        if not leaves or any(_MARK not in keys[1:-1] for keys, _ in leaves):
            raise UserError(
                f'{path} is not a ROS 2 parameter file: put the parameters under "/**:" and then '
                f'"{_MARK}:"'
            )
        for keys, value in leaves:
            split = keys.index(_MARK)
            pattern = re.sub('/+', '/', '/'.join(keys[:split]))
            sections.setdefault(pattern, {})['.'.join(keys[split + 1 :])] = value
    return sections


def full_name(pattern: str) -> str:
    return '/' + pattern.strip('/')


def matches(pattern: str, node: str) -> bool:
    """In a pattern, * stands for one part of a node's full name, and ** for any number."""
    names = node.strip('/').split('/')
    reached = {0}  # how many of the names the pattern so far can account for
    for part in pattern.strip('/').split('/'):
        if part == '**':
            reached = set(range(min(reached, default=len(names) + 1), len(names) + 1))
        else:
            reached = {n + 1 for n in reached if n < len(names) and part in ('*', names[n])}
    return len(names) in reached


def parameters_for(sections: Sections, node: str) -> dict[str, object]:
    """Return the parameters of the node with the full name `node`. Later sections win."""
    return {
        name: value
        for pattern, parameters in sections.items()
        if matches(pattern, node)
        for name, value in parameters.items()
    }


def write_parameters(path: Path, parameters: Mapping[str, object]) -> None:
    """Write a file that gives `parameters` to any node."""
    lines = (f'    {yaml_value(name)}: {yaml_value(value)}\n' for name, value in parameters.items())
    path.write_text(f'/**:\n  {_MARK}:\n{"".join(lines)}', encoding='utf-8')


def yaml_value(value: object) -> str:
    """Write a value on one line. Text is always quoted, since ROS reads a bare `y` as true."""
    if isinstance(value, (list, tuple)):
        return f'[{", ".join(map(yaml_value, value))}]'
    style = '"' if isinstance(value, str) else None
    return yaml.safe_dump(value, default_style=style, width=MAX_FILE_BYTES).splitlines()[0]


def _leaves(
    start: yaml.Event, events: Iterator[yaml.Event], keys: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], object]]:
    if isinstance(start, yaml.MappingStartEvent):
        while not isinstance(key := next(events), yaml.MappingEndEvent):
            name = str(_value(key, events))
            yield from _leaves(next(events), events, (*keys, name))
    else:
        yield keys, _value(start, events)


def _value(start: yaml.Event, events: Iterator[yaml.Event]) -> object:
    if isinstance(start, yaml.ScalarEvent):
        return start.value
    items = []
    while not isinstance(event := next(events), yaml.CollectionEndEvent):
        items.append(_value(event, events))
    return items
