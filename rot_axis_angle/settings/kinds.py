"""The kinds of value that a setting can take.

Each kind also accepts text, because flags are text, and `ros2 param set` sends `1e-6` and
`[0, 0.5, 1]` as strings.
"""

import math
import re
import reprlib
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import NamedTuple

from ..core.errors import UserError

# The spellings that ROS 2's YAML parser takes.
_TRUE = ('true', 'yes', 'on', 'y')
_FALSE = ('false', 'no', 'off', 'n')


class Kind(NamedTuple):
    """`parse` returns the value in normal form, or raises ValueError or TypeError."""

    allowed: str
    parse: Callable[[object], object]

    def checked(self, value: object, setting: str) -> object:
        try:
            return self.parse(value)
        except (ValueError, TypeError, OverflowError):
            raise UserError(
                f'{setting} must be {self.allowed}; got {reprlib.repr(value)}'
            ) from None

    def accepts(self, value: object) -> bool:
        try:
            self.parse(value)
        except (ValueError, TypeError, OverflowError):
            return False
        return True


def choice(options: Sequence[str], allowed: str = '') -> Kind:
    def parse(value: object) -> str:
        return options[options.index(_text(value).lower())]

    return Kind(allowed or f'one of {", ".join(options)}', parse)


def number(allowed: str, highest: float, lowest: float = 0) -> Kind:
    def parse(value: object) -> float:
        result = _number(value)
        _require(lowest <= result <= highest)
        return result

    return Kind(allowed, parse)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _text(value: object) -> str:
    _require(isinstance(value, str))
    return str(value)


def _number(value: object) -> float:
    if isinstance(value, str):
        text = value.lower().replace('.inf', 'inf')
        return float.fromhex(text) if '0x' in text else float(text)  # ROS reads 0x10 as 16
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError
    return float(value)


def _items(value: object) -> list[object]:
    if isinstance(value, str):
        return re.findall(r'[^\s,\[\]]+', value)
    if not isinstance(value, Iterable):
        raise TypeError
    return list(value)


def _switch(value: object) -> bool:
    word = str(value).lower()
    _require(word in _TRUE + _FALSE)
    return word in _TRUE


def _count(value: object) -> int:
    result = _number(value)
    _require(1 <= result <= 100_000 and result.is_integer())
    return int(result)


def _vector(value: object) -> tuple[float, float, float]:
    x, y, z = map(_number, _items(value))
    _require(all(map(math.isfinite, (x, y, z))))
    return x, y, z


def _direction(value: object) -> tuple[float, float, float] | None:
    if not _items(value):
        return None
    result = _vector(value)
    _require(any(result))
    return result


def _message_type(value: object) -> str:
    if _text(value).lower() in ('', 'auto'):
        return _text(value).lower()
    match = re.fullmatch(r'([a-z]\w*)/(?:(msg|action|srv)/)?([A-Z]\w*)', _text(value), re.ASCII)
    if match is None:
        raise ValueError
    return f'{match[1]}/{match[2] or "msg"}/{match[3]}'


def is_ros2_topic(name: str) -> bool:
    return bool(re.fullmatch(r'(~/|/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*', name, re.ASCII))


def _topic(value: object) -> str:
    """A bag may hold names that ROS 2 refuses, such as ROS 1's /vicon/3dr/pose."""
    _require(is_ros2_topic(_text(value)) or re.fullmatch(r'(/[^\s/]+)*', _text(value)))
    return _text(value)


def stream_names(value: object) -> tuple[str, ...]:
    names = tuple(map(_text, _items(value)))
    _require(names and len(set(names)) == len(names))
    _require(all(name.isascii() and name.isidentifier() for name in names))
    return names


TEXT = Kind('text (quote it if it looks like a number)', _text)
SWITCH = Kind('true or false', _switch)
COUNT = Kind('a whole number from 1 to 100000', _count)
VECTOR = Kind('three finite numbers', _vector)
DIRECTION = Kind('three finite numbers, not all zero', _direction)
MESSAGE_TYPE = Kind('auto, or a type such as geometry_msgs/msg/PoseStamped', _message_type)
NAMES = Kind(
    'a list of different names, made of letters, digits and _, with no digit first', stream_names
)
TOPIC = Kind('a topic name such as /imu/data', _topic)
STREAM_OR_TOPIC = Kind('the name of a stream or of a topic', _topic)
