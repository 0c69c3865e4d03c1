"""Describes a recorded motion, and chooses the settings that suit it."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from transforms3d.euler import quat2euler

from ..core.formulas import multiply
from ..core.quaternion import Vector
from ..core.validation import Floats
from ..tracking.joint_axis import twist_angles
from .outliers import distances, rotation_vectors_between, without_outliers
from .rotation_log import RotationLog

# All in radians. Noise almost never reaches 7 standard deviations.
_NOISE_REACH = 7.0
_MOST_NOISE_REACH = 0.25
_REST = 0.01
# A body turns about one axis if it leaves it by no more than noise, or by no more than this angle
# and this share of its range. That allows for a vehicle's tilt.
_TILT, _TILT_SHARE = 0.15, 0.03
# Noise of σ about each axis gives second differences with this median length, in units of σ.
_MEDIAN_PER_SIGMA = 1.538 * math.sqrt(6)
_IDENTITY = np.array((0.0, 0.0, 0.0, 1.0))


@dataclass(frozen=True)
class Motion:
    kind: Literal['rest', 'one axis', 'free']
    extent: float  # the range of the angle about one axis; else the largest distance from the mean
    noise: float  # the standard deviation about each axis
    outliers: int
    axis: Vector
    mounting_rpy: Vector
    remainder: float  # the largest distance from a rotation about the axis
    settings: dict[str, object]


class _Statistics(NamedTuple):
    moments: Floats  # the sum of qqᵀ
    noise: float
    outliers: int
    max_step: float | None


def analyse(log: RotationLog) -> Motion:
    statistics = _statistics(log)
    # The quaternions of Z Rot(axis, angle) lie in one plane, which the two largest moments span.
    second, mean = np.linalg.eigh(statistics.moments)[1].T[-2:]
    zero = mean[3] * mean + second[3] * second  # the pose in that plane that is nearest to identity
    zero = zero / np.linalg.norm(zero) if np.linalg.norm(zero) > 0.1 else mean
    axis = np.array(multiply(mean * (-1, -1, -1, 1), second)[:3])
    axis *= np.sign(axis[np.abs(axis).argmax()])

    spread = remainder = 0.0
    angles, is_steady = np.empty(0), True
    lowest, highest = math.inf, -math.inf
    for xyzw in (block.xyzw for block in without_outliers(log.blocks()) if block.xyzw.size):
        spread = max(spread, distances(mean, xyzw).max())
        in_plane = np.hypot(mean @ xyzw, second @ xyzw).min()
        remainder = max(remainder, 2 * math.acos(min(in_plane, 1.0)))
        relative = np.array(multiply(zero * (-1, -1, -1, 1), list(xyzw)))
        angles = np.unwrap(np.append(angles[-1:], twist_angles(relative, _rounded(axis))))
        lowest, highest = min(lowest, angles.min()), max(highest, angles.max())
        is_steady = is_steady and _axis_is_steady(xyzw, statistics.moments)

    noise_reach = min(_NOISE_REACH * statistics.noise, _MOST_NOISE_REACH)
    x, y, z, w = zero
    rpy, extent = _rounded(np.array(quat2euler((w, x, y, z)))), highest - lowest
    settings: dict[str, object] = {}
    kind: Literal['rest', 'one axis', 'free']
    if spread > max(noise_reach, _REST) and remainder <= max(
        noise_reach, min(_TILT, _TILT_SHARE * extent)
    ):
        kind, settings = 'one axis', {'joint_axis': _rounded(axis), 'unwrap': True}
        if any(rpy):
            settings['zero_rpy'] = rpy
        if extent < math.tau and max(-lowest, highest) > 3.0:  # so that every start agrees
            settings['center_angle'] = round(float(lowest + highest) / 2, 2)
    else:
        kind, extent = 'free' if spread > max(noise_reach, _REST) else 'rest', spread
        if is_steady:
            settings = {'sign': 'steady_axis', 'unwrap': True}
            if distances(_IDENTITY, mean) > 2.5 and spread < math.pi / 2:
                settings['center_angle'] = round(math.pi, 2)
    if statistics.max_step:
        settings['max_step'] = statistics.max_step
    return Motion(
        kind,
        extent,
        statistics.noise,
        statistics.outliers,
        _rounded(axis),
        rpy,
        remainder,
        settings,
    )


def _statistics(log: RotationLog) -> _Statistics:
    moments, medians, weights = np.zeros((4, 4)), [], []
    outliers, smallest_jump, largest_step = 0, math.inf, 0.0
    for block in without_outliers(log.blocks()):
        xyzw = block.xyzw
        moments += xyzw @ xyzw.T
        if xyzw.shape[1] > 2:
            changes = np.diff(rotation_vectors_between(xyzw[:, :-1], xyzw[:, 1:]))
            medians.append(np.median(np.linalg.norm(changes, axis=0)))
            weights.append(xyzw.shape[1])
        outliers += block.outliers
        smallest_jump = min(smallest_jump, block.smallest_jump)
        largest_step = max(largest_step, block.largest_step)
    # A few samples cannot tell noise from motion.
    noise = np.average(medians, weights=weights) / _MEDIAN_PER_SIGMA if log.count > 20 else 0.0
    max_step = None
    if outliers:
        # Room for faster motion than was recorded, but below the outliers if that is possible.
        step = max(min(max(3 * largest_step, 0.2), 0.7 * smallest_jump), 1.2 * largest_step)
        max_step = float(f'{step:.2g}')
    return _Statistics(moments, float(noise), outliers, max_step)


def _axis_is_steady(xyzw: Floats, moments: Floats) -> bool:
    """Tell whether the axis of every large rotation is within 45° of the usual one."""
    usual = np.linalg.eigh(moments[:3, :3])[1][:, -1]
    lengths = np.linalg.norm(xyzw[:3], axis=0)
    return bool(((np.abs(usual @ xyzw[:3]) > 0.7 * lengths) | (lengths < 0.25)).all())


def _rounded(vector: Floats) -> Vector:
    x, y, z = (vector.round(5) + 0.0).tolist()  # adding 0.0 turns -0.0 into 0.0
    return x, y, z
