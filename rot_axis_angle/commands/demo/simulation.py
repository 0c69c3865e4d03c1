"""Simulated sensors on which an ordinary converter goes wrong."""

import math

import numpy as np

from ...core.conversions import matrix_from_axis_angle
from ...core.validation import Floats

RATE = 100  # samples a second
TITLES = {
    'vision': 'marker swaying through a half turn',
    'joint': 'tilted, noisy hinge',
    'wheel': 'wheel whose sensor drops out',
}
_HINGE_AXIS = (0.0, 0.8, 0.6)
PARAMETERS = {
    'streams': list(TITLES),
    'vision.sign': 'steady_axis',
    'vision.unwrap': True,
    'vision.center_angle': math.pi,
    'joint.joint_axis': list(_HINGE_AXIS),
    'wheel.type': 'geometry_msgs/msg/PoseStamped',
    'wheel.joint_axis': [0.0, 0.0, 1.0],
    'wheel.unwrap': True,
    'wheel.max_gap': 2.0,
}
_NOISE = 0.002  # radians about each axis
_TILT = matrix_from_axis_angle((1, 0, 0), 0.03)


def is_sent(stream: str, step: int) -> bool:
    return stream != 'wheel' or not 1.5 < step / RATE % 4 < 2.7


def true_angle(stream: str, step: int) -> float:
    if stream == 'wheel':
        return 10.0 * step / RATE
    swing = math.cos(math.pi * step / RATE)
    return math.pi - 0.35 * swing if stream == 'vision' else 0.9 * swing


def simulate(stream: str, step: int) -> Floats:
    """Return the noisy rotation matrix that a sensor reports at a step; it is repeatable."""
    if stream == 'vision':
        axis = (0.9, 0.3 + 0.15 * math.sin(1.1 * step / RATE), -0.25)
        exact = matrix_from_axis_angle(axis, true_angle(stream, step))
    elif stream == 'wheel':
        exact = matrix_from_axis_angle((0, 0, 1), true_angle(stream, step))
    else:
        exact = _TILT @ matrix_from_axis_angle(_HINGE_AXIS, true_angle(stream, step))
    noise = np.random.default_rng((step, len(stream))).normal(scale=_NOISE, size=3)
    return matrix_from_axis_angle(noise, float(np.linalg.norm(noise))) @ exact
