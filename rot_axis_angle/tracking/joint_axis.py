"""The part of a rotation that is about a known axis (its twist), and the rest (its swing)."""

from math import atan2, hypot

import numpy as np

from ..core.quaternion import QuaternionXyzw, Vector
from ..core.validation import Floats
from .sign_rules import inner_products


def twist_angle(quaternion: QuaternionXyzw, axis: Vector) -> float:
    """Return the angle in [−π, π] about a unit axis."""
    x, y, z, w = quaternion
    axis_x, axis_y, axis_z = axis
    along = x * axis_x + y * axis_y + z * axis_z
    if w < 0.0:  # q and −q are the same rotation
        along = -along
    return 2.0 * atan2(along, abs(w))


def twist_angles(xyzw: Floats, axis: Vector) -> Floats:
    """Return `twist_angle` for each of (4, N) quaternions."""
    along = inner_products(xyzw, axis)
    w = xyzw[3]
    angles: Floats = 2.0 * np.arctan2(np.where(w < 0.0, -along, along), np.abs(w))
    return angles


def swing_angle(quaternion: QuaternionXyzw, axis: Vector) -> float:
    """Return how far the rotation is from every rotation about a unit axis."""
    x, y, z, w = quaternion
    axis_x, axis_y, axis_z = axis
    along = x * axis_x + y * axis_y + z * axis_z
    across = hypot(x - along * axis_x, y - along * axis_y, z - along * axis_z)
    return 2.0 * atan2(across, hypot(along, w))


def swing_angles(xyzw: Floats, axis: Vector) -> Floats:
    """Return `swing_angle` for each of (4, N) quaternions."""
    along = inner_products(xyzw, axis)
    across = np.linalg.norm(xyzw[:3] - np.outer(axis, along), axis=0)
    angles: Floats = 2.0 * np.arctan2(across, np.hypot(along, xyzw[3]))
    return angles
