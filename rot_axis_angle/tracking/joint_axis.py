"""The part of a rotation that is about a known axis (its twist), and the rest (its swing)."""

from math import atan2, hypot

import numpy as np

from ..core.quaternion import QuaternionXyzw, Vector
from ..core.validation import Floats
from .sign_rules import inner_products


def twist_angle(quaternion: QuaternionXyzw, axis: Vector) -> float:
    """Return the angle in [−π, π] about a unit axis."""
    (x, y, z, w), (a, b, c) = quaternion, axis
    along = x * a + y * b + z * c
    return 2.0 * atan2(-along if w < 0.0 else along, abs(w))


def twist_angles(xyzw: Floats, axis: Vector) -> Floats:
    along, w = inner_products(xyzw, axis), xyzw[3]
    angles: Floats = 2.0 * np.arctan2(np.where(w < 0.0, -along, along), np.abs(w))
    return angles


def swing_angle(quaternion: QuaternionXyzw, axis: Vector) -> float:
    """Return how far the rotation is from every rotation about a unit axis."""
    (x, y, z, w), (a, b, c) = quaternion, axis
    along = x * a + y * b + z * c
    return 2.0 * atan2(hypot(x - along * a, y - along * b, z - along * c), hypot(along, w))


def swing_angles(xyzw: Floats, axis: Vector) -> Floats:
    along = inner_products(xyzw, axis)
    across = np.linalg.norm(xyzw[:3] - np.outer(axis, along), axis=0)
    angles: Floats = 2.0 * np.arctan2(across, np.hypot(along, xyzw[3]))
    return angles
