"""An oracle in 50-digit arithmetic."""

import numpy as np

from .optional import mpmath


def _quaternion(axis, angle):
    axis = [mpmath.mpf(float(component)) for component in axis]
    angle = mpmath.norm(axis) if angle is None else angle
    scale = mpmath.sin(mpmath.mpf(angle) / 2) / mpmath.norm(axis)
    return [scale * component for component in axis] + [mpmath.cos(mpmath.mpf(angle) / 2)]


def exact_cases(axes_per_angle, seed=0):
    """Yield (matrix rounded to doubles, exact quaternion), from 0 to π and close to both."""
    mpmath.mp.dps = 50
    rng = np.random.default_rng(seed)
    gaps = [mpmath.mpf(0)] + [mpmath.mpf(10) ** -power for power in range(1, 16)]
    for angle in [*gaps, *(mpmath.pi - gap for gap in gaps), *mpmath.linspace(0.1, 3.1, 31)]:
        for axis in [*np.eye(3), [1, -1, 0], *rng.normal(size=(axes_per_angle, 3))]:
            x, y, z, w = quaternion = _quaternion(axis, angle)
            matrix = [
                [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
                [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
                [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
            ]
            yield np.array(matrix, dtype=float), quaternion


def error_in_radians(axis, angle, quaternion):
    """The angle of the rotation that is left between an answer and the exact one.

    With no angle, the axis is a rotation vector.
    """
    answer = mpmath.matrix(_quaternion(axis, angle))
    exact = mpmath.matrix(quaternion)
    return float(4 * mpmath.asin(min(mpmath.norm(answer - exact), mpmath.norm(answer + exact)) / 2))
