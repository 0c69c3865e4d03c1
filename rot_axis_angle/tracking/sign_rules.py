"""Rules that choose between (n, θ) and (−n, −θ)."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Mask
from ..core.quaternion import Vector
from ..core.validation import Floats

# An inner product this close to zero is a tie. On a tie, the angle is positive.
TIE = 1e-9


class SignRule(ABC):
    """A rule sees each rotation outside the hold angle, as an axis and an angle in [0, π].

    `previous_axis` is given if the rule takes over from another one in the middle of a stream.
    """

    needs_reference_axis = False
    signs_the_angle = True

    def __init__(self, reference_axis: Vector | None, previous_axis: Vector | None) -> None:
        self._reference_axis = reference_axis

    @abstractmethod
    def negates(self, x: float, y: float, z: float, angle: float, alignment: float) -> bool:
        """Tell whether to take (−n, −θ). `alignment` is n times the previous result's axis."""

    @abstractmethod
    def negates_many(self, axes: Floats, angles: Floats, alignments: Floats) -> Mask:
        """Do the same for (3, N) axes.

        `alignments` holds each axis times the one before it as given; for the first axis, times
        the previous result's.
        """


class PreviousAxis(SignRule):
    """Liang's rule: take the axis that is nearer to the previous one."""

    def negates(self, x: float, y: float, z: float, angle: float, alignment: float) -> bool:
        return alignment < -TIE

    def negates_many(self, axes: Floats, angles: Floats, alignments: Floats) -> Mask:
        # An axis is negated if the given axes reversed an odd number of times since the last tie.
        negated: Mask = np.logical_xor.accumulate(alignments < 0.0)
        ties = np.abs(alignments) <= TIE
        if ties.any():
            negated ^= np.append(False, negated)[latest_true(ties)]
        return negated


class ReferenceAxis(SignRule):
    """Take the axis that is nearer to a fixed one."""

    needs_reference_axis = True
    _reference_axis: Vector

    def negates(self, x: float, y: float, z: float, angle: float, alignment: float) -> bool:
        a, b, c = self._reference_axis
        return x * a + y * b + z * c < -TIE

    def negates_many(self, axes: Floats, angles: Floats, alignments: Floats) -> Mask:
        return inner_products(axes, self._reference_axis) < -TIE


class PositiveAngle(SignRule):
    """Keep the angle in [0, π], as SciPy and OpenCV do."""

    signs_the_angle = False

    def negates(self, x: float, y: float, z: float, angle: float, alignment: float) -> bool:
        return False

    def negates_many(self, axes: Floats, angles: Floats, alignments: Floats) -> Mask:
        return np.zeros(len(angles), dtype=bool)


def inner_products(axes: Floats, others: Floats | Vector) -> Floats:
    products: Floats = axes[0] * others[0] + axes[1] * others[1] + axes[2] * others[2]
    return products


def latest_true(mask: Mask) -> NDArray[np.intp]:
    """For each position, return the latest true one so far, counted from 1, or 0 if none."""
    return np.maximum.accumulate(mask * np.arange(1, len(mask) + 1))
