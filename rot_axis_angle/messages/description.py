"""The structure of a message type."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

# An object of rclpy or rosbags, or a part of one. Its type is known only at run time.
Message: TypeAlias = Any
# The names that lead to a field, such as ('poses', 'orientation'). Lists have no part in it.
FieldName = tuple[str, ...]

LITTLE_ENDIAN_CDR = b'\0\1\0\0'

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


def plain_number(value: Message) -> float:
    """Return a Python number. numpy's may have only single precision, and rclpy has bytes."""
    if isinstance(value, (bytes, str)):
        return ord(value) if isinstance(value, str) else int.from_bytes(value, 'big', signed=True)
    number: float = value.item() if hasattr(value, 'item') else value
    return number


def plain_numbers(values: Message) -> Sequence[float]:
    if type(values) is tuple:
        return values
    return values.tolist() if hasattr(values, 'tolist') else [plain_number(each) for each in values]
