"""Lets ROS arguments mix integers and floats in a list.

ROS 2's parser rejects `[1.5708, 0, 0]`, the natural way to write a mounting. It gets a copy with
decimal points; the user's file stays as it is.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from ..settings.parameter_file import file_bytes


def with_uniform_lists(arguments: Sequence[str], scratch: Path) -> list[str]:
    result = list(arguments)
    for place, flag in enumerate(arguments[:-1], start=1):
        if flag in ('-p', '--param'):
            name, separator, value = arguments[place].partition(':=')
            result[place] = name + separator + (_mended(value) or value)
        elif flag == '--params-file':
            path = Path(arguments[place])
            if mended := _mended(file_bytes(path)):
                copy = scratch / f'{place}-{path.name}'
                copy.write_text(mended, encoding='utf-8')
                result[place] = str(copy)
    return result


def _mended(source: str | bytes) -> str | None:
    """Return the YAML with its mixed lists made all floats, or None if it has none."""
    try:
        events = list(yaml.parse(source, yaml.BaseLoader))
    except yaml.YAMLError:
        return None  # ROS reports it
    integers = list(_integers_among_floats(events))
    for event in integers:
        event.value += '.0'
    return str(yaml.emit(events)).strip() if integers else None


def _integers_among_floats(events: list[Any]) -> Iterator[Any]:
    items: list[Any] = []
    for event in events:
        if isinstance(event, yaml.ScalarEvent):
            items.append(event)
            continue
        if isinstance(event, yaml.SequenceEndEvent):
            integers = [each for each in items if re.fullmatch(r'[-+]?\d+', each.value)]
            if len(integers) < len(items) and not any(each.style for each in items):
                yield from integers
        items = []
