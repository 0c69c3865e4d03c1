"""Fits a hinge whose heading is free: one on a base that turns, or one between two IMUs.

A turn about the vertical does not change the height of the hinge's axis. Both fits use that to find
the axis. They then take the free turn out of each rotation, which leaves a plain hinge.
"""

from itertools import product

import numpy as np

from ...core.formulas import conjugate, multiply
from ...core.quaternion import Vector, azimuth_turn, is_nearly_parallel, rotate_axis
from ...core.validation import Floats
from ...pipeline.heading import LEAST_HORIZONTAL
from ..rotation_log import each_quaternion
from .axis_fit import USUAL_PERCENT, VERTICAL, AxisFit, fit_axis

_HALF_WEIGHT_IN_MEDIANS = 5  # an error of this many times the median one has half the weight

# For a turning base.
_REWEIGHTINGS = 5

# For two IMUs.
_MOST_SAMPLES = 1500  # this bounds the work
_GAUSS_NEWTON_STEPS = 15
_NUDGE = 1e-6  # of a component of an axis, to measure the slopes of the errors
_DAMPING = 1e-6  # for each error; it keeps a step finite where the errors do not fix the axes
# A mirror image fits as well if its error is at most this many times the least, or next to none.
_MIRROR_ERROR_FACTOR = 2
_EXACT_ERROR = 1e-3


def without_turning_base(xyzw: Floats) -> Floats | None:
    """Fit R = Rot(z, any) Z Rot(axis, angle) to (4, N) quaternions, and take out the first turn.

    Return None if the axis is nearly vertical, since its turn cannot then be told from the base's.
    """
    verticals = _verticals(xyzw)  # they lie on a circle about the hinge's axis
    axis = _axis_of_circle(verticals)
    height = min(abs(float(np.median(axis @ verticals))), 1.0)
    horizontal = (1 - height**2) ** 0.5
    if is_nearly_parallel(VERTICAL, (horizontal, 0.0, height)):
        return None
    return _with_base_at_rest(xyzw, _as_vector(axis))


def spread_of_vertical(xyzw: Floats) -> float:
    """Return how far a body tilts, from its usual lean, in 19 samples of 20."""
    verticals = _verticals(xyzw)
    usual = np.median(verticals, axis=1, keepdims=True)
    return float(np.percentile(np.linalg.norm(verticals - usual, axis=0), USUAL_PERCENT))


def horizontal_in_world(xyzw: Floats, axis: Vector) -> float:
    """Return the usual length, seen from above, of a unit axis that (4, N) quaternions rotate."""
    x, y, _ = _rotated(xyzw, np.array(axis))
    return float(np.median(np.hypot(x, y)))


def _verticals(xyzw: Floats) -> Floats:
    """Return the vertical as (3, N) vectors in the body's frame."""
    return _rotated(np.array(conjugate(list(xyzw))), np.array(VERTICAL))


def _axis_of_circle(points: Floats) -> Floats:
    """Return the direction in which (3, N) points vary least, with little regard for wild ones."""
    weights = np.ones(points.shape[1])
    for _ in range(_REWEIGHTINGS):
        centered = points - np.average(points, axis=1, weights=weights)[:, None]
        _, directions = np.linalg.eigh((centered * weights) @ centered.T)  # by rising variance
        axis: Floats = directions[:, 0]
        weights = _robust_weights(axis @ centered)
    return axis


def _with_base_at_rest(xyzw: Floats, axis: Vector) -> Floats:
    """Turn each rotation about the vertical, so that the hinge's axis keeps one heading."""
    # Any heading will do. The axis's own leaves an upright mounting as the identity.
    x, y, _ = axis
    heading = (x, y, 0.0) if np.hypot(x, y) > LEAST_HORIZONTAL else (1.0, 0.0, 0.0)
    turned = []
    for rotation in each_quaternion(xyzw):
        turn = azimuth_turn(VERTICAL, rotate_axis(rotation, axis), heading)
        turned.append(multiply(turn, rotation))
    return np.transpose(turned)


