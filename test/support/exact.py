"""An oracle in 50-digit arithmetic."""

import numpy as np
from mpmath import mp, mpf

mp.dps = 50


def _quaternion(axis, angle):
    axis = [mpf(float(component)) for component in axis]
    angle = mp.norm(axis) if angle is None else angle
    scale = mp.sin(mpf(angle) / 2) / mp.norm(axis)
    return [scale * component for component in axis] + [mp.cos(mpf(angle) / 2)]


def exact_cases(axes_per_angle, seed=0):
    """Yield (matrix rounded to doubles, exact quaternion), from 0 to π and close to both."""
    rng = np.random.default_rng(seed)
    gaps = [mpf(0)] + [mpf(10) ** -power for power in range(1, 16)]
    for angle in [*gaps, *(mp.pi - gap for gap in gaps), *mp.linspace(0.1, 3.1, 31)]:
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
    answer = mp.matrix(_quaternion(axis, angle))
    exact = mp.matrix(quaternion)
    return float(4 * mp.asin(min(mp.norm(answer - exact), mp.norm(answer + exact)) / 2))
