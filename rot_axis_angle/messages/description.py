"""Describes a message type: its fields and their types, as a .msg file gives them.

The node builds a description from rclpy's classes, and a bag from the definitions that it stores.
All other code looks only at the description, so it serves both.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

# An object of rclpy or rosbags, or a part of one. Its type is known only at run time.
Message: TypeAlias = Any
# The names that lead to a field, such as ('poses', 'orientation'). Lists have no part in it.
FieldName = tuple[str, ...]

# ROS 2 serializes messages as CDR. A header of four bytes comes first: two that name the encoding,
# and two of options. The fields follow in order, with no names:
# - A number is aligned to its own size, counted from the end of the header.
# - A string is a uint32 length, and then that many bytes, of which the last is 0.
# - A list is a uint32 length, unless the type fixes it, and then its elements.
# - A nested message is its fields, or one byte if it has none.
CDR_HEADER_SIZE = 4
CDR_LENGTH_SIZE = 4
LITTLE_ENDIAN_CDR = b'\0\1\0\0'  # a whole header
PLAIN_CDR_ENCODINGS = (b'\0\0', b'\0\1')  # big-endian and little-endian

# The primitives of .msg and .idl files, and their codes in the struct module.
_CODES = {
    'bool': '?',
    'boolean': '?',
    'float32': 'f',
    'float': 'f',
    'float64': 'd',
    'double': 'd',
    'int8': 'b',
    'byte': 'b',
    'octet': 'b',
    'uint8': 'B',
    'char': 'B',
    'int16': 'h',
    'uint16': 'H',
    'int32': 'i',
    'uint32': 'I',
    'int64': 'q',
    'uint64': 'Q',
    'string': 's',
}


@dataclass(frozen=True)
class FieldType:
    """The type of a message or of one of its fields. It is one of three kinds:

    - A message has `fields`, and a name such as 'geometry_msgs/msg/Pose'.
    - A list (an array or a sequence) has an `element`, and a name such as 'float[9]' or 'float[]'.
    - A primitive has a `code`, and the name 'float', 'integer', 'bool' or 'string'.
    """

    name: str
    fields: Mapping[str, 'FieldType'] = field(default_factory=dict)
    element: 'FieldType | None' = None
    length: int | None = None  # of a list, if the type fixes it
    code: str = ''  # as in the struct module; empty for a rare primitive such as wstring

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
        """Whether it has the fields of builtin_interfaces/msg/Time."""
        return self.has('integer', 'sec', 'nanosec')

    @property
    def has_header(self) -> bool:
        """Whether it has a field `header` with a stamp and a frame, like std_msgs/msg/Header."""
        header = self.part('header')
        return header.part('stamp').is_time and header.has('string', 'frame_id')

    def part(self, name: str) -> 'FieldType':
        """Return a field's type, or an empty type if there is no such field."""
        return self.fields.get(name, _ABSENT)

    def has(self, primitive: str, *names: str) -> bool:
        """Tell whether all these fields are of one kind, as in `has('float', 'x', 'y', 'z')`."""
        return all(self.part(name).name == primitive for name in names)


_ABSENT = FieldType('')


def primitive_type(name: str) -> FieldType:
    """Describe a primitive, given its name in a .msg or .idl file."""
    code = _CODES.get(name, '')
    if 'float' in name or 'double' in name:
        return FieldType('float', code=code)
    if 'string' in name:
        return FieldType('string', code=code)
    if code == '?':
        return FieldType('bool', code=code)
    return FieldType('integer', code=code)


def list_type(element: FieldType, length: int | None) -> FieldType:
    """Describe an array of a fixed `length`, or with None a sequence."""
    brackets = f'[{length}]' if length else '[]'
    return FieldType(element.name + brackets, element=element, length=length)


def plain_number(value: Message) -> float:
    """Return a field's value as a Python number, whichever library decoded it."""
    if isinstance(value, (bytes, str)):  # rclpy gives an octet as bytes, and a char as text
        return ord(value) if isinstance(value, str) else int.from_bytes(value, 'big', signed=True)
    # A number of numpy's may have only single precision, which would spread through arithmetic.
    number: float = value.item() if hasattr(value, 'item') else value
    return number


def plain_numbers(values: Message) -> Sequence[float]:
    """Return a list field's values as Python numbers, whichever library decoded it."""
    if type(values) is tuple:  # from CdrReader
        return values
    if hasattr(values, 'tolist'):  # a numpy array or an array.array
        numbers: list[float] = values.tolist()
        return numbers
    return [plain_number(each) for each in values]
