"""The kinds of value that a setting can take, and how each is read from text.

A value is first read and then checked. Reading is needed because flags are text, and
`ros2 param set` sends `1e-6` and `[0, 0.5, 1]` as strings. The checks that AxisTracker needs too
are in `tracking/checks.py`.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ..core.errors import UserError
from ..tracking import checks
from ..tracking.checks import BAD_VALUE_ERRORS, Check, require

# The spellings that ROS 2's YAML parser takes.
_TRUE = ('true', 'yes', 'on', 'y')
_FALSE = ('false', 'no', 'off', 'n')


def _unchanged(value: object) -> object:
    return value


class Kind(NamedTuple):
    """A check, together with the way to read its values from text."""

    allowed: str  # as in Check
    normal_form: Callable[[Any], Any]  # as in Check
    read: Callable[[object], object] = _unchanged  # turns text into a value, and passes others on
    holds_numbers: bool = False

    def checked(self, value: object, setting: str, *, is_keyword: bool = False) -> Any:
        """Return a parameter's or flag's value in normal form, or raise UserError.

        With `is_keyword`, the value is an argument of a Python function instead.
        """
        try:
            if not is_keyword:
                self._require_parameter_type(value)
            return self.normal_form(self.read(value))
        except BAD_VALUE_ERRORS:
            raise UserError(f'{setting} {checks.requirement(self.allowed, value)}') from None

    def accepts(self, value: object) -> bool:
        try:
            self.checked(value, setting='')
        except UserError:
            return False
        return True

    def _require_parameter_type(self, value: object) -> None:
        """Refuse a ROS parameter that is not set, or that is a bool where a number belongs.

        Python counts True as 1. But ROS reads words such as `on` as true, and `max_gap: on` does
        not mean one second.
        """
        require(value is not None)
        if self.holds_numbers:
            items = value if isinstance(value, (list, tuple)) else [value]
            require(not any(isinstance(item, bool) for item in items))


def choice(names: Sequence[str], allowed: str = '') -> Kind:
    """Return the kind that takes one of `names`. `allowed` replaces the list of them in texts."""
    check = checks.one_of(names)
    return word(check._replace(allowed=allowed or check.allowed))


def word(check: Check) -> Kind:
    """Return the kind that takes the check's words, in capitals or not."""
    return Kind(check.allowed, check.normal_form, _read_word)


def number(check: Check, infinity_means: str = '') -> Kind:
    """Return the kind that takes the check's numbers, or their text."""
    allowed = check.allowed
    if infinity_means:
        allowed += f', or .inf for {infinity_means}'
    return Kind(allowed, check.normal_form, _read_number, holds_numbers=True)


def _vector(check: Check) -> Kind:
    return Kind(check.allowed, check.normal_form, _read_numbers, holds_numbers=True)


def _read_word(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def _read_number(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = value.lower().replace('.inf', 'inf')
    return float.fromhex(text) if '0x' in text else float(text)  # ROS reads 0x10 as 16


def _read_list(value: object) -> list[object]:
    """Return the items of a collection, or of text such as '[a, b]' or 'a b'."""
    if isinstance(value, str):
        return re.findall(r'[^\s,\[\]]+', value)
    if not isinstance(value, Iterable):
        raise TypeError
    return list(value)


def _read_numbers(value: object) -> object:
    if not isinstance(value, Iterable):
        return value
    return [_read_number(item) for item in _read_list(value)]


def read_truth(text: str) -> bool:
    """Read a word such as true or off, or raise ValueError."""
    spelling = text.lower()
    require(spelling in _TRUE + _FALSE)
    return spelling in _TRUE


def _read_switch(value: object) -> object:
    try:
        return read_truth(str(value))
    except ValueError:
        return _read_number(value)  # the bag commands get a file's 1 and 0 as text


def _text(value: object) -> str:
    require(isinstance(value, str))
    return str(value)


def _message_type(value: object) -> str:
    """Return '', 'auto' or a full name: sensor_msgs/Imu becomes sensor_msgs/msg/Imu."""
    text = _text(value)
    if text.lower() in ('', 'auto'):
        return text.lower()
    match = re.fullmatch(r'([a-z]\w*)/(?:(msg|action|srv)/)?([A-Z]\w*)', text, re.ASCII)
    if match is None:
        raise ValueError
    package, folder, name = match.groups()
    return f'{package}/{folder or "msg"}/{name}'


def _text_or_nothing(value: object) -> str:
    return value if isinstance(value, str) else ''


def fits_in_a_path(text: str) -> bool:
    """Tell whether a selection in `field` can name this value."""
    survives_parsing = ']' not in text and text == text.strip(' "\'')
    return bool(text) and text.isprintable() and survives_parsing


def is_ros2_topic(name: str) -> bool:
    return bool(re.fullmatch(r'(~/|/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*', name, re.ASCII))


def _topic(value: object) -> str:
    """Allow a topic of ROS 2 or of a bag, which may hold names such as ROS 1's /vicon/3dr/pose."""
    name = _text(value)
    is_absolute_or_empty = bool(re.fullmatch(r'(/[^\s/]+)*', name))
    require(is_ros2_topic(name) or is_absolute_or_empty)
    return name


def _stream_names(value: object) -> tuple[str, ...]:
    names = tuple(map(_text, _read_list(value)))
    require(len(names) > 0)
    require(len(set(names)) == len(names))
    require(all(name.isascii() and name.isidentifier() for name in names))
    return names


TEXT = Kind('text (quote it if it looks like a number)', _text)
# Stacks give robot_description to every node, so a node that does not use it takes any value.
URDF_TEXT = Kind('the text of a URDF', _text_or_nothing)
SWITCH = Kind(checks.SWITCH.allowed, checks.SWITCH.normal_form, _read_switch)
VECTOR = _vector(checks.VECTOR)
DIRECTION = _vector(checks.DIRECTION)
MESSAGE_TYPE = Kind('auto, or a type such as geometry_msgs/msg/PoseStamped', _message_type)
NAMES = Kind(
    'a list of different names, made of letters, digits and _, with no digit first', _stream_names
)
TOPIC = Kind('a topic name such as /imu/data', _topic)
STREAM_OR_TOPIC = Kind('the name of a stream or of a topic', _topic)
