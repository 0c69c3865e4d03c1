"""Simulated sensors that trouble an ordinary converter."""

import math

import numpy as np

from ..core.conversions import matrix_from_axis_angle
from ..core.validation import Floats

RATE = 100  # samples a second
TITLES = {'vision': 'marker swaying through a half turn', 'joint': 'hinge passing through zero'}
PARAMETERS = {'vision.unwrap': True, 'joint.hold_angle': 0.012}
_NOISE = 0.002  # radians about each axis


def simulate(stream: str, step: int) -> Floats:
    """Return the noisy rotation matrix that a sensor reports at a step; the same each time."""
    time = step / RATE
    if stream == 'vision':
        axis = (0.9, 0.3 + 0.15 * math.sin(1.1 * time), -0.25)
        angle = math.pi - 0.35 * math.cos(math.pi * time)
    else:
        axis, angle = (0.0, 0.8, 0.6), 0.9 * math.cos(math.pi * time)
    noise = np.random.default_rng((step, len(stream))).normal(scale=_NOISE, size=3)
    jitter = matrix_from_axis_angle(noise, float(np.linalg.norm(noise)))
    return jitter @ matrix_from_axis_angle(axis, angle)
