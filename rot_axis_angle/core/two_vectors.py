"""Builds a rotation from two of its rows or columns, as pose estimators and policies give them.

The source is Zhou and others, "On the Continuity of Rotation Representations in Neural Networks",
2019. A network's two vectors have any length, and are not at right angles.
"""

from collections.abc import Sequence
from math import hypot

from .errors import InvalidRotation
from .quaternion import MIN_VECTOR_LENGTH, Vector, require_finite

# Two vectors are parallel if the sine between them is no more than single precision can explain.
_LEAST_SINE = 1e-6


def orthonormal_axes(
    first: Sequence[float], second: Sequence[float]
) -> tuple[Vector, Vector, Vector]:
    """Return three right-handed unit vectors by Gram-Schmidt, or raise InvalidRotation.

    The first lies along `first`, and the second in the plane of both.
    """
    require_finite((*first, *second))
    if min(hypot(*first), hypot(*second)) < MIN_VECTOR_LENGTH:
        raise InvalidRotation('all zero', 'one of the two vectors is 0; was the field ever filled?')
    first_axis = _unit(first)
    normal = _cross(first_axis, _unit(second))
    if hypot(*normal) < _LEAST_SINE:
        raise InvalidRotation('parallel', 'the two vectors lie on one line, so they give no plane')
    second_axis = _unit(_cross(normal, first_axis))
    return first_axis, second_axis, _cross(first_axis, second_axis)


def _unit(vector: Sequence[float]) -> Vector:
    x, y, z = vector
    length = hypot(x, y, z)
    return x / length, y / length, z / length


def _cross(first: Vector, second: Vector) -> Vector:
    x1, y1, z1 = first
    x2, y2, z2 = second
    return y1 * z2 - z1 * y2, z1 * x2 - x1 * z2, x1 * y2 - y1 * x2
