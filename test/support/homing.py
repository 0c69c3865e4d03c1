"""A live stream without ROS, which can be homed, saved and resumed."""

import numpy as np

from .rotations import Z, about
from .streams import (
    ANGLE_TYPE,
    ENCODER,
    POSE_TYPE,
    advice_of,
    angle_messages,
    open_stream,
    pose_messages,
)

HINGE = {'joint_axis': Z, 'unwrap': True}
RATE = 50


class Joint:
    """Takes true angles about z as poses, or with `is_encoder` as they are."""

    def __init__(self, is_encoder=False, saved=None, **settings):
        self.is_encoder, self.time = is_encoder, 100.0
        kind, own = (ANGLE_TYPE, ENCODER) if is_encoder else (POSE_TYPE, {})
        self.stream, self.convert = open_stream(kind, **own, **settings)
        self.memory = self.stream.memory
        self.home = self.memory.home
        if saved is not None:
            self.memory.resume(saved)

    def messages(self, inputs, times):
        if self.is_encoder:
            return angle_messages(inputs, times)
        return pose_messages(about(Z, inputs) if np.ndim(inputs) == 1 else inputs, times)

    def send(self, inputs, after=0.0):
        """Return the angles, with NaN for a refusal. `after` is a pause before the first."""
        times = self.time + after + np.arange(1, len(inputs) + 1) / RATE
        self.time = times[-1]
        self.outcomes = list(map(self.convert, self.messages(inputs, times)))
        return np.array([getattr(each, 'axis_angle', [np.nan])[-1] for each in self.outcomes])

    def saved_at_rest(self):
        return self.memory.saved_turns()._replace(is_at_rest=True)

    @property
    def trust(self):
        return self.stream.report.uncertain_turns.trust

    @property
    def advice(self):
        return advice_of(self.stream)


def move(start, end, step=0.1):
    return np.linspace(start, end, round(abs(end - start) / step) + 2)