def fit_between_imus(parents: Floats, children: Floats, lag: int) -> list[AxisFit]:
    """Fit a hinge between two sensors that agree on the vertical, but not on the heading.

    Both are (4, N) quaternions at the same times. `lag` is a number of samples over which their
    headings hardly drift apart. Return the hinge, and after it its mirror image if that fits too.
    """
    stride = parents.shape[1] // _MOST_SAMPLES + 1
    parents = parents[:, ::stride]
    children = children[:, ::stride]
    search = _SharedAxisSearch(parents, children, lag=max(lag // stride, 1))
    return [_hinge_about(axes, parents, children) for axes in search.best_axes()]


def _hinge_about(axes: Floats, parents: Floats, children: Floats) -> AxisFit:
    """Turn each child about the vertical until the two axes have one heading, and fit the hinge."""
    in_parent, in_child = map(_as_vector, axes.reshape(2, 3))
    joint_rotations = []
    for parent, child in zip(each_quaternion(parents), each_quaternion(children), strict=True):
        turn = azimuth_turn(VERTICAL, rotate_axis(child, in_child), rotate_axis(parent, in_parent))
        joint_rotations.append(multiply(conjugate(parent), multiply(turn, child)))
    return fit_axis(np.transpose(joint_rotations))


class _SharedAxisSearch:
    """Finds a hinge's axis in the frames of the two IMUs on either side of it.

    With the right pair, both sensors see the axis at the same height, and at headings whose
    difference drifts only slowly. `axes` is always six numbers: the axis in the parent's frame, and
    then in the child's.
    """

    def __init__(self, parents: Floats, children: Floats, lag: int) -> None:
        self._parent_matrices = _matrices(parents)
        self._child_matrices = _matrices(children)
        self._lag = lag

    def best_axes(self) -> list[Floats]:
        """Return the pair with the least error, and its mirror image if that fits about as well.

        An axis that stays horizontal, as a knee's does in a straight walk, fits just as well if one
        sensor is taken to face the other way. The likelier of the two then comes first.
        """
        refined = [self._refined(axes) for axes in self._first_guesses()]
        best = min(refined, key=self._mean_error)
        in_parent, in_child = best.reshape(2, 3)
        mirror = np.concatenate((-in_parent, in_child))
        if self._mean_error(mirror) > _MIRROR_ERROR_FACTOR * self._mean_error(best) + _EXACT_ERROR:
            return [best]
        return sorted((best, mirror), key=self._likeness, reverse=True)

    def _likeness(self, axes: Floats) -> float:
        """Return 2 for sensors that are worn alike and have one heading, and at least -2."""
        in_parent, in_child = axes.reshape(2, 3)
        in_world_of_parent = self._parent_matrices @ in_parent
        in_world_of_child = self._child_matrices @ in_child
        of_headings = (in_world_of_parent * in_world_of_child).sum(axis=0).mean()
        return float(of_headings + in_parent @ in_child)

    def _first_guesses(self) -> list[Floats]:
        """Pair the principal directions of the vertical in one sensor with those in the other.

        To negate both axes changes nothing, so only the parent's are tried with both signs.
        """
        in_parent = _principal_directions_of_vertical(self._parent_matrices)
        in_child = _principal_directions_of_vertical(self._child_matrices)
        return [np.concatenate(pair) for pair in product((*in_parent, *-in_parent), in_child)]

    def _refined(self, axes: Floats) -> Floats:
        """Take damped Gauss-Newton steps, with little weight on wild samples."""
        identity = np.eye(len(axes))
        for _ in range(_GAUSS_NEWTON_STEPS):
            errors = self._errors(axes)
            slopes = np.transpose(
                [(self._errors(axes + nudge) - errors) / _NUDGE for nudge in _NUDGE * identity]
            )
            weighted = slopes.T * _robust_weights(errors)
            damping = _DAMPING * len(errors) * identity
            step = np.linalg.solve(weighted @ slopes + damping, weighted @ errors)
            in_parent, in_child = (axes - step).reshape(2, 3)
            axes = np.concatenate((_unit(in_parent), _unit(in_child)))
        return axes

    def _errors(self, axes: Floats) -> Floats:
        """Return the differences in the axis's height, and then the unsteadiness of its heading."""
        in_parent, in_child = axes.reshape(2, 3)
        parent_x, parent_y, parent_height = self._parent_matrices @ _unit(in_parent)
        child_x, child_y, child_height = self._child_matrices @ _unit(in_child)

        # The angle of each of these complex numbers is the difference between the two headings.
        differences = (parent_x + 1j * parent_y) * (child_x - 1j * child_y)
        later = differences[self._lag :]
        earlier = differences[: -self._lag]
        drifts = np.angle(later * earlier.conj())
        drifts -= np.median(drifts)  # a steady drift is no error
        horizontal_length = np.sqrt(np.abs(later))  # near the vertical, a heading means little
        return np.concatenate((parent_height - child_height, drifts * horizontal_length / 2))

    def _mean_error(self, axes: Floats) -> float:
        return float(np.abs(self._errors(axes)).mean())


def _matrices(xyzw: Floats) -> Floats:
    """Return rotation matrices as (3, N, 3), so that `matrices @ vector` is (3, N)."""
    return np.stack([_rotated(xyzw, basis_vector) for basis_vector in np.eye(3)], axis=-1)


def _principal_directions_of_vertical(matrices: Floats) -> Floats:
    """Return, as rows, the principal directions of the vertical's motion in a sensor's frame."""
    _, _, verticals = matrices  # the last row of each matrix
    _, directions = np.linalg.eigh(np.cov(verticals.T))
    rows: Floats = directions.T
    return rows


def _rotated(xyzw: Floats, vector: Floats) -> Floats:
    """Return one vector as each of (4, N) unit quaternions rotates it."""
    x, y, z, _ = multiply(multiply(list(xyzw), (*vector, 0.0)), conjugate(list(xyzw)))
    return np.array((x, y, z))


def _robust_weights(errors: Floats) -> Floats:
    """Return weights by which errors far above the usual one count for little."""
    scale = _HALF_WEIGHT_IN_MEDIANS * np.median(np.abs(errors)) + 1e-9  # never zero
    weights: Floats = 1 / (1 + (errors / scale) ** 2)
    return weights


def _unit(vector: Floats) -> Floats:
    unit: Floats = vector / np.linalg.norm(vector)
    return unit


def _as_vector(vector: Floats) -> Vector:
    x, y, z = vector.tolist()
    return x, y, z
