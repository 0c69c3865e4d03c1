"""Notices a topic on which the messages of several bodies alternate.

The sign is an id or a frame that keeps coming back to an earlier value: left, right, left, right.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..messages.description import FieldType, Message, plain_number
from ..settings.kinds import fits_in_a_path
from ..tracking.findings import Facts, Watcher
from .field_path import FieldPath, parse_paths, with_selection
from .rotation_search import join_path

MAX_BODIES = 200  # a field with more values is a counter
# A single message with another value causes one return, and is not worth a warning.
_RETURNS_TO_WARN = 3
_VALUES_IN_WARNING = 5
_ID_NAME = re.compile(r'child_frame_id|(\w+_)?id')
# A path up to its first index, such as markers[0] of markers[0].pose.
_FIRST_INDEX = re.compile(r'(?P<list>.*?)\[\s*-?\d+\s*\]')


class _Key(NamedTuple):
    """A field that may tell bodies apart."""

    name: str  # as a selection would give it
    path: FieldPath  # from the whole message
    is_in_element: bool  # it belongs to a list's element that `field` chooses by position


class MixedBodies(Watcher):
    """Watches one key for returns to an earlier value. `field` is the stream's setting."""

    kind = 'mixed bodies'

    def __init__(self, field: str, key: _Key) -> None:
        self.key = key.name
        self.is_in_element = key.is_in_element
        self.is_text = key.path.target.name == 'string'
        self.fields = key.path.fields  # those that `observe` reads
        self._field = field
        self._get_value = key.path.getter()
        self._last: object = None
        self._seen: dict[object, None] = {}  # a set that keeps its order
        self._returns = 0

    @property
    def values(self) -> list[str]:
        """The values so far that a selection can name, in the order of their first message."""
        texts = [each if isinstance(each, str) else str(plain_number(each)) for each in self._seen]
        return [text for text in texts if fits_in_a_path(text)]

    def observe(self, message: Message) -> None:
        value = self._get_value(message)
        if value == self._last or len(self._seen) > MAX_BODIES:
            return
        self._last = value
        if value in self._seen:
            self._returns += 1
        else:
            self._seen[value] = None
        if len(self._seen) > MAX_BODIES:
            self.count = 0
        else:
            self.count = max(self._returns - _RETURNS_TO_WARN + 1, 0)

    def facts(self) -> Facts:
        values = self.values or ['VALUE']
        return {
            'key': self.key,
            'values': ', '.join(values[:_VALUES_IN_WARNING]),
            'path': self._field_that_selects(values[0]),
        }

    def _field_that_selects(self, value: str) -> str:
        """Return the `field` for one body: [id=7].pose for pose, or tags[id=7] for tags[0]."""
        choice = f'{self.key}={value}'
        if not self.is_in_element:
            return with_selection(self._field, choice)
        return _FIRST_INDEX.sub(lambda match: f'{match["list"]}[{choice}]', self._field, count=1)


def watch_bodies(field: str, message_type: FieldType) -> list[MixedBodies]:
    """Return a watcher for each key of the message, and of the element that `field` chooses."""
    keys = list(_keys(message_type, prefix=''))
    first_path, _, _ = field.partition(',')
    if indexed := _FIRST_INDEX.match(first_path):
        element_path = indexed[0]
        is_within_selection = element_path.count('[') != element_path.count(']')
        if not is_within_selection:  # as the index in detections[results[0].id=7] is
            keys += _keys(message_type, prefix=element_path)
    return [MixedBodies(field, key) for key in keys]


def _keys(message_type: FieldType, prefix: str) -> Iterator[_Key]:
    """Yield the ids and then the frame of the element at `prefix`, or of the whole message."""
    part = parse_paths(prefix, message_type)[0].target
    names = [
        name
        for name, field in part.fields.items()
        if field.name in ('integer', 'string') and _ID_NAME.fullmatch(name)
    ]
    if part.has_header:
        names.append('header.frame_id')
    for name in names:
        (path,) = parse_paths(join_path(prefix, name), message_type)
        yield _Key(name, path, is_in_element=bool(prefix))
