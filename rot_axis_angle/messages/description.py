"""The structure of a message type."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

# An object of rclpy or rosbags, or a part of one. Its type is known only at run time.
Message: TypeAlias = Any

# The primitives of .msg and .idl files, and their codes in the struct module.
_CODES = {
    **dict.fromkeys(('bool', 'boolean'), '?'),
    **dict.fromkeys(('float32', 'float'), 'f'),
    **dict.fromkeys(('float64', 'double'), 'd'),
    **dict.fromkeys(('int8', 'byte', 'octet'), 'b'),
    **dict.fromkeys(('uint8', 'char'), 'B'),
    **{'int16': 'h', 'uint16': 'H', 'int32': 'i', 'uint32': 'I', 'int64': 'q', 'uint64': 'Q'},
    'string': 's',
}


@dataclass(frozen=True)
class FieldType:
    """A message with `fields`, a list with an `element`, or a primitive."""

    name: str  # for a primitive: float, integer, bool or string
    fields: Mapping[str, 'FieldType'] = field(default_factory=dict)
    element: 'FieldType | None' = None
    length: int | None = None  # of a list, if the type fixes it
    code: str = ''  # of a primitive; empty for rare ones such as wstring

    @property
    def is_message(self) -> bool:
        return '/' in self.name and self.element is None

    @property
    def is_number(self) -> bool:
        return self.name in ('float', 'integer')

    @property
    def is_number_list(self) -> bool:
        return self.element is not None and self.element.is_number

    @property
    def is_time(self) -> bool:
        return self.has('integer', 'sec', 'nanosec')

    @property
    def has_header(self) -> bool:
        header = self.part('header')
        return header.part('stamp').is_time and header.has('string', 'frame_id')

    def part(self, name: str) -> 'FieldType':
        """Return a field's type, or an empty type if there is no such field."""
        return self.fields.get(name, _ABSENT)

    def has(self, primitive: str, *names: str) -> bool:
        return all(self.part(name).name == primitive for name in names)


_ABSENT = FieldType('')


def primitive_type(name: str) -> FieldType:
    code = _CODES.get(name, '')
    if 'float' in name or 'double' in name:
        return FieldType('float', code=code)
    if 'string' in name:
        return FieldType('string', code=code)
    return FieldType('bool' if code == '?' else 'integer', code=code)


def list_type(element: FieldType, length: int | None) -> FieldType:
    return FieldType(f'{element.name}[{length or ""}]', element=element, length=length)
