"""Field paths such as `markers[marker_id=7].pose`, checked against a type and parsed once."""

import re
from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from ..core.errors import InvalidRotation, UserError
from ..settings.kinds import SWITCH
from .shapes import BOOLEAN, FLOAT, INTEGER, STRING, Shape

_NAME = r'[A-Za-z]\w*'
_TOKEN = re.compile(
    rf'\.(?P<name>{_NAME})'
    r'|\[\s*(?P<index>-?\d+)\s*\]'
    rf'|\[\s*(?P<key>{_NAME}(?:\.{_NAME})*)\s*=(?P<value>[^\]]*)\]'
)


class Step(NamedTuple):
    """One move into a message. `take` returns None where the message has no such element."""

    source: Shape
    take: Callable[[Any], Any]
    target: Shape


def parse_path(path: str, shape: Shape) -> list[Step]:
    """Return the steps along `path` from a message of `shape`, or raise UserError."""
    steps = []
    rest = f'.{path}' if path else ''
    while rest:
        token = _TOKEN.match(rest)
        if token is None:
            raise UserError(
                f'cannot read {rest.lstrip(".") or rest!r}; a path looks like pose.orientation, '
                'poses[0] or transforms[child_frame_id=tool0]'
            )
        if token['name']:
            step = _attribute(shape, token['name'])
        elif shape.element is None:
            raise UserError(f'{token[0]!r} needs a list, and {shape.name} is none')
        elif token['index']:
            step = Step(shape, _indexer(shape, int(token['index'])), shape.element)
        else:
            step = Step(
                shape, _selector(shape.element, token['key'], token['value']), shape.element
            )
        steps.append(step)
        shape, rest = step.target, rest[token.end() :]
    return steps


def _attribute(shape: Shape, name: str) -> Step:
    if shape.element is not None:
        raise UserError(f'{shape.name} is a list; choose with [0] or [key=value] before .{name}')
    if name not in shape.fields:
        raise UserError(
            f'{shape.name} has no field {name}; it has {", ".join(shape.fields) or "no fields"}'
        )
    is_imu = name == 'orientation' and 'orientation_covariance' in shape.fields
    return Step(shape, _imu_orientation if is_imu else attrgetter(name), shape.fields[name])


def _imu_orientation(imu: Any) -> Any:
    if imu.orientation_covariance[0] == -1:
        raise InvalidRotation(
            'no orientation', 'orientation_covariance[0] is -1; this IMU needs a fusion filter'
        )
    return imu.orientation


def _indexer(shape: Shape, index: int) -> Callable[[Any], Any]:
    if shape.length is not None and not -shape.length <= index < shape.length:
        raise UserError(f'{shape.name} has no element {index}')
    return lambda items: items[index] if -len(items) <= index < len(items) else None


def _selector(element: Shape, key: str, text: str) -> Callable[[Any], Any]:
    kind = parse_path(key, element)[-1].target
    text = text.strip().strip('"\'')
    wanted: tuple[Any, ...]
    if kind == STRING:
        # ROS 1 frames may carry a leading slash, which tf ignores.
        bare = text.lstrip('/')
        wanted = (bare, f'/{bare}') if key.endswith('frame_id') else (text,)
    elif kind in (INTEGER, FLOAT, BOOLEAN):
        parse: Any = {'integer': int, 'float': float, 'bool': SWITCH.parse}[kind.name]
        try:
            wanted = (parse(text),)
        except ValueError:
            raise UserError(f'{key} is of type {kind.name}, and {text!r} is not') from None
    else:
        raise UserError(f'{key} is a {kind.name}; select by a number or a string')
    value_of = attrgetter(key)
    return lambda items: next((item for item in items if value_of(item) in wanted), None)
