"""A stream's output topics, and what their messages hold."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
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
    # The message without its header, given the settings and whether the sample has a velocity.
    # `variables` computes its VARIABLEs.
    contents: Callable[[StreamSettings, bool], Mapping[str, object]]
    variables: Callable[[TrackedSample], tuple[float, ...]]


def _joint_state(sample: TrackedSample) -> tuple[float, ...]:
    angle = sample.axis_angle[3]
    return (angle,) if sample.velocity is None else (angle, sample.velocity[0])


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
    lambda *_: {
        'layout': {'dim': [{'label': 'x,y,z,angle', 'size': 4, 'stride': 4}]},
        'data': [VARIABLE] * 4,
    },
    lambda sample: sample.axis_angle,
)
AXIS = Output(
    'axis',
    'geometry_msgs/msg/Vector3Stamped',
    lambda *_: {'vector': _XYZ},
    lambda sample: sample.axis_angle[:3],
)
QUATERNION = Output(
    'quaternion',
    'geometry_msgs/msg/QuaternionStamped',
    lambda *_: {'quaternion': dict.fromkeys('xyzw', VARIABLE)},
    _unit_quaternion,
)
ANGLE = Output(
    'angle',
    'sensor_msgs/msg/JointState',
    lambda settings, has_velocity: {
        'name': [settings.joint_name or settings.name],
        'position': [VARIABLE],
        'velocity': [VARIABLE] * has_velocity,
    },
    _joint_state,
)
ANGULAR_VELOCITY = Output(
    'angular_velocity',
    'geometry_msgs/msg/Vector3Stamped',
    lambda *_: {'vector': _XYZ},
    lambda sample: sample.velocity[1:] if sample.velocity else (),
)
OUTPUTS = (
    AXIS_ANGLE,
    AXIS,
    ANGLE,
    Output(
        'rotation_vector',
        'geometry_msgs/msg/Vector3Stamped',
        lambda *_: {'vector': _XYZ},
        _rotation_vector,
    ),
    Output(
        'marker',
        'visualization_msgs/msg/Marker',
        # Type and action are left at 0, which are ARROW and ADD.
        lambda settings, _: {
            'ns': settings.name,
            'pose': {'orientation': {'w': 1.0}},
            'scale': {'x': 0.02, 'y': 0.05, 'z': 0.1},  # shaft width, head width, head length
            'color': {'r': 1.0, 'g': 0.5, 'a': 1.0},
            'points': [{}, _XYZ],
        },
        lambda sample: sample.axis_angle[:3],
    ),
    QUATERNION,
    ANGULAR_VELOCITY,
)


def outputs_of(settings: StreamSettings) -> list[Output]:
    if settings.owner:
        return []
    return [each for each in OUTPUTS if settings.velocity or each is not ANGULAR_VELOCITY]


def output_serializer(
    output: Output, message_type: FieldType, settings: StreamSettings
) -> Callable[[TrackedSample, int], bytes]:
    """Return a function that serializes a sample, or gives no bytes if it has no such message.

    The function also takes the stamp for a sample that has none.
    """
    variables = output.variables
    if not message_type.has_header:
        write = message_writer(message_type, output.contents(settings, False))
        return lambda sample, _: write(variables(sample))
    own_frame = settings.body_frame if output is ANGULAR_VELOCITY else ''

    def new_writer(has_velocity: bool, frame_id: str) -> MessageWriter:
        header = {
            'stamp': {'sec': VARIABLE, 'nanosec': VARIABLE},
            'frame_id': own_frame or frame_id,
        }
        contents = output.contents(settings, has_velocity)
        return message_writer(message_type, {'header': header, **contents})

    plain, with_velocity = (lru_cache(64)(partial(new_writer, each)) for each in (False, True))

    def serialize(sample: TrackedSample, now_ns: int) -> bytes:
        if not (numbers := variables(sample)):
            return b''
        stamp = divmod(now_ns if sample.stamp_ns is None else sample.stamp_ns, 1_000_000_000)
        writer_for = plain if sample.velocity is None else with_velocity
        return writer_for(sample.frame_id)(stamp + numbers)

    return serialize
