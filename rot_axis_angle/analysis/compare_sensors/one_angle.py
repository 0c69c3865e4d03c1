"""Makes two sensors measure one angle, wherever the comparison has chosen their settings itself.

Each sensor's axis is fitted to the part of the motion that it saw. If the body tilts, the two axes
differ a little, and the angles about them are different quantities. A sensor that was hidden for a
while may also have missed whole turns. Neither is a fault of the sensor.
"""

from math import tau

import numpy as np
from numpy.typing import NDArray

from ...core.formulas import multiply
from ...core.validation import Floats
from ...pipeline.mounting import Hinge
from ...tracking.jumps import SMALLEST_JUMP
from .frames import Frames
from .series import Series


def about_carried_axis(series: Series, hinge: Hinge, frames: Frames) -> Series:
    """Return a sensor's series with its angles about another sensor's hinge.

    `frames` take the other's rotations to this one's. The angles keep their own sign, their mean
    offset and their whole turns.
    """
    half_turn = multiply(hinge.zero_pose, (*hinge.axis, 0.0))
    at_zero, at_half_turn = frames.applied_to(np.transpose([hinge.zero_pose, half_turn])).T
    # At the angle θ, a hinge's quaternion is cos(θ/2) at_zero + sin(θ/2) at_half_turn.
    twists = 2 * np.arctan2(at_half_turn @ series.xyzw, at_zero @ series.xyzw)
    changes = min((_about_mean(sign * twists - series.angles) for sign in (1, -1)), key=np.std)
    return series.with_angles(series.angles + changes)


def add_missed_turns(
    angles: Floats, others: Floats, sign: int, after_gaps: NDArray[np.intp]
) -> None:
    """Add to a sensor's angles, in place, the whole turns that another sensor saw in its gaps.

    Both are at the same times, and `sign` is -1 if they run opposite ways. `after_gaps` has the
    index of the first angle after each gap.
    """
    steps = angles[after_gaps] - angles[after_gaps - 1]
    other_steps = others[after_gaps] - others[after_gaps - 1]
    missed = sign * other_steps - steps
    turns = np.round(missed / tau)
    is_whole_turns = np.abs(missed - tau * turns) < SMALLEST_JUMP

    added = np.zeros(len(angles))
    added[after_gaps] = np.where(is_whole_turns, tau * turns, 0.0)
    angles += np.cumsum(added, out=added)


def _about_mean(angles: Floats) -> Floats:
    """Return each angle's distance from the circular mean of all, in [-π, π]."""
    mean = np.arctan2(np.sin(angles).sum(), np.cos(angles).sum())
    distances: Floats = (angles - mean + tau / 2) % tau - tau / 2
    return distances
