"""Parses field paths such as `markers[marker_id=7].pose`, and checks them against a type."""

import re
import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from ..core.errors import InvalidRotation, UserError
from ..messages.description import FieldName, FieldType, Message, list_type, plain_number
from ..settings.kinds import read_truth

_NAME, _INTEGER = r'[A-Za-z]\w{0,199}', r'-?\d{1,18}'
_TOKEN = re.compile(
    rf'\.(?P<name>{_NAME})'
    rf'|\[\s*(?P<index>{_INTEGER})\s*\]'
    rf'|\[(?P<slice>\s*(?:{_INTEGER}\s*)?(?::\s*(?:{_INTEGER}\s*)?){{1,2}})\]'
    rf'|\[\s*(?P<key>{_NAME}(?:\.{_NAME}|\[{_INTEGER}\])*)\s*=(?P<value>[^\]\n]{{0,500}})\]',
    re.ASCII,
)
_COMMA = re.compile(r'\s*,\s*')
_KEY_PARSERS: dict[str, Callable[[str], object]] = {
    'integer': int,
    'float': float,
    'bool': read_truth,
}


class Step(NamedTuple):
    """One move into a message. `take` returns None if the message has no such element."""

    source: FieldType
    source_name: FieldName
    take: Callable[[Message], Message]


@dataclass
class FieldPath:
    target: FieldType
    name: FieldName = ()
    steps: list[Step] = field(default_factory=list)
    consulted: set[FieldName] = field(default_factory=set)  # other fields that the steps read
    is_imu_orientation: bool = False
    ends_in_slice: bool = False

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
    return f'[{choice}]{"" if field.startswith("[") or not field else "."}{field}'


def fits_in_a_path(text: str) -> bool:
    """Tell whether a selection can name this value."""
    return bool(text) and text.isprintable() and ']' not in text and text == text.strip(' "\'')


def parse_paths(text: str, root: FieldType, ignore_covariance: bool = False) -> list[FieldPath]:
    """Parse paths separated by commas, or raise UserError. An empty one is the whole message."""
    paths = [FieldPath(root)]
    rest = f'.{text}' if text and not text.startswith('[') else text
    while rest:
        path = paths[-1]
        if comma := _COMMA.match(rest):
            paths.append(FieldPath(root))
            rest = f'.{rest[comma.end() :]}'
            continue
        token = _TOKEN.match(rest)
        if token is None:
            raise UserError(
                f'cannot read {reprlib.repr(rest.lstrip(".") or text)}; a path looks like '
                'pose.orientation, poses[0], data[3:6] or transforms[child_frame_id=tool0]'
            )
        if token['name']:
            _add_attribute(path, token['name'], ignore_covariance)
        elif token['key'] and path.target is root and root.is_message:
            _add_message_selector(path, token['key'], token['value'])
        elif path.target.element is None:
            raise UserError(
                f'{reprlib.repr(token[0])} needs a list, but {path.target.name} is not one'
            )
        elif token['index']:
            _add_index(path, path.target.element, int(token['index']))
        elif token['slice']:
            _add_slice(path, path.target.element, token['slice'])
        else:
            _add_selector(path, path.target.element, token['key'], token['value'])
        path.ends_in_slice, rest = bool(token['slice']), rest[token.end() :]
    return paths


def _advance(path: FieldPath, take: Callable[[Message], Message], target: FieldType) -> None:
    path.steps.append(Step(path.target, path.name, take))
    path.target = target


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
    _advance(path, take, part.fields[name])
    path.name += (name,)


class NoOrientation(InvalidRotation):
    """An Imu that marks its orientation as missing."""


def _imu_orientation(imu: Message) -> Message:
    covariance = imu.orientation_covariance
    if len(covariance) and covariance[0] == -1:
        raise NoOrientation('no orientation', 'orientation_covariance[0] is -1')
    return imu.orientation


def _add_index(path: FieldPath, element: FieldType, index: int) -> None:
    length = path.target.length
    if length is not None and not -length <= index < length:
        raise UserError(f'{path.target.name} has no element {index}')
    _advance(
        path, lambda items: items[index] if -len(items) <= index < len(items) else None, element
    )


def _add_slice(path: FieldPath, element: FieldType, text: str) -> None:
    bounds = slice(*(int(each) if each.strip() else None for each in text.split(':')))
    if bounds.step == 0:
        raise UserError(f'the step of [{text}] must not be 0')
    length = path.target.length and len(range(path.target.length)[bounds])
    if length == 0:
        raise UserError(f'[{text}] selects no element of {path.target.name}')
    _advance(path, lambda items: items[bounds], list_type(element, length))


def _add_message_selector(path: FieldPath, key: str, text: str) -> None:
    find, consulted = _finder(path.target, key, text, key)
    path.consulted.update(consulted)
    _advance(path, lambda message: None if find((message,)) is None else message, path.target)


def _add_selector(path: FieldPath, element: FieldType, key: str, text: str) -> None:
    list_name, _, inner_key = key.partition('.')
    owner = path.steps[-1] if path.steps and not path.ends_in_slice else None
    key_element = owner and owner.source.part(list_name).element
    if owner is None or key_element is None or list_name in element.fields:
        find, consulted = _finder(element, key, text, key)
        path.consulted.update(path.name + name for name in consulted)
        _advance(path, lambda items: _element(items, find(items)), element)
        return

    # The keys are in a parallel list, so this step starts at the message that holds both lists.
    find, consulted = _finder(key_element, inner_key, text, key)
    path.consulted.update((*owner.source_name, list_name, *name) for name in consulted)
    take_items, take_keys = owner.take, attrgetter(list_name)
    path.steps[-1] = owner._replace(
        take=lambda message: _element(take_items(message), find(take_keys(message)))
    )
    path.target = element


def _element(items: Message, index: int | None) -> Message:
    return None if index is None or index >= len(items) else items[index]


def _finder(
    element: FieldType, key: str, text: str, label: str
) -> tuple[Callable[[Message], int | None], set[FieldName]]:
    """Return a search for the first element whose key is `text`, and the fields that it reads."""
    (path,) = parse_paths(key, element, ignore_covariance=True)
    kind, text = path.target.name, text.strip().strip('"\'')
    take = path.getter()
    wanted: tuple[object, ...]
    if kind == 'string':
        # ROS 1 frames may have a leading slash, which tf ignores.
        bare = text.lstrip('/')
        wanted = (bare, f'/{bare}') if label.endswith('frame_id') else (text,)
    elif kind in _KEY_PARSERS:
        try:
            wanted = (_KEY_PARSERS[kind](text),)
        except ValueError:
            raise UserError(f'{label} is of type {kind}, and {reprlib.repr(text)} is not') from None
    else:
        raise UserError(f'{label} is a {kind}; select by a number or a string')
    is_byte = path.target.code in ('b', 'B')

    def find(items: Message) -> int | None:
        for index, value in enumerate(map(take, items)):
            if (plain_number(value) if is_byte else value) in wanted:
                return index
        return None

    return find, {path.name}
