"""Lets ROS arguments mix integers and floats in a list.

ROS 2's parser rejects `[1.5708, 0, 0]`, which is the natural way to write a mounting. It is given
a copy with decimal points, and the user's file stays as it is.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml

from ...core.errors import UserError
from ...settings.parameter_file import parse_events, read_events

# The limits on the digits keep an integer within 64 bits.
_INTEGER = re.compile(r'[-+]?(\d{1,18}|0[xX][\da-fA-F]{1,15})')
_FLOAT = re.compile(r'[-+]?((\d+\.\d*|\.\d+|\d+(?=e))(e[-+]?\d+)?|\.?inf|\.?nan)', re.IGNORECASE)


def with_uniform_lists(arguments: Sequence[str], scratch: Path) -> list[str]:
    """Return arguments that ROS accepts. The copies of files go into the folder `scratch`."""
    result = list(arguments)
    for place in range(1, len(arguments)):
        flag = arguments[place - 1]
        if flag in ('-p', '--param'):
            result[place] = _uniform_assignment(arguments[place])
        elif flag == '--params-file':
            path = Path(arguments[place])
            text = _rewritten(read_events(path))
            if text:
                copy = scratch / f'{place}-{path.name}'  # two files may have the same name
                copy.write_text(text, encoding='utf-8')
                result[place] = str(copy)
    return result


def _uniform_assignment(assignment: str) -> str:
    """Turn `name:=[1.5, 0]` into `name:=[1.5, 0.0]`."""
    name, _, value = assignment.partition(':=')
    try:
        text = _rewritten(parse_events(value, name))
    except UserError:  # ROS reports a bad value itself
        return assignment
    return f'{name}:={text}' if text else assignment


def _rewritten(events: list[yaml.Event]) -> str | None:
    """Return the YAML with only floats in its mixed lists, or None if it has no such list."""
    integers = list(_integers_among_floats(events))
    if not integers:
        return None
    for event in integers:
        base = 16 if 'x' in event.value.lower() else 10
        event.value = f'{int(event.value, base)}.0'
    return str(yaml.emit(events)).strip()


def _integers_among_floats(events: list[yaml.Event]) -> Iterator[yaml.ScalarEvent]:
    """Yield the integers of each list that holds only numbers, and at least one float."""
    items: list[yaml.ScalarEvent] = []  # the latest scalars in a row
    for event in events:
        if isinstance(event, yaml.ScalarEvent):
            items.append(event)
            continue
        has_quoted_item = any(item.style for item in items)
        if isinstance(event, yaml.SequenceEndEvent) and not has_quoted_item:
            integers = [each for each in items if _INTEGER.fullmatch(each.value)]
            floats = [each for each in items if _FLOAT.fullmatch(each.value)]
            if floats and len(integers) + len(floats) == len(items):
                yield from integers
        items = []
