"""Notices a topic on which the messages of several bodies alternate."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..messages.description import FieldName, FieldType, Message, plain_number
from ..tracking.advice import Advice, SettingNames
from .field_path import FieldPath, fits_in_a_path, parse_paths, with_selection

MAX_BODIES = 200  # a field with more values is a counter
_ID_NAME = re.compile(r'child_frame_id|(\w+_)?id')
_FIRST_INDEX = re.compile(r'(.*?)\[\s*-?\d+\s*\]')
# A single message with another value causes one return, and is not worth a warning.
_RETURNS = 3


class _Key(NamedTuple):
    name: str
    path: FieldPath
    is_in_element: bool


class MixedBodies(Advice):
    """Watches one field of the message, or of a list's element that is chosen by position."""

    def __init__(self, field: str, key: _Key) -> None:
        self.key, self._field, self.is_in_element = key.name, field, key.is_in_element
        self.is_text = key.path.target.name == 'string'
        self._get = key.path.getter()
        self._last: object = None
        self._values: dict[object, None] = {}
        self._returns = 0

    @property
    def values(self) -> list[str]:
        texts = (each if isinstance(each, str) else plain_number(each) for each in self._values)
        return list(filter(fits_in_a_path, map(str, texts)))

    def observe(self, message: Message) -> None:
        value = self._get(message)
        if value == self._last or len(self._values) > MAX_BODIES:
            return
        self._last = value
        self._returns += value in self._values
        self._values[value] = None
        self.count = max(self._returns - _RETURNS + 1, 0) * (len(self._values) <= MAX_BODIES)

    def text(self, names: SettingNames) -> str:
        values = self.values or ['VALUE']
        choice = f'{self.key}={values[0]}'
        field = with_selection(self._field, choice)
        if self.is_in_element:
            field = _FIRST_INDEX.sub(lambda match: f'{match[1]}[{choice}]', self._field, count=1)
        return (
            f'messages alternate between the {self.key} {", ".join(values[:5])}; to follow one '
            f'body, {names.remedy("field", repr(field))}'
        )


def watch_bodies(field: str, message_type: FieldType, fields: set[FieldName]) -> list[MixedBodies]:
    """Return a watcher for each field that may tell bodies apart, and add it to `fields`."""
    keys = list(_keys(message_type, '', False))
    if indexed := _FIRST_INDEX.match(field.partition(',')[0]):
        keys += _keys(message_type, indexed[0], True)
    for key in keys:
        fields.update((key.path.name, *key.path.consulted))
    return [MixedBodies(field, key) for key in keys]


def _keys(message_type: FieldType, prefix: str, is_in_element: bool) -> Iterator[_Key]:
    if prefix.count('[') != prefix.count(']'):  # the index was part of a selection's key
        return
    part = parse_paths(prefix, message_type)[0].target
    names = [
        name
        for name, each in part.fields.items()
        if each.name in ('integer', 'string') and _ID_NAME.fullmatch(name)
    ]
    for name in names + ['header.frame_id'] * part.has_header:
        (path,) = parse_paths(f'{prefix}.{name}' if prefix else name, message_type)
        yield _Key(name, path, is_in_element)
