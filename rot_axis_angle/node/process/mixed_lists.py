"""Lets ROS arguments mix integers and floats in a list.

ROS 2's parser rejects `[1.5708, 0, 0]`, which is the natural way to write a mounting. It is given
a copy with decimal points, and the user's file stays as it is.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import yaml

from ...core.errors import UserError
from ...settings.parameter_file import parse_events, read_events

_INTEGER = re.compile(r'[-+]?(\d{1,18}|0[xX][\da-fA-F]{1,15})')
_FLOAT = re.compile(r'[-+]?((\d+\.\d*|\.\d+|\d+(?=e))(e[-+]?\d+)?|\.?inf|\.?nan)', re.IGNORECASE)


def with_uniform_lists(arguments: Sequence[str], scratch: Path) -> list[str]:
    result = list(arguments)
    for place, flag in enumerate(arguments[:-1], start=1):
        if flag in ('-p', '--param'):
            name, separator, value = arguments[place].partition(':=')
            with suppress(UserError):  # ROS reports a bad value itself
                result[place] = name + separator + (_rewritten(parse_events(value, name)) or value)
        elif flag == '--params-file':
            path = Path(arguments[place])
            if text := _rewritten(read_events(path)):
                copy = scratch / f'{place}-{path.name}'
                copy.write_text(text, encoding='utf-8')
                result[place] = str(copy)
    return result


def _rewritten(events: list[yaml.Event]) -> str | None:
    """Return the YAML with only floats in its mixed lists, or None if it has no such list."""
    integers = list(_integers_among_floats(events))
    for event in integers:
        event.value = f'{int(event.value, 16 if "x" in event.value.lower() else 10)}.0'
    return str(yaml.emit(events)).strip() if integers else None


def _integers_among_floats(events: list[yaml.Event]) -> Iterator[yaml.ScalarEvent]:
    items: list[yaml.ScalarEvent] = []
    for event in events:
        if isinstance(event, yaml.ScalarEvent):
            items.append(event)
            continue
        if isinstance(event, yaml.SequenceEndEvent) and not any(each.style for each in items):
            integers = [each for each in items if _INTEGER.fullmatch(each.value)]
            floats = [each for each in items if _FLOAT.fullmatch(each.value)]
            if floats and len(integers) + len(floats) == len(items):
                yield from integers
        items = []
