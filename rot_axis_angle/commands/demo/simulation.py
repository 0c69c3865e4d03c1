"""Simulated sensors on which an ordinary converter goes wrong.

Each sensor is a stream of the node. Time is counted in steps, one for each sample.
"""

import math

import numpy as np

from ...core.conversions import matrix_from_axis_angle
from ...core.validation import Floats
from ...tracking.options import USUAL_MAX_ANGLE

RATE_HZ = 100
TITLES = {  # by stream
    'vision': 'marker that sways through a half turn, and flips',
    'joint': 'tilted, noisy hinge',
    'wheel': 'wheel whose sensor drops out',
}
MESSAGE_TYPES = {  # by stream
    'vision': 'std_msgs/msg/Float64MultiArray',
    'joint': 'std_msgs/msg/Float64MultiArray',
    'wheel': 'geometry_msgs/msg/PoseStamped',
}
NS_PER_SECOND = 10**9
_NOISE_RAD = 0.002  # the standard deviation about each axis
_MARKER_SWAY_RAD = 0.35  # to either side of a half turn
_MARKER_POSITION = (0.0, 0.0, 1.0)  # straight ahead of the camera, in metres
_MARKER_NORMAL = (0.0, 0.0, 1.0)
_MARKER_FLIP_STEPS = range(120, 130)  # of each cycle
_MARKER_CYCLE_STEPS = 200
_HINGE_SWING_RAD = 0.9  # to either side of zero
_HINGE_AXIS = (0.0, 0.8, 0.6)
_HINGE_TILT = matrix_from_axis_angle((1, 0, 0), 0.03)
_WHEEL_RAD_PER_SECOND = 10.0
# The wheel's sensor is silent for this part of each cycle, which hides almost two turns.
_DROPOUT_CYCLE_SECONDS = 4
_DROPOUT_START_SECONDS = 1.5
_DROPOUT_END_SECONDS = 2.7

# The node's parameters that suit the three sensors.
PARAMETERS = {
    'streams': list(TITLES),
    'vision.marker_normal': list(_MARKER_NORMAL),
    'vision.sign': 'steady_axis',
    'vision.unwrap': True,
    'vision.max_angle': USUAL_MAX_ANGLE,
    'vision.center_angle': math.pi,
    'joint.joint_axis': list(_HINGE_AXIS),
    'wheel.type': MESSAGE_TYPES['wheel'],
    'wheel.joint_axis': [0.0, 0.0, 1.0],
    'wheel.unwrap': True,
    'wheel.max_gap': 2.0,
}


def time_ns(step: int) -> int:
    """Return a step's time. It starts at one second, since to ROS a stamp of zero means none."""
    return NS_PER_SECOND + step * NS_PER_SECOND // RATE_HZ


def is_sent(stream: str, step: int) -> bool:
    """Return False while the sensor has dropped out."""
    if stream != 'wheel':
        return True
    seconds_into_cycle = (step / RATE_HZ) % _DROPOUT_CYCLE_SECONDS
    return not _DROPOUT_START_SECONDS < seconds_into_cycle < _DROPOUT_END_SECONDS


def true_angle(stream: str, step: int) -> float:
    if stream == 'wheel':
        return _WHEEL_RAD_PER_SECOND * step / RATE_HZ
    swing = math.cos(math.pi * step / RATE_HZ)  # there and back in two seconds
    if stream == 'vision':
        return math.pi - _MARKER_SWAY_RAD * swing
    return _HINGE_SWING_RAD * swing


def simulate(stream: str, step: int) -> Floats:
    """Return the noisy rotation matrix that a sensor reports at a step; it is repeatable."""
    seed = (step, len(stream))
    noise_vector = np.random.default_rng(seed).normal(scale=_NOISE_RAD, size=3)
    noise = matrix_from_axis_angle(noise_vector, float(np.linalg.norm(noise_vector)))
    matrix = noise @ _exact_rotation(stream, step)
    if stream == 'vision' and step % _MARKER_CYCLE_STEPS in _MARKER_FLIP_STEPS:
        about_sight = matrix_from_axis_angle(_MARKER_POSITION, math.pi)
        return about_sight @ matrix @ matrix_from_axis_angle(_MARKER_NORMAL, math.pi)
    return matrix


def marker_pose(step: int) -> Floats:
    """Return the vision sensor's 4x4 matrix, which has the position that a repair needs."""
    pose = np.eye(4)
    pose[:3, :3] = simulate('vision', step)
    pose[:3, 3] = _MARKER_POSITION
    return pose


def _exact_rotation(stream: str, step: int) -> Floats:
    angle = true_angle(stream, step)
    if stream == 'vision':
        wandering_axis = (0.9, 0.3 + 0.15 * math.sin(1.1 * step / RATE_HZ), -0.25)
        return matrix_from_axis_angle(wandering_axis, angle)
    if stream == 'wheel':
        return matrix_from_axis_angle((0, 0, 1), angle)
    return _HINGE_TILT @ matrix_from_axis_angle(_HINGE_AXIS, angle)
