"""Fits a mounting and one axis to rotations, some of which may be wild."""

import math
from typing import NamedTuple

import numpy as np
from transforms3d.euler import quat2euler

from ..core.batch import distances
from ..core.formulas import conjugate, multiply
from ..core.quaternion import Vector, rotate_axis
from ..core.validation import Floats

# A sample that is further than this from a plane counts no more against it.
_FAR = 0.5
_UPRIGHT = math.cos(math.radians(40))


class AxisFit(NamedTuple):
    axis: Vector
    is_upright: bool  # the axis is near the parent's z
    mounting_rpy: Vector
    tilt: float  # the distance from a rotation about the axis that 19 samples in 20 stay within
    largest_tilt: float
    extent: float  # the part of a whole turn that the angles cover
    spread: float  # the largest distance from the mean pose
    mean_angle: float  # the distance of the mean pose from the identity
    near: Floats  # the rotations without those that are unusually far off the axis


def fit_axis(xyzw: Floats) -> AxisFit:
    """The quaternions of Z Rot(axis, angle) lie in a plane, which their largest moments span."""
    center = _plane(xyzw, np.ones(xyzw.shape[1]))[0]
    from_center = distances(center[:, None], xyzw)
    # A cluster of wild poses can outweigh a small motion, so a second start leaves far ones out.
    starts = (
        np.ones(xyzw.shape[1]),
        np.where(from_center <= np.percentile(from_center, 60), 1.0, 0.0),
    )
    mean, second = plane = min(
        (_reweighted_plane(xyzw, weights) for weights in starts),
        key=lambda plane: np.minimum(_tilts(xyzw, plane), _FAR).sum(),
    )
    zero = mean[3] * mean + second[3] * second  # the pose in that plane that is nearest to identity
    x, y, z, w = zero / np.linalg.norm(zero) if np.linalg.norm(zero) > 0.1 else mean
    axis = np.array(multiply(conjugate(list(mean)), second)[:3])
    tilts = _tilts(xyzw, plane)
    tilt = float(np.percentile(tilts, 95))
    usual = xyzw[:, tilts <= tilt]
    angles = np.sort(2 * np.arctan2(second @ usual, mean @ usual) % math.tau)
    # A heading is positive anticlockwise from above, however the sensor is mounted.
    height = rotate_axis((x, y, z, w), (axis[0], axis[1], axis[2]))[2]
    return AxisFit(
        axis=_rounded(
            axis * np.sign(height if abs(height) > _UPRIGHT else axis[np.abs(axis).argmax()])
        ),
        is_upright=abs(height) > _UPRIGHT,
        mounting_rpy=_rounded(np.array(quat2euler((w, x, y, z)))),
        tilt=tilt,
        largest_tilt=float(tilts.max()),
        extent=math.tau - float(np.diff(angles, append=angles[0] + math.tau).max()),
        spread=float(from_center.max()),
        mean_angle=2 * math.acos(min(abs(center[3]), 1.0)),
        near=xyzw[:, tilts <= 5 * np.median(tilts)],
    )


def _plane(xyzw: Floats, weights: Floats) -> Floats:
    vectors: Floats = np.linalg.eigh((xyzw * weights) @ xyzw.T)[1].T[[3, 2]]
    return vectors


def _reweighted_plane(xyzw: Floats, weights: Floats) -> Floats:
    for _ in range(10):
        plane = _plane(xyzw, weights)
        tilts = _tilts(xyzw, plane)
        weights = (1 + (tilts / max(4 * float(np.median(tilts)), 0.05)) ** 2) ** -2
    return plane


def _tilts(xyzw: Floats, plane: Floats) -> Floats:
    angles: Floats = 2 * np.arccos(np.minimum(np.hypot(*plane @ xyzw), 1.0))
    return angles


def _rounded(vector: Floats) -> Vector:
    x, y, z = (vector.round(5) + 0.0).tolist()  # adding 0.0 turns -0.0 into 0.0
    return x, y, z
