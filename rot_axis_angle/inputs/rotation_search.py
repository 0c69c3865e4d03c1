"""Finds the parts of a message type that look like rotations."""

import re
from collections.abc import Iterator

from ..core.formats import FORMATS
from ..messages.description import FieldType
from .multi_array import is_multi_array

# Types that hold several matrices, of which one is the rotation. ROS 1 spells it in capitals.
_OBVIOUS_FIELDS = {'sensor_msgs/msg/CameraInfo': ('r', 'R')}
# Fields that have the size of a rotation, but are read only if the user names them.
_NOT_A_ROTATION = re.compile(r'.*(covariance|inertia).*')
_NOT_ANGLES = re.compile(
    r'position|translation|scale|linear|force|torque|.*(velocity|acceleration)'
)
_ANGLE_NAMES = (('roll', 'pitch', 'yaw'), ('rx', 'ry', 'rz'))


def is_quaternion(part: FieldType) -> bool:
    return part.has('float', *'xyzw')


def is_vector(part: FieldType) -> bool:
    """Beside named angles, x, y and z are a position."""
    return part.has('float', *'xyz') and not is_quaternion(part) and not angle_names(part)


def angle_names(part: FieldType) -> tuple[str, ...]:
    return next((names for names in _ANGLE_NAMES if part.has('float', *names)), ())


def rotation_fields(part: FieldType) -> Iterator[tuple[str, FieldType]]:
    """Yield the fields of a message that may hold a rotation."""
    for name, field in part.fields.items():
        if name in _OBVIOUS_FIELDS.get(part.name, (name,)) and not (
            _NOT_A_ROTATION.fullmatch(name) or (is_vector(field) and _NOT_ANGLES.fullmatch(name))
        ):
            yield name, field


def join_path(path: str, name: str) -> str:
    return f'{path}.{name}' if path else name


def rotation_paths(part: FieldType, format: str, path: str = '') -> Iterator[str]:
    """Yield the path of each part that looks like a rotation in `format`."""
    element, sizes = part.element, FORMATS[format].sizes
    if (
        (is_quaternion(part) and (format == 'auto' or sizes == (4,)))
        or (is_vector(part) and sizes == (3,))
        or is_multi_array(part)
        or (element and element.name == 'float' and part.length in sizes)
    ):
        yield path
    elif element is not None:
        key = 'child_frame_id=FRAME' if 'child_frame_id' in element.fields else '0'
        yield from rotation_paths(element, format, f'{path}[{key}]')
    else:
        if sizes == (3,) and angle_names(part):
            yield ', '.join(join_path(path, name) for name in angle_names(part))
        for name, field in rotation_fields(part):
            yield from rotation_paths(field, format, join_path(path, name))
