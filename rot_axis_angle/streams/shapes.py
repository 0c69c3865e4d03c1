"""A message type's structure, whether rclpy or a bag describes it, and where it holds rotations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from ..settings.table import MATRIX_FORMATS, QUATERNION_FORMATS

MATRIX_SIZES = (9, 12, 16)
# Types that hold several matrices, of which one is the rotation. ROS 1 spells it in capitals.
_OBVIOUS_FIELDS = {'sensor_msgs/msg/CameraInfo': ('r', 'R')}


@dataclass(frozen=True)
class Shape:
    """A message with `fields`, a list with an `element`, or one of the plain values below."""

    name: str
    fields: Mapping[str, 'Shape'] = field(default_factory=dict)
    element: 'Shape | None' = None
    length: int | None = None  # of a list, where the type fixes it

    @property
    def is_numbers(self) -> bool:
        return self.element in (FLOAT, INTEGER)

    @property
    def is_multi_array(self) -> bool:
        return 'dim' in self._part('layout').fields and self._part('data').is_numbers

    @property
    def is_quaternion(self) -> bool:
        return all(self._part(name) == FLOAT for name in 'xyzw')

    @property
    def is_vector(self) -> bool:
        return all(self._part(name) == FLOAT for name in 'xyz') and not self.is_quaternion

    @property
    def has_header(self) -> bool:
        return {'stamp', 'frame_id'} <= self._part('header').fields.keys()

    def _part(self, name: str) -> 'Shape':
        return self.fields.get(name, _ABSENT)


FLOAT, INTEGER, BOOLEAN, STRING, _ABSENT = map(Shape, ('float', 'integer', 'bool', 'string', ''))


def plain_shape(name: str) -> Shape:
    """Return the shape of a primitive, given its name in a .msg or an .idl file."""
    if 'float' in name or 'double' in name:
        return FLOAT
    if 'string' in name:
        return STRING
    return BOOLEAN if name.startswith('bool') else INTEGER


def list_shape(element: Shape, length: int | None) -> Shape:
    return Shape(f'{element.name}[{length or ""}]', element=element, length=length)


def sizes_for(format: str) -> tuple[int, ...]:
    """Return how many bare numbers a format reads."""
    if format in MATRIX_FORMATS:
        return MATRIX_SIZES
    return (4,) if format in QUATERNION_FORMATS else (3,)


def named_parts_fit(shape: Shape, format: str) -> bool:
    """Tell whether `shape` is a message of x, y, z and perhaps w that `format` can read."""
    if shape.is_quaternion:
        return format == 'auto' or format in QUATERNION_FORMATS
    return shape.is_vector and sizes_for(format) == (3,)


def rotation_paths(shape: Shape, format: str, path: str = '') -> Iterator[str]:
    """Yield the path of each part of `shape` that looks like a rotation in `format`."""
    if (
        named_parts_fit(shape, format)
        or shape.is_multi_array
        or (shape.element == FLOAT and shape.length in sizes_for(format))
    ):
        yield path.lstrip('.')
    elif shape.element is not None:
        key = 'child_frame_id=FRAME' if 'child_frame_id' in shape.element.fields else '0'
        yield from rotation_paths(shape.element, format, f'{path}[{key}]')
    else:
        for name, part in shape.fields.items():
            if 'covariance' not in name and name in _OBVIOUS_FIELDS.get(shape.name, (name,)):
                yield from rotation_paths(part, format, f'{path}.{name}')
