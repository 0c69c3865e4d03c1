"""Parses field paths such as `markers[marker_id=7].pose`, and checks them against a type.

A path is parsed once, into steps that are then applied to every message. docs/inputs.md has the
syntax.
"""

import re
import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from ..core.errors import InvalidRotation, UserError
from ..messages.description import FieldName, FieldType, Message, list_type, plain_number
from ..settings.kinds import read_truth

_NAME = r'[A-Za-z]\w{0,199}'
_INTEGER = r'-?\d{1,18}'
_TOKEN = re.compile(
    # .pose
    rf'\.(?P<name>{_NAME})'
    # [0]
    rf'|\[\s*(?P<index>{_INTEGER})\s*\]'
    # [3:6]
    rf'|\[(?P<slice>\s*(?:{_INTEGER}\s*)?(?::\s*(?:{_INTEGER}\s*)?){{1,2}})\]'
    # [header.frame_id=left], which is called a selection
    rf'|\[\s*(?P<key>{_NAME}(?:\.{_NAME}|\[{_INTEGER}\])*)\s*=(?P<value>[^\]\n]{{0,500}})\]',
    re.ASCII,
)
_COMMA = re.compile(r'\s*,\s*')
_KEY_PARSERS: dict[str, Callable[[str], object]] = {
    'integer': int,
    'float': float,
    'bool': read_truth,
}


class NoOrientation(InvalidRotation):
    """An Imu that marks its orientation as missing."""


class Getter(NamedTuple):
    """A function that gets something from a message, and the fields to decode for it."""

    get: Callable[[Message], Message]
    fields: set[FieldName]


class Step(NamedTuple):
    """One move from a part of a message to a field, an element or a slice of that part."""

    source: FieldType  # the part that the step starts at
    source_name: FieldName
    take: Callable[[Message], Message]  # returns None if the part has no such element


@dataclass
class FieldPath:
    """The steps from a whole message to one part of it, the target."""

    target: FieldType
    name: FieldName = ()  # of the target
    steps: list[Step] = field(default_factory=list)
    consulted: set[FieldName] = field(default_factory=set)  # other fields that the steps read
    text: str = ''  # as the user wrote it, with a dot before the first name too
    is_imu_orientation: bool = False
    ends_in_slice: bool = False

    @property
    def fields(self) -> set[FieldName]:
        """All that has to be decoded to read the whole target."""
        return {self.name, *self.consulted}

    def add_step(self, take: Callable[[Message], Message], target: FieldType) -> None:
        self.steps.append(Step(self.target, self.name, take))
        self.target = target

    def step_back(self) -> None:
        """Drop the last step, so that the part that it started at is the target."""
        last = self.steps.pop()
        self.target = last.source
        self.name = last.source_name

    def getter(self) -> Callable[[Message], Message]:
        """Return a function from a message to the target, or to None if an element is missing."""
        takes = [step.take for step in self.steps]
        if takes and all(isinstance(take, attrgetter) for take in takes):
            return attrgetter('.'.join(self.name))  # the same in one call

        def get(message: Message) -> Message:
            for take in takes:
                message = take(message)
                if message is None:
                    break
            return message

        return get


def with_selection(field: str, choice: str) -> str:
    """Return a `field` that reads only the messages with a choice such as header.frame_id=left."""
    return f'[{choice}]{_with_leading_dot(field)}'


def components_in_order(field: str) -> str:
    """Return a `field` that reads a quaternion message as plain numbers: q.x, q.y, q.z, q.w."""
    return ', '.join(f'{field}.{name}'.removeprefix('.') for name in 'xyzw')


def parse_paths(text: str, root: FieldType, ignore_covariance: bool = False) -> list[FieldPath]:
    """Parse paths separated by commas, or raise UserError. An empty one is the whole message."""
    paths = [FieldPath(root)]
    rest = _with_leading_dot(text)
    while rest:
        if comma := _COMMA.match(rest):
            paths.append(FieldPath(root))
            rest = f'.{rest[comma.end() :]}'
        elif token := _TOKEN.match(rest):
            _add_token(paths[-1], token, root, ignore_covariance)
            rest = rest[token.end() :]
        else:
            raise UserError(
                f'cannot read {reprlib.repr(rest.lstrip(".") or text)}; a path looks like '
                'pose.orientation, poses[0], data[3:6] or transforms[child_frame_id=tool0]'
            )
    return paths


def _with_leading_dot(text: str) -> str:
    """Give a path's first name the dot that every later name has."""
    if not text or text.startswith('['):
        return text
    return f'.{text}'


def _add_token(
    path: FieldPath, token: re.Match[str], root: FieldType, ignore_covariance: bool
) -> None:
    is_at_message = path.target is root and root.is_message
    element = path.target.element
    if token['name']:
        _add_attribute(path, token['name'], ignore_covariance)
    elif token['key'] and is_at_message:
        _add_message_selection(path, token['key'], token['value'])
    elif element is None:
        raise UserError(f'{reprlib.repr(token[0])} needs a list, but {path.target.name} is not one')
    elif token['index']:
        _add_index(path, element, int(token['index']))
    elif token['slice']:
        _add_slice(path, element, token['slice'])
    elif (first_step := _step_beside_keys(path, element, token['key'])) is not None:
        _add_parallel_selection(path, element, first_step, token['key'], token['value'])
    else:
        _add_element_selection(path, element, token['key'], token['value'])
    path.ends_in_slice = bool(token['slice'])
    path.text += token[0]


