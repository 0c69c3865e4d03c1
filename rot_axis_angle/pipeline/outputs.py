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
_VECTOR_TYPE = 'geometry_msgs/msg/Vector3Stamped'
_CACHED_WRITERS = 128  # a writer is prepared for each frame_id, and this many are kept

_Template = Mapping[str, object]


class Output(NamedTuple):
    """One output topic of a stream."""

    topic: str
    type_name: str
    # Takes the settings, and whether the sample has a velocity. Returns the message without its
    # header, with VARIABLE in place of each number that changes from sample to sample.
    contents: Callable[[StreamSettings, bool], _Template]
    # Returns a sample's numbers for those places, or none if the sample has no such message.
    variables: Callable[[TrackedSample], tuple[float, ...]]
    setting: str = ''  # that turns it on, if it is not always there


def _array_template(settings: StreamSettings, has_velocity: bool) -> _Template:
    dimension = {'label': 'x,y,z,angle', 'size': 4, 'stride': 4}
    return {'layout': {'dim': [dimension]}, 'data': [VARIABLE] * 4}


def _vector_template(settings: StreamSettings, has_velocity: bool) -> _Template:
    return {'vector': _XYZ}


def _quaternion_template(settings: StreamSettings, has_velocity: bool) -> _Template:
    return {'quaternion': dict.fromkeys('xyzw', VARIABLE)}


def _joint_state_template(settings: StreamSettings, has_velocity: bool) -> _Template:
    return {
        'name': [settings.published_joint_name],
        'position': [VARIABLE],
        'velocity': [VARIABLE] if has_velocity else [],
    }


def _arrow_template(settings: StreamSettings, has_velocity: bool) -> _Template:
    # Type and action are left at 0, which are ARROW and ADD.
    return {
        'ns': settings.name,
        'pose': {'orientation': {'w': 1.0}},
        'scale': {'x': 0.02, 'y': 0.05, 'z': 0.1},  # shaft width, head width, head length
        'color': {'r': 1.0, 'g': 0.5, 'a': 1.0},
        'points': [{}, _XYZ],  # from the origin to the tip of the axis
    }


def _axis_angle(sample: TrackedSample) -> tuple[float, ...]:
    return sample.axis_angle


def _axis(sample: TrackedSample) -> tuple[float, ...]:
    x, y, z, _ = sample.axis_angle
    return x, y, z


def _angle_and_rate(sample: TrackedSample) -> tuple[float, ...]:
    _, _, _, angle = sample.axis_angle
    if sample.velocity is None:
        return (angle,)
    rate, _, _, _ = sample.velocity
    return angle, rate


def _rotation_vector(sample: TrackedSample) -> tuple[float, ...]:
    x, y, z, angle = sample.axis_angle
    return x * angle, y * angle, z * angle


def _unit_quaternion(sample: TrackedSample) -> tuple[float, ...]:
    x, y, z, w = sample.quaternion_xyzw
    length = hypot(x, y, z, w)
    return x / length, y / length, z / length, w / length


def _angular_velocity(sample: TrackedSample) -> tuple[float, ...]:
    if sample.velocity is None:
        return ()
    _, x, y, z = sample.velocity
    return x, y, z


def _euler_angles(sample: TrackedSample) -> tuple[float, ...]:
    return sample.euler_angles or ()


AXIS_ANGLE = Output('axis_angle', 'std_msgs/msg/Float64MultiArray', _array_template, _axis_angle)
AXIS = Output('axis', _VECTOR_TYPE, _vector_template, _axis)
ANGLE = Output('angle', 'sensor_msgs/msg/JointState', _joint_state_template, _angle_and_rate)
ROTATION_VECTOR = Output('rotation_vector', _VECTOR_TYPE, _vector_template, _rotation_vector)
MARKER = Output('marker', 'visualization_msgs/msg/Marker', _arrow_template, _axis)
QUATERNION = Output(
    'quaternion', 'geometry_msgs/msg/QuaternionStamped', _quaternion_template, _unit_quaternion
)
ANGULAR_VELOCITY = Output(
    'angular_velocity', _VECTOR_TYPE, _vector_template, _angular_velocity, setting='velocity'
)
EULER = Output('euler', _VECTOR_TYPE, _vector_template, _euler_angles, setting='euler_order')
OUTPUTS = AXIS_ANGLE, AXIS, ANGLE, ROTATION_VECTOR, MARKER, QUATERNION, ANGULAR_VELOCITY, EULER


def outputs_of(settings: StreamSettings) -> list[Output]:
    """Return the outputs that a stream has under these settings."""
    if settings.owner:  # it is only another stream's parent
        return []
    return [each for each in OUTPUTS if not each.setting or getattr(settings, each.setting)]


def output_serializer(
    output: Output, message_type: FieldType, settings: StreamSettings
) -> Callable[[TrackedSample, int], bytes]:
    """Return a function that serializes a sample, or gives no bytes if it has no such message.

    The function also takes the stamp for a sample that has none.
    """
    variables = output.variables
    if not message_type.has_header:
        has_velocity = False  # only stamped messages hold one
        write = message_writer(message_type, output.contents(settings, has_velocity))
        return lambda sample, _: write(variables(sample))
    own_frame = settings.body_frame if output is ANGULAR_VELOCITY else ''

    @lru_cache(_CACHED_WRITERS)
    def writer_for(frame_id: str, has_velocity: bool) -> MessageWriter:
        header = {
            'stamp': {'sec': VARIABLE, 'nanosec': VARIABLE},
            'frame_id': own_frame or frame_id,
        }
        contents = output.contents(settings, has_velocity)
        return message_writer(message_type, {'header': header, **contents})

    def serialize(sample: TrackedSample, now_ns: int) -> bytes:
        numbers = variables(sample)
        if not numbers:
            return b''
        stamp_ns = now_ns if sample.stamp_ns is None else sample.stamp_ns
        sec_and_nanosec = divmod(stamp_ns, 1_000_000_000)
        write = writer_for(sample.frame_id, sample.velocity is not None)
        return write(sec_and_nanosec + numbers)

    return serialize
