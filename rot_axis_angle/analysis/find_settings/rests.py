"""Keeps the time that a body rests from outweighing its motion in a fit.

A flight controller lies on a desk for a minute, and is waved about for three seconds. Any axis
through its resting pose then fits 19 samples of 20.
"""

import math

import numpy as np

from ...core.validation import Floats
from ..rotation_log import each_quaternion

_MOST_SAMPLES = 50  # that are kept of one rest


def with_short_rests(xyzw: Floats, radius: float) -> Floats:
    """Thin out each run of (4, N) unit quaternions that stays within `radius` of its first."""
    rests = np.split(xyzw, _starts_of_rests(xyzw, radius), axis=1)
    return np.hstack([rest[:, :: math.ceil(rest.shape[1] / _MOST_SAMPLES)] for rest in rests])


def _starts_of_rests(xyzw: Floats, radius: float) -> list[int]:
    """Return where each run but the first begins. In a motion, every sample is a run."""
    least_inner_product = math.cos(radius / 2)
    starts = []
    rest_x, rest_y, rest_z, rest_w = xyzw[:, 0].tolist()
    for index, (x, y, z, w) in enumerate(each_quaternion(xyzw)):
        if abs(x * rest_x + y * rest_y + z * rest_z + w * rest_w) < least_inner_product:
            starts.append(index)
            rest_x, rest_y, rest_z, rest_w = xyzw[:, index].tolist()
    return starts
