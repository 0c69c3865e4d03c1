"""Fits a hinge to rotations, some of which may be wild.

A hinge with the zero pose Z gives the rotations Z Rot(axis, angle). Their quaternions are
cos(angle / 2) Z + sin(angle / 2) Z axis, so they lie in one plane through the origin. The fit finds
that plane, and reads the axis and the zero pose from it. A rotation's tilt is its distance from the
nearest one in the plane. All angles are in radians.
"""

import math
from typing import NamedTuple

import numpy as np
from transforms3d.euler import quat2euler

from ...core.batch import distances
from ...core.formulas import conjugate, multiply
from ...core.quaternion import QuaternionXyzw, Vector, is_nearly_parallel, rotate_axis
from ...core.validation import Floats

VERTICAL = 0.0, 0.0, 1.0

_REWEIGHTINGS = 10
# A sample's weight has fallen to a quarter at this many median tilts, or at the least scale.
_WEIGHT_SCALE_IN_MEDIANS = 4
_LEAST_WEIGHT_SCALE = 0.05  # radians
_CENTRAL_PERCENT = 60  # of the samples, from which the second fit starts
_WILD_TILT = 0.5  # radians; a sample that tilts further counts no more against a plane

USUAL_PERCENT = 95  # of the samples, whose tilt is reported
_NEAR_IN_MEDIANS = 5  # a sample that tilts by more median tilts is unusually far off the axis
_UPRIGHT_HEIGHT = math.cos(math.radians(40))  # of a unit axis that is 40° from the vertical
# With a shorter projection of the identity, every pose of the hinge is nearly a half turn from it.
_SHORTEST_PROJECTION = 0.1
_DECIMALS = 5  # of the axis and the mounting, which go into a parameter file


class AxisFit(NamedTuple):
    """The hinge that fits a recording best, and how well it does."""

    axis: Vector  # in the joint's own frame, as `joint_axis`
    plane: Floats  # two rows of orthogonal unit quaternions
    axis_in_parent: Vector  # the same, in the frame that the rotations are given in
    mounting_rpy: Vector  # the zero pose, as `zero_rpy`
    usual_tilt: float  # that 19 samples in 20 stay within
    largest_tilt: float
    extent: float  # the arc that the angles cover, up to a whole turn
    spread: float  # the largest distance from the mean pose
    mean_angle: float  # the distance of the mean pose from the identity
    near: Floats  # the rotations without those that are unusually far off the axis

    @property
    def is_heading(self) -> bool:
        """Tell whether the angle is a turn about the parent's z, as a vehicle's heading is."""
        return is_nearly_parallel(self.axis_in_parent, VERTICAL)

    @property
    def horizontal_part(self) -> float:
        """The length of the axis as seen along the parent's z."""
        x, y, _ = self.axis_in_parent
        return math.hypot(x, y)

    def tilts_of(self, xyzw: Floats) -> Floats:
        return _tilts(xyzw, self.plane)


def fit_axis(xyzw: Floats) -> AxisFit:
    """Fit a hinge to (4, N) unit quaternions."""
    mean_pose, _ = _weighted_plane(xyzw, np.ones(xyzw.shape[1]))
    from_mean = distances(mean_pose[:, None], xyzw)
    plane = _robust_plane(xyzw, from_mean)
    zero_pose = _pose_nearest_to_identity(plane)
    axis = _signed_axis(plane, zero_pose)
    tilts = _tilts(xyzw, plane)
    usual_tilt = float(np.percentile(tilts, USUAL_PERCENT))
    x, y, z, w = zero_pose
    return AxisFit(
        axis=_rounded(axis),
        plane=plane,
        axis_in_parent=rotate_axis(zero_pose, _rounded(axis)),
        mounting_rpy=_rounded(np.array(quat2euler((w, x, y, z)))),
        usual_tilt=usual_tilt,
        largest_tilt=float(tilts.max()),
        extent=_extent(xyzw[:, tilts <= usual_tilt], plane),
        spread=float(from_mean.max()),
        mean_angle=_angle_of(mean_pose),
        near=xyzw[:, tilts <= _NEAR_IN_MEDIANS * np.median(tilts)],
    )


