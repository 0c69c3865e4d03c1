"""A stream's output topics, and what their messages hold."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from math import hypot
from typing import NamedTuple

from ..messages.cdr_writer import VARIABLE, MessageWriter, message_writer
from ..messages.description import FieldType
from ..settings.table import StreamSettings
from .samples import TrackedSample

_XYZ = dict.fromkeys('xyz', VARIABLE)


class Output(NamedTuple):
    topic: str
    type_name: str
    # The message without its header. `variables` computes its VARIABLEs.
    contents: Callable[[StreamSettings], Mapping[str, object]]
    variables: Callable[[TrackedSample], tuple[float, ...]]


def _rotation_vector(sample: TrackedSample) -> tuple[float, ...]:
    x, y, z, angle = sample.axis_angle
    return x * angle, y * angle, z * angle


def _unit_quaternion(sample: TrackedSample) -> tuple[float, ...]:
    x, y, z, w = sample.quaternion_xyzw
    length = hypot(x, y, z, w)
    return x / length, y / length, z / length, w / length


AXIS_ANGLE = Output(
    'axis_angle',
    'std_msgs/msg/Float64MultiArray',
    lambda _: {
        'layout': {'dim': [{'label': 'x,y,z,angle', 'size': 4, 'stride': 4}]},
        'data': [VARIABLE] * 4,
    },
    lambda sample: sample.axis_angle,
)
AXIS = Output(
    'axis',
    'geometry_msgs/msg/Vector3Stamped',
    lambda _: {'vector': _XYZ},
    lambda sample: sample.axis_angle[:3],
)
QUATERNION = Output(
    'quaternion',
    'geometry_msgs/msg/QuaternionStamped',
    lambda _: {'quaternion': dict.fromkeys('xyzw', VARIABLE)},
    _unit_quaternion,
)
OUTPUTS = (
    AXIS_ANGLE,
    AXIS,
    Output(
        'angle',
        'sensor_msgs/msg/JointState',
        lambda settings: {'name': [settings.joint_name or settings.name], 'position': [VARIABLE]},
        lambda sample: sample.axis_angle[3:],
    ),
    Output(
        'rotation_vector',
        'geometry_msgs/msg/Vector3Stamped',
        lambda _: {'vector': _XYZ},
        _rotation_vector,
    ),
    Output(
        'marker',
        'visualization_msgs/msg/Marker',
        # Type and action are left at 0, which are ARROW and ADD.
        lambda settings: {
            'ns': settings.name,
            'pose': {'orientation': {'w': 1.0}},
            'scale': {'x': 0.02, 'y': 0.05, 'z': 0.1},  # shaft width, head width, head length
            'color': {'r': 1.0, 'g': 0.5, 'a': 1.0},
            'points': [{}, _XYZ],
        },
        lambda sample: sample.axis_angle[:3],
    ),
    QUATERNION,
)


def output_serializer(
    output: Output, message_type: FieldType, settings: StreamSettings
) -> Callable[[TrackedSample, int], bytes]:
    """Return a function that serializes a sample. It also takes the stamp for one that has none."""
    contents, variables = output.contents(settings), output.variables
    if not message_type.has_header:
        write = message_writer(message_type, contents)
        return lambda sample, _: write(variables(sample))

    @lru_cache(maxsize=64)
    def writer_for(frame_id: str) -> MessageWriter:
        header = {'stamp': {'sec': VARIABLE, 'nanosec': VARIABLE}, 'frame_id': frame_id}
        return message_writer(message_type, {'header': header, **contents})

    def serialize(sample: TrackedSample, now_ns: int) -> bytes:
        stamp = divmod(now_ns if sample.stamp_ns is None else sample.stamp_ns, 1_000_000_000)
        return writer_for(sample.frame_id)(stamp + variables(sample))

    return serialize
