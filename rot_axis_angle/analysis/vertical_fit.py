"""Fits joints whose heading is free: one on a base that turns, or one between two IMUs."""

from itertools import product

import numpy as np

from ..core.formulas import conjugate, multiply
from ..core.quaternion import azimuth_turn, is_nearly_parallel, rotate_axis
from ..core.validation import Floats
from .axis_fit import AxisFit, fit_axis

VERTICAL = 0.0, 0.0, 1.0
_MOST_SAMPLES, _ITERATIONS = 1500, 15


def fit_on_turning_base(xyzw: Floats) -> AxisFit | None:
    """Seen from the body, the vertical moves on a circle about the joint's axis."""
    ups = _rotated(np.array(conjugate(list(xyzw))), np.array(VERTICAL))
    weights = np.ones(xyzw.shape[1])
    for _ in range(5):
        centered = ups - np.average(ups, axis=1, weights=weights)[:, None]
        axis = np.linalg.eigh((centered * weights) @ centered.T)[1][:, 0]
        weights = _weights(axis @ centered)
    height = min(abs(float(np.median(axis @ ups))), 1.0)
    if is_nearly_parallel(VERTICAL, ((1 - height**2) ** 0.5, 0.0, height)):
        return None
    # Any heading will do for the zero pose. This one leaves an upright mounting as the identity.
    x, y, _ = direction = tuple(axis.tolist())
    target = (x, y, 0.0) if np.hypot(x, y) > 0.5 else (1.0, 0.0, 0.0)
    level = [
        multiply(azimuth_turn(VERTICAL, rotate_axis(each, direction), target), each)
        for each in zip(*xyzw.tolist(), strict=True)
    ]
    return fit_axis(np.transpose(level))


def fit_between_imus(parents: Floats, children: Floats, lag: int) -> AxisFit:
    """Both sensors see the axis at the same height, and with headings that differ almost steadily.

    The difference in heading is compared between samples that lie `lag` apart.
    """
    stride = parents.shape[1] // _MOST_SAMPLES + 1
    sides, lag = (parents[:, ::stride], children[:, ::stride]), max(lag // stride, 1)
    matrices = [np.stack([_rotated(each, axis) for axis in np.eye(3)], axis=-1) for each in sides]

    def errors(axes: Floats) -> Floats:
        (a, b, c), (x, y, z) = (
            each @ _unit(axis) for each, axis in zip(matrices, axes.reshape(2, 3), strict=True)
        )
        headings = (a + 1j * b) * (x - 1j * y)
        changes = np.angle(headings[lag:] * headings[:-lag].conj())
        changes -= np.median(changes)
        return np.concatenate((c - z, changes * np.sqrt(np.abs(headings[lag:])) / 2))

    def refined(axes: Floats) -> Floats:
        for _ in range(_ITERATIONS):
            now = errors(axes)
            slopes = np.transpose([(errors(axes + 1e-6 * each) - now) / 1e-6 for each in np.eye(6)])
            weighted = slopes.T * _weights(now)
            step = np.linalg.solve(weighted @ slopes + 1e-6 * len(now) * np.eye(6), weighted @ now)
            axes = np.concatenate([_unit(each) for each in (axes - step).reshape(2, 3)])
        return axes

    firsts, seconds = (np.linalg.eigh(np.cov(each[2].T))[1].T for each in matrices)
    starts = (np.concatenate(each) for each in product((*firsts, *-firsts), seconds))
    axes = min(map(refined, starts), key=lambda each: float(np.abs(errors(each)).mean()))
    in_parent, in_child = ((x, y, z) for x, y, z in axes.reshape(2, 3).tolist())
    joints = []
    for parent, child in zip(*(zip(*each.tolist(), strict=True) for each in sides), strict=True):
        turn = azimuth_turn(VERTICAL, rotate_axis(child, in_child), rotate_axis(parent, in_parent))
        joints.append(multiply(conjugate(parent), multiply(turn, child)))
    return fit_axis(np.transpose(joints))


def _rotated(xyzw: Floats, vector: Floats) -> Floats:
    product = multiply(multiply(list(xyzw), (*vector, 0.0)), conjugate(list(xyzw)))
    return np.array(product[:3])


def _weights(errors: Floats) -> Floats:
    """Errors far above the usual one count for little."""
    weights: Floats = 1 / (1 + (errors / (5 * np.median(np.abs(errors)) + 1e-9)) ** 2)
    return weights


def _unit(vector: Floats) -> Floats:
    unit: Floats = vector / np.linalg.norm(vector)
    return unit