def _robust_plane(xyzw: Floats, from_mean: Floats) -> Floats:
    """Fit the plane from two starts, and return the one that leaves less tilt.

    A cluster of wild poses can outweigh a small motion, so the second start leaves out the poses
    that are far from the mean.
    """
    is_central = from_mean <= np.percentile(from_mean, _CENTRAL_PERCENT)
    from_all = _reweighted_plane(xyzw, np.ones(xyzw.shape[1]))
    from_central = _reweighted_plane(xyzw, np.where(is_central, 1.0, 0.0))

    def total_tilt(plane: Floats) -> float:
        return float(np.minimum(_tilts(xyzw, plane), _WILD_TILT).sum())

    return min(from_all, from_central, key=total_tilt)


def _reweighted_plane(xyzw: Floats, weights: Floats) -> Floats:
    """Fit the plane again and again, each time with less weight on the samples far from it."""
    for _ in range(_REWEIGHTINGS):
        plane = _weighted_plane(xyzw, weights)
        tilts = _tilts(xyzw, plane)
        scale = max(_WEIGHT_SCALE_IN_MEDIANS * float(np.median(tilts)), _LEAST_WEIGHT_SCALE)
        weights = (1 + (tilts / scale) ** 2) ** -2
    return plane


def _weighted_plane(xyzw: Floats, weights: Floats) -> Floats:
    """Return the least-squares plane, as two rows of orthogonal unit quaternions.

    They are the directions of the two largest moments. The first is the mean pose, and the second
    is the pose half a turn from it about the axis.
    """
    _, directions = np.linalg.eigh((xyzw * weights) @ xyzw.T)  # by rising moment
    plane: Floats = directions.T[[-1, -2]]
    return plane


def _tilts(xyzw: Floats, plane: Floats) -> Floats:
    length_in_plane = np.hypot(*(plane @ xyzw))
    tilts: Floats = 2 * np.arccos(np.minimum(length_in_plane, 1.0))
    return tilts


def _pose_nearest_to_identity(plane: Floats) -> QuaternionXyzw:
    """Choose the zero pose, which a recording cannot show, by projecting the identity."""
    mean, opposite = plane
    projection = mean[3] * mean + opposite[3] * opposite  # the identity has only its w
    length = np.linalg.norm(projection)
    x, y, z, w = projection / length if length > _SHORTEST_PROJECTION else mean
    return x, y, z, w


def _signed_axis(plane: Floats, zero_pose: QuaternionXyzw) -> Floats:
    """Return the axis, with a sign that is the same for every recording.

    An upright axis points up, so that a heading is positive anticlockwise from above, however the
    sensor is mounted. Of any other axis, the largest component is positive.
    """
    mean, opposite = plane
    x, y, z, _ = multiply(conjugate(list(mean)), opposite)
    axis = np.array((x, y, z))
    _, _, height = rotate_axis(zero_pose, (x, y, z))
    is_upright = abs(height) > _UPRIGHT_HEIGHT
    deciding_component = height if is_upright else axis[np.abs(axis).argmax()]
    signed: Floats = axis * np.sign(deciding_component)
    return signed


def _extent(xyzw: Floats, plane: Floats) -> float:
    """Return a whole turn less the widest arc in which the hinge was never seen."""
    mean, opposite = plane
    angles = np.sort(2 * np.arctan2(opposite @ xyzw, mean @ xyzw) % math.tau)
    empty_arcs = np.diff(angles, append=angles[0] + math.tau)
    return math.tau - float(empty_arcs.max())


def _angle_of(pose: Floats) -> float:
    _, _, _, w = pose
    return 2 * math.acos(min(abs(w), 1.0))


def _rounded(vector: Floats) -> Vector:
    x, y, z = (vector.round(_DECIMALS) + 0.0).tolist()  # adding 0.0 turns -0.0 into 0.0
    return x, y, z
