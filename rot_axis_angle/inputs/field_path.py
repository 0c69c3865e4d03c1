"""Field paths such as `markers[marker_id=7].pose`, checked against a type and parsed once."""

import re
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from ..core.errors import InvalidRotation, UserError
from ..messages.description import FieldType, Message
from ..settings.kinds import SWITCH

_NAME = r'[A-Za-z]\w*'
_TOKEN = re.compile(
    rf'\.(?P<name>{_NAME})'
    r'|\[\s*(?P<index>-?\d+)\s*\]'
    rf'|\[\s*(?P<key>{_NAME}(?:\.{_NAME})*)\s*=(?P<value>[^\]]*)\]'
)
_KEY_PARSERS: dict[str, Callable[[str], object]] = {
    'integer': int,
    'float': float,
    'bool': SWITCH.parse,
}


class Step(NamedTuple):
    """One move into a message. `take` returns None where the message has no such element."""

    source: FieldType
    take: Callable[[Message], Message]
    target: FieldType


def parse_path(path: str, part: FieldType) -> list[Step]:
    """Return the steps along `path` from a message of `part`, or raise UserError."""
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
            step = _attribute(part, token['name'])
        elif part.element is None:
            raise UserError(f'{token[0]!r} needs a list, but {part.name} is not one')
        elif token['index']:
            step = Step(part, _indexer(part, int(token['index'])), part.element)
        else:
            step = Step(part, _selector(part.element, token['key'], token['value']), part.element)
        steps.append(step)
        part, rest = step.target, rest[token.end() :]
    return steps


def _attribute(part: FieldType, name: str) -> Step:
    if part.element is not None:
        raise UserError(f'{part.name} is a list; choose with [0] or [key=value] before .{name}')
    if name not in part.fields:
        raise UserError(
            f'{part.name} has no field {name}; it has {", ".join(part.fields) or "no fields"}'
        )
    is_imu = name == 'orientation' and 'orientation_covariance' in part.fields
    return Step(part, _imu_orientation if is_imu else attrgetter(name), part.fields[name])


def _imu_orientation(imu: Message) -> Message:
    if imu.orientation_covariance[0] == -1:
        raise InvalidRotation(
            'no orientation', 'orientation_covariance[0] is -1; this IMU needs a fusion filter'
        )
    return imu.orientation


def _indexer(part: FieldType, index: int) -> Callable[[Message], Message]:
    if part.length is not None and not -part.length <= index < part.length:
        raise UserError(f'{part.name} has no element {index}')
    return lambda items: items[index] if -len(items) <= index < len(items) else None


def _selector(element: FieldType, key: str, text: str) -> Callable[[Message], Message]:
    kind = parse_path(key, element)[-1].target
    text = text.strip().strip('"\'')
    wanted: tuple[object, ...]
    if kind.name == 'string':
        # ROS 1 frames may carry a leading slash, which tf ignores.
        bare = text.lstrip('/')
        wanted = (bare, f'/{bare}') if key.endswith('frame_id') else (text,)
    elif kind.name in ('integer', 'float', 'bool'):
        parse: Callable[[str], object] = _KEY_PARSERS[kind.name]
        try:
            wanted = (parse(text),)
        except ValueError:
            raise UserError(f'{key} is of type {kind.name}, and {text!r} is not') from None
    else:
        raise UserError(f'{key} is a {kind.name}; select by a number or a string')
    value_of = attrgetter(key)
    return lambda items: next((item for item in items if value_of(item) in wanted), None)
