"""The rules that choose between (n, θ) and (−n, −θ), which describe the same rotation.

`PreviousAxis` is Liang's rule, and the default.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Mask
from ..core.quaternion import AxisAngleTuple, Vector
from ..core.validation import Floats

# An inner product this close to zero is a tie. On a tie, the angle is positive.
TIE = 1e-9


class SignRule(ABC):
    """Chooses the sign of each rotation of one stream, singly or in batches.

    A rule sees only the rotations that are larger than the hold angle.
    """

    needs_reference_axis = False
    signs_the_angle = True  # false if no result has a negative angle

    def __init__(self, reference_axis: Vector | None, previous_axis: Vector | None = None) -> None:
        """`previous_axis` is given if the rule takes over in the middle of a stream."""
        self._reference_axis = reference_axis

    def axis_to_keep(self, previous_axis: Vector | None) -> Vector | None:
        """Return the axis with which a new rule would go on as this one does."""
        return previous_axis

    @abstractmethod
    def choose(self, rotation: AxisAngleTuple, previous_axis: Vector) -> AxisAngleTuple:
        """Take (n, θ) with θ in [0, π], and return either that or (−n, −θ)."""

    @abstractmethod
    def negates_many(self, axes: Floats, angles: Floats, previous_axis: Vector) -> Mask:
        """Tell for each of (3, N) axes in a row whether `choose` would negate it."""


class PreviousAxis(SignRule):
    """Liang's rule: of n and −n, take the one whose inner product with the previous axis is larger.

    For example, a hinge about +z passes from 0.1 to −0.1 rad. The second matrix converts to the
    axis −z and the angle 0.1. The inner product of −z with the previous axis is −1, and that of +z
    is 1. So the result is +z, with the matching angle −0.1.

    The source is Liang, arXiv:1810.02999. `Tracker.track` supplies the previous axis.
    """

    def choose(self, rotation: AxisAngleTuple, previous_axis: Vector) -> AxisAngleTuple:
        x, y, z, angle = rotation
        previous_x, previous_y, previous_z = previous_axis
        inner_product = x * previous_x + y * previous_y + z * previous_z
        if inner_product < -TIE:
            return -x, -y, -z, -angle
        return rotation

    def negates_many(self, axes: Floats, angles: Floats, previous_axis: Vector) -> Mask:
        # An axis is negated if the given axes reversed an odd number of times since the last tie.
        products = inner_products_with_previous(axes, previous_axis)
        negated: Mask = np.logical_xor.accumulate(products < 0.0)
        ties = np.abs(products) <= TIE
        if ties.any():
            negated_at_last_tie = np.append(False, negated)[latest_true(ties)]
            negated ^= negated_at_last_tie
        return negated


class ReferenceAxis(SignRule):
    """Take the axis that is nearer to a fixed one."""

    needs_reference_axis = True
    _reference_axis: Vector

    def choose(self, rotation: AxisAngleTuple, previous_axis: Vector) -> AxisAngleTuple:
        x, y, z, angle = rotation
        reference_x, reference_y, reference_z = self._reference_axis
        if x * reference_x + y * reference_y + z * reference_z < -TIE:
            return -x, -y, -z, -angle
        return rotation

    def negates_many(self, axes: Floats, angles: Floats, previous_axis: Vector) -> Mask:
        return inner_products(axes, self._reference_axis) < -TIE


class PositiveAngle(SignRule):
    """Keep the angle in [0, π], as SciPy and OpenCV do."""

    signs_the_angle = False

    def choose(self, rotation: AxisAngleTuple, previous_axis: Vector) -> AxisAngleTuple:
        return rotation

    def negates_many(self, axes: Floats, angles: Floats, previous_axis: Vector) -> Mask:
        return np.zeros(len(angles), dtype=bool)


def inner_products(axes: Floats, others: Floats | Vector) -> Floats:
    """Multiply (3, N) axes by as many others, or by one, with the digits of the plain formula."""
    products: Floats = axes[0] * others[0] + axes[1] * others[1] + axes[2] * others[2]
    return products


def inner_products_with_previous(axes: Floats, previous_axis: Vector) -> Floats:
    """Multiply each of (3, N) axes by the one before it, and the first by `previous_axis`."""
    products = np.empty(axes.shape[1])
    products[0] = inner_products(axes[:, 0], previous_axis)
    products[1:] = inner_products(axes[:, 1:], axes[:, :-1])
    return products


def latest_true(mask: Mask) -> NDArray[np.intp]:
    """For each position, return the latest true one so far, counted from 1, or 0 if none.

    [False, True, False, True] gives [0, 2, 2, 4].
    """
    return np.maximum.accumulate(mask * np.arange(1, len(mask) + 1))
