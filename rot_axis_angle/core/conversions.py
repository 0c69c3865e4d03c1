"""The library's functions that convert one rotation, with no memory of earlier ones."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .matrix import nearest_quaternion
from .quaternion import AxisAngleTuple, axis_angle_from_quaternion, signed_angle
from .validation import DEFAULT_TOLERANCE, Floats, checked_tolerance, matrix_entries, unit_vector

# `new_axis_angle` runs for every sample, so these are looked up only once.
_empty = np.empty
_new_tuple = tuple.__new__


class AxisAngle(NamedTuple):
    """A unit axis of shape (3,) and an angle in radians."""

    axis: Floats
    angle: float


def new_axis_angle(numbers: AxisAngleTuple) -> AxisAngle:
    """Build an AxisAngle in half the time that np.array and its own constructor take."""
    axis = _empty(3)
    axis[0], axis[1], axis[2], angle = numbers
    return _new_tuple(AxisAngle, (axis, angle))


def axis_angle_from_matrix(matrix: ArrayLike, *, tolerance: float = DEFAULT_TOLERANCE) -> AxisAngle:
    """Return the axis and the angle in [0, π] of the rotation nearest to a (3, 3) matrix.

    The identity gives +z. At a half turn the axis's largest component is positive. Raises
    InvalidRotation for a reflection, or where an entry of abs(RᵀR − I) exceeds `tolerance`.
    """
    quaternion, _ = nearest_quaternion(matrix_entries(matrix), checked_tolerance(tolerance))
    return new_axis_angle(axis_angle_from_quaternion(quaternion))


def angle_about_axis(
    matrix: ArrayLike, axis: ArrayLike, *, tolerance: float = DEFAULT_TOLERANCE
) -> float:
    """Return Liang's signed angle in [−π, π] of a (3, 3) matrix about `axis`.

    `axis` is the rotation's own axis with either sign, of any non-zero length.
    """
    own_axis, angle = axis_angle_from_matrix(matrix, tolerance=tolerance)
    alignment = float(own_axis @ unit_vector(axis, 'axis'))
    return signed_angle(angle, alignment)


def matrix_from_axis_angle(axis: ArrayLike, angle: float) -> Floats:
    """Return the (3, 3) rotation by `angle` about any non-zero `axis`.

    This is Rodrigues' formula, R = I + sin θ N + (1 − cos θ) N², with N the cross-product matrix
    of the unit axis.
    """
    x, y, z = unit_vector(axis, 'axis')
    if not math.isfinite(angle):
        raise ValueError(f'angle must be finite; got {angle}')
    cross = np.array(((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0)))
    one_minus_cosine = 2.0 * math.sin(angle / 2.0) ** 2  # no cancellation at small angles
    matrix: Floats = np.eye(3) + math.sin(angle) * cross + one_minus_cosine * (cross @ cross)
    return matrix
