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
    """Tell whether a type is like a Vector3. Beside named angles, x, y and z are a position."""
    return part.has('float', *'xyz') and not is_quaternion(part) and not angle_names(part)


def angle_names(part: FieldType) -> tuple[str, ...]:
    """Return the names of a type's three angles, such as roll, pitch and yaw, if it has them."""
    for names in _ANGLE_NAMES:
        if part.has('float', *names):
            return names
    return ()


def rotation_fields(part: FieldType) -> Iterator[tuple[str, FieldType]]:
    """Yield the name and type of each field of a message that may hold a rotation."""
    obvious_names = _OBVIOUS_FIELDS.get(part.name)
    for name, field in part.fields.items():
        if obvious_names is not None and name not in obvious_names:
            continue
        if _NOT_A_ROTATION.fullmatch(name):
            continue
        if is_vector(field) and _NOT_ANGLES.fullmatch(name):
            continue
        yield name, field


def join_path(path: str, name: str) -> str:
    return f'{path}.{name}' if path else name


def rotation_paths(part: FieldType, format: str, path: str = '') -> Iterator[str]:
    """Yield the path of each part that looks like a rotation in `format`.

    `path` leads to `part`. Each result is a value for `field`, such as poses[0].orientation.
    """
    if _is_rotation(part, format):
        yield path
    elif part.element is not None:
        selection = 'child_frame_id=FRAME' if 'child_frame_id' in part.element.fields else '0'
        yield from rotation_paths(part.element, format, f'{path}[{selection}]')
    else:
        if FORMATS[format].sizes == (3,) and angle_names(part):
            yield ', '.join(join_path(path, name) for name in angle_names(part))
        for name, field in rotation_fields(part):
            yield from rotation_paths(field, format, join_path(path, name))


def reads_quaternion(format: str) -> bool:
    """Tell whether a format takes a quaternion message as a quaternion."""
    return format == 'auto' or FORMATS[format].sizes == (4,)


def _is_rotation(part: FieldType, format: str) -> bool:
    sizes = FORMATS[format].sizes
    if is_quaternion(part) and reads_quaternion(format):
        return True
    if is_vector(part) and sizes == (3,):
        return True
    if is_multi_array(part):
        return True
    is_float_list = part.element is not None and part.element.name == 'float'
    return is_float_list and part.length in sizes
