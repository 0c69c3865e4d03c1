"""Rotations to axis-angle, with an axis that does not flip between samples.

Rotations are active and right-handed, act on column vectors, and are in radians. The names below
and `rot_axis_angle.node.AxisAngleNode` are the public interface; the other modules are internal.
"""

from .core.conversions import (
    AxisAngle,
    angle_about_axis,
    axis_angle_from_matrix,
    matrix_from_axis_angle,
)
from .core.errors import InvalidRotation
from .tracking.axis_tracker import AxisTracker

__all__ = [
    'AxisAngle',
    'AxisTracker',
    'InvalidRotation',
    'angle_about_axis',
    'axis_angle_from_matrix',
    'matrix_from_axis_angle',
]
