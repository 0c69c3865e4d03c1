"""Conversions with no memory."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, matrix_entries, unit_vector
from .continuity import signed_angle
from .rules import DEFAULT_TOLERANCE, checked_tolerance
from .single import nearest_quaternion, plain_turn


class AxisAngle(NamedTuple):
    """A unit axis of shape (3,) and an angle in radians."""

    axis: Floats
    angle: float


def axis_angle_from_matrix(matrix: ArrayLike, *, tolerance: float = DEFAULT_TOLERANCE) -> AxisAngle:
    """Return the axis and the angle in [0, π] of the rotation nearest to a (3, 3) matrix.

    The identity gives +z. At a half turn the axis's largest component is positive. Raises
    InvalidRotation for a reflection, or where an entry of abs(RᵀR − I) exceeds `tolerance`.
    """
    quaternion, _ = nearest_quaternion(matrix_entries(matrix), checked_tolerance(tolerance))
    x, y, z, angle = plain_turn(quaternion)
    return AxisAngle(np.array((x, y, z)), angle)


def angle_about_axis(
    matrix: ArrayLike, axis: ArrayLike, *, tolerance: float = DEFAULT_TOLERANCE
) -> float:
    """Return Liang's signed angle in [−π, π] of a (3, 3) matrix about `axis`.

    `axis` is the rotation's own axis with either sign, of any non-zero length.
    """
    own_axis, angle = axis_angle_from_matrix(matrix, tolerance=tolerance)
    return signed_angle(angle, float(own_axis @ unit_vector(axis, 'axis')))


def matrix_from_axis_angle(axis: ArrayLike, angle: float) -> Floats:
    """Return the (3, 3) rotation by `angle` about any non-zero `axis` (Rodrigues' formula)."""
    x, y, z = unit_vector(axis, 'axis')
    if not math.isfinite(angle):
        raise ValueError(f'angle must be finite; got {angle}')
    cross = np.array(((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0)))
    one_minus_cosine = 2.0 * math.sin(angle / 2.0) ** 2  # no cancellation at small angles
    matrix: Floats = np.eye(3) + math.sin(angle) * cross + one_minus_cosine * (cross @ cross)
    return matrix
