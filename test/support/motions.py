"""Motions about one axis whose true angle is known, as a sensor would report them."""

import numpy as np
from scipy.spatial.transform import Rotation

from .rotations import Y, about

TIMES = np.arange(1000) / 100
_AFTER_REST = np.maximum(TIMES - 2, 0)

# name: (true angle, tilt, noise)
MOTIONS = {
    'noisy swing': (0.6 * np.cos(np.pi * TIMES / 2), 0, 0.002),
    'tilted swing': (0.6 * np.cos(np.pi * TIMES / 2), 0.01, 0),
    'swing after rest': (0.6 * np.sin(np.pi * _AFTER_REST / 2), 0, 0.002),
    'wheel': (0.6 + 2 * TIMES, 0.02, 0.002),
    'fast wheel': (-1 - 150 * TIMES, 0.02, 0.002),
    'wheel that turns back': (14 * np.sin(0.7 * TIMES + 0.1), 0.03, 0.005),
    'wheel that stops at a whole turn': (
        np.interp(TIMES, [0, 3, 7, 10], [1, 2 * np.pi, 2 * np.pi, 11]),
        0.02,
        0.002,
    ),
    'small swing': (0.2 * np.cos(3 * TIMES), 0.01, 0.002),
    'dying swing': (1.5 * np.exp(-0.3 * TIMES) * np.cos(4 * TIMES), 0.02, 0.002),
    'door that shuts': (np.maximum(1.4 * np.cos(TIMES), 0), 0.01, 0.002),
    'marker at a half turn': (np.pi - 0.5 * np.cos(2 * TIMES), 0.05, 0.01),
}


def measured(angles, tilt, noise, rng, axis=None):
    """Return an axis, by default a random one, and the tilted, noisy matrices of the motion."""
    axis = rng.normal(size=3) if axis is None else axis
    lean = about(np.cross(axis, rng.normal(size=3)), tilt)
    jitter = Rotation.from_rotvec(rng.normal(scale=noise, size=(len(angles), 3))).as_matrix()
    return axis / np.linalg.norm(axis), jitter @ lean @ about(axis, angles)


def worst_error(angles, truth):
    """Allow one sign for the whole run, since the axis may point either way."""
    return min(np.abs(angles - truth).max(), np.abs(angles + truth).max())


def rolling_boat(rng):
    """Return times, the yaw, and the matrices of a slow turn that pitches and rolls."""
    times, (yaw, pitch, roll) = np.arange(0, 120, 0.1), rng.uniform(-np.pi, np.pi, 3)
    angles = 0.15 * np.sin(0.33 * times + roll), 0.3 * np.sin(0.21 * times + pitch)
    yaws = yaw + 0.15 * times
    return times, yaws, Rotation.from_euler('xyz', np.column_stack((*angles, yaws))).as_matrix()


def knee_angle(times):
    return 0.8 + 0.7 * np.sin(4 * times)


def thigh_pose(times):
    angles = 0.4 * np.sin(1.3 * times), 0.6 * np.sin(4 * times + 1), np.sin(0.7 * times)
    return Rotation.from_euler('xyz', np.column_stack(angles)).as_matrix()


def knee_imus(seconds, thigh_rate, shank_rate):
    """Return (matrices, times) of a thigh that moves about all axes, and of the shank below it."""
    first, second = (
        np.arange(0.004, seconds, 1 / thigh_rate),
        np.arange(0.001, seconds, 1 / shank_rate),
    )
    return (thigh_pose(first), first), (thigh_pose(second) @ about(Y, knee_angle(second)), second)
