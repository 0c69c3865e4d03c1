"""Finds the parts of a message type that look like rotations."""

from collections.abc import Iterator

from ..core.formats import FORMATS
from ..messages.description import FieldType
from .multi_array import is_multi_array

# Types that hold several matrices, of which one is the rotation. ROS 1 spells it in capitals.
_OBVIOUS_FIELDS = {'sensor_msgs/msg/CameraInfo': ('r', 'R')}


def is_quaternion(field_type: FieldType) -> bool:
    return field_type.has('float', *'xyzw')


def is_vector(field_type: FieldType) -> bool:
    return field_type.has('float', *'xyz') and not is_quaternion(field_type)


def named_parts_fit(field_type: FieldType, format: str) -> bool:
    """Tell whether this is a message with x, y, z and perhaps w that `format` can read."""
    if is_quaternion(field_type):
        return format == 'auto' or FORMATS[format].sizes == (4,)
    return is_vector(field_type) and FORMATS[format].sizes == (3,)


def rotation_paths(field_type: FieldType, format: str, path: str = '') -> Iterator[str]:
    """Yield the path of each part that looks like a rotation in `format`."""
    element = field_type.element
    if (
        named_parts_fit(field_type, format)
        or is_multi_array(field_type)
        or (element and element.name == 'float' and field_type.length in FORMATS[format].sizes)
    ):
        yield path.lstrip('.')
    elif element is not None:
        key = 'child_frame_id=FRAME' if 'child_frame_id' in element.fields else '0'
        yield from rotation_paths(element, format, f'{path}[{key}]')
    else:
        for name, part in field_type.fields.items():
            if 'covariance' not in name and name in _OBVIOUS_FIELDS.get(field_type.name, (name,)):
                yield from rotation_paths(part, format, f'{path}.{name}')