def _add_attribute(path: FieldPath, name: str, ignore_covariance: bool) -> None:
    part = path.target
    if part.element is not None:
        raise UserError(f'{part.name} is a list; choose with [0] or [key=value] before .{name}')
    if name not in part.fields:
        fields = ', '.join(part.fields) or 'no fields'
        raise UserError(f'{part.name} has no field {name}; it has {fields}')
    take: Callable[[Message], Message] = attrgetter(name)
    if name == 'orientation' and part.part('orientation_covariance').is_number_list:
        path.is_imu_orientation = True
        if not ignore_covariance:
            take = _imu_orientation
            path.consulted.add((*path.name, 'orientation_covariance'))
    path.add_step(take, part.fields[name])
    path.name += (name,)


def _imu_orientation(imu: Message) -> Message:
    covariance = imu.orientation_covariance
    if len(covariance) and covariance[0] == -1:
        raise NoOrientation('no orientation', 'orientation_covariance[0] is -1')
    return imu.orientation


def _add_index(path: FieldPath, element: FieldType, index: int) -> None:
    length = path.target.length
    if length is not None and not -length <= index < length:
        raise UserError(f'{path.target.name} has no element {index}')

    def take(items: Message) -> Message:
        return items[index] if -len(items) <= index < len(items) else None

    path.add_step(take, element)


def _add_slice(path: FieldPath, element: FieldType, text: str) -> None:
    numbers = [int(each) if each.strip() else None for each in text.split(':')]
    bounds = slice(*numbers)
    if bounds.step == 0:
        raise UserError(f'the step of [{text}] must not be 0')
    length = None
    if path.target.length is not None:
        length = len(range(path.target.length)[bounds])
    if length == 0:
        raise UserError(f'[{text}] selects no element of {path.target.name}')
    path.add_step(lambda items: items[bounds], list_type(element, length))


def _add_message_selection(path: FieldPath, key: str, text: str) -> None:
    """Add a step such as [id=7] at the start of a path, which passes only matching messages."""
    find, key_name = _search(path.target, key, text, label=key)
    path.consulted.add(key_name)

    def take(message: Message) -> Message:
        return None if find((message,)) is None else message

    path.add_step(take, path.target)


def _add_element_selection(path: FieldPath, element: FieldType, key: str, text: str) -> None:
    """Add a step such as markers[id=7], where each element holds its own key."""
    find, key_name = _search(element, key, text, label=key)
    path.consulted.add(path.name + key_name)
    path.add_step(lambda items: _element(items, find(items)), element)


def _step_beside_keys(path: FieldPath, element: FieldType, key: str) -> int | None:
    """Find a key that names no field of the elements, but a second list beside or above theirs.

    Return the index of the last step that starts at a message with that list, or None.
    """
    list_name, _, _ = key.partition('.')
    if path.ends_in_slice or list_name in element.fields:
        return None
    for index in reversed(range(len(path.steps))):
        if path.steps[index].source.part(list_name).element is not None:
            return index
    return None


def _add_parallel_selection(
    path: FieldPath, element: FieldType, first_step: int, key: str, text: str
) -> None:
    """Add a step such as position[name=elbow], where the keys are in a parallel list.

    It has to start at the message that holds the keys, so it replaces the steps from there on.
    """
    from_holder = path.steps[first_step]
    list_name, _, inner_key = key.partition('.')
    key_element = from_holder.source.part(list_name).element
    assert key_element is not None
    find, key_name = _search(key_element, inner_key, text, label=key)
    path.consulted.add((*from_holder.source_name, list_name, *key_name))
    name_in_holder = path.name[len(from_holder.source_name) :]
    take_items = FieldPath(path.target, name_in_holder, path.steps[first_step:]).getter()
    take_keys = attrgetter(list_name)

    def take(holder: Message) -> Message:
        items = take_items(holder)
        return None if items is None else _element(items, find(take_keys(holder)))

    path.steps[first_step:] = [from_holder._replace(take=take)]
    path.target = element


def _element(items: Message, index: int | None) -> Message:
    return None if index is None or index >= len(items) else items[index]


class _Search(NamedTuple):
    """Finds the first element of a list whose key has a certain value."""

    find: Callable[[Message], int | None]  # from the list to the index
    key_name: FieldName  # within an element


def _search(element: FieldType, key: str, text: str, label: str) -> _Search:
    """Return the search for `key`=`text`. `label` is the key as the user wrote it."""
    (path,) = parse_paths(key, element, ignore_covariance=True)
    wanted = _wanted_values(path.target.name, text.strip().strip('"\''), label)
    take_key = path.getter()
    is_byte = path.target.code in ('b', 'B')  # rclpy may give it as bytes

    def find(items: Message) -> int | None:
        for index, value in enumerate(map(take_key, items)):
            if is_byte:
                value = plain_number(value)
            if value in wanted:
                return index
        return None

    return _Search(find, path.name)


def _wanted_values(type_name: str, text: str, label: str) -> tuple[object, ...]:
    """Return the values of a key that match the text of a selection."""
    if type_name == 'string':
        if label.endswith('frame_id'):  # ROS 1 frames may have a leading slash, which tf ignores
            bare = text.lstrip('/')
            return bare, f'/{bare}'
        return (text,)
    if type_name not in _KEY_PARSERS:
        raise UserError(f'{label} is a {type_name}; select by a number or a string')
    try:
        return (_KEY_PARSERS[type_name](text),)
    except ValueError:
        raise UserError(
            f'{label} is of type {type_name}, and {reprlib.repr(text)} is not'
        ) from None
