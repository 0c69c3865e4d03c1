"""Runs the pipeline on message objects, with no serialization and no ROS."""

from types import SimpleNamespace

import numpy as np
from scipy.spatial.transform import Rotation

from rot_axis_angle.messages.description import FieldType, primitive_type
from rot_axis_angle.pipeline.topic_decoder import TopicDecoder
from rot_axis_angle.pipeline.wiring import create_streams
from rot_axis_angle.pipeline.wording import word_all
from rot_axis_angle.settings.table import StreamSettings

from .rotations import Z, about


def outcomes(decoder, message):
    """Return the outcome of a message for each stream, or None if it has none."""
    decoder.process(message)
    for stream in decoder.streams:
        assert 'internal error' not in stream.report.refused, stream.report.last_refusal
    return [stream.outcomes.pop() if stream.outcomes else None for stream in decoder.streams]


def open_stream(message_type, **settings):
    """Return a stream named s, and a function from a message to its outcome."""
    (stream,) = create_streams([StreamSettings('s').changed(settings)])
    decoder = TopicDecoder(message_type, lambda message: message, is_cdr=False)
    decoder.add(stream, stream.input.topics[0])
    return stream, lambda message: outcomes(decoder, message)[0]


POSE_TYPE = FieldType(
    'lab/msg/Pose',
    {
        'header': FieldType(
            'std_msgs/msg/Header',
            {
                'stamp': FieldType(
                    'builtin_interfaces/msg/Time',
                    dict.fromkeys(('sec', 'nanosec'), primitive_type('int32')),
                ),
                'frame_id': primitive_type('string'),
            },
        ),
        'orientation': FieldType(
            'geometry_msgs/msg/Quaternion', dict.fromkeys('xyzw', primitive_type('float64'))
        ),
    },
)


ANGLE_TYPE = FieldType(
    'lab/msg/Angle', {'header': POSE_TYPE.fields['header'], 'angle': primitive_type('float64')}
)
ENCODER = {'field': 'angle', 'format': 'angle'}


def _header(time, frame):
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    return SimpleNamespace(stamp=SimpleNamespace(sec=sec, nanosec=nanosec), frame_id=frame)


def angle_messages(angles, times):
    pairs = zip(angles, times, strict=True)
    return [SimpleNamespace(header=_header(time, ''), angle=float(each)) for each, time in pairs]


def pose_messages(matrices, times, frame='world'):
    """Return messages of POSE_TYPE. The times are in seconds."""
    quaternions = Rotation.from_matrix(matrices).as_quat().tolist()
    return [
        SimpleNamespace(
            header=_header(time, frame), orientation=SimpleNamespace(x=x, y=y, z=z, w=w)
        )
        for time, (x, y, z, w) in zip(times, quaternions, strict=True)
    ]


class Run:
    """One stream's results for stamped poses, or an encoder's values. A refusal gives NaN."""

    def __init__(self, inputs, times, **settings):
        if np.ndim(inputs) == 1:
            self.stream, self.convert = open_stream(ANGLE_TYPE, **ENCODER, **settings)
            self.outcomes = list(map(self.convert, angle_messages(inputs, times)))
        else:
            self.stream, self.convert = open_stream(POSE_TYPE, **settings)
            self.outcomes = list(map(self.convert, pose_messages(inputs, times)))
        self.stream.flush()
        self.angles = np.array(
            [getattr(each, 'axis_angle', [np.nan])[-1] for each in self.outcomes]
        )
        self.velocities = np.array(
            [getattr(each, 'velocity', None) or [np.nan] * 4 for each in self.outcomes]
        )
        self.advice = advice_of(self.stream)
        self.values = self.stream.report.diagnostics()


def advice_of(stream):
    warnings = (each for each in stream.report.findings() if each.is_warning)
    return ' '.join(word_all(warnings, stream.settings))


def run_sensor(sensor, inputs=None, **settings):
    """Follow a generated sensor about z, and note whether it ends on the right turn."""
    inputs = about(Z, sensor.angles) if inputs is None else inputs
    run = Run(inputs, sensor.stamps, joint_axis=Z, unwrap=True, **settings)
    errors = (run.angles - sensor.truth)[~np.isnan(run.angles) & ~sensor.is_wild]
    run.is_right = abs(errors[-1]) < np.pi
    return run
