"""Applies `max_angle`, which keeps a free body's rotation vector as continuous as it can be.

About one axis, a rotation has a short angle within ±π, and a long one the other way round. The
short one jumps at each half turn. The long one passes a half turn smoothly, but its vector swings
far near a whole turn. So the one nearer to the previous angle is taken, unless it is too long:

    short angle    3.0    -3.0    -1.6    -1.5    -1.6
    result         3.0     3.28    4.68   -1.5    -1.6    with a max_angle of 4.7

After that jump the body has to pass a half turn, where the short angle jumps, before the next one.
"""

from math import copysign, tau

import numpy as np

from ..core.batch import Mask
from ..core.validation import Floats
from .sign_rules import latest_true
from .tracker import WRAP


class AngleBound:
    """Chooses between the short and the long angle of each rotation."""

    def __init__(self, max_angle: float, previous_angle: float) -> None:
        """At the start, `center_angle` stands in for the previous angle."""
        self._max_angle = max_angle
        self.previous_angle = previous_angle

    def choose(self, short_angle: float) -> float:
        side = copysign(1.0, short_angle)
        long_angle = short_angle - side * tau
        is_nearer = side * (short_angle - self.previous_angle) > WRAP
        takes_long = is_nearer and abs(long_angle) <= self._max_angle
        self.previous_angle = long_angle if takes_long else short_angle
        return self.previous_angle

    def choose_many(self, short_angles: Floats) -> Floats:
        """Do what `choose` does for each of the angles in turn."""
        sides = np.copysign(1.0, short_angles)
        long_angles = short_angles - sides * tau
        is_allowed = np.abs(long_angles) <= self._max_angle

        def takes_long_after(earlier_angles: Floats) -> Mask:
            previous_angles = np.append(self.previous_angle, earlier_angles[:-1])
            is_nearer: Mask = sides * (short_angles - previous_angles) > WRAP
            return is_nearer & is_allowed

        after_short = takes_long_after(short_angles)
        after_long = takes_long_after(long_angles)
        angles = np.where(_follow_choices(after_short, after_long), long_angles, short_angles)
        self.previous_angle = float(angles[-1])
        return angles


def _follow_choices(after_short: Mask, after_long: Mask) -> Mask:
    """Tell which angles are long, from the choice that each makes after a short and a long one.

    The result is that of this loop, which would be too slow:

        for if_short, if_long in zip(after_short, after_long):
            is_long.append(if_long if is_long[-1] else if_short)
    """
    # Where the two agree, the choice starts afresh. Elsewhere, `after_short` toggles it.
    parity = np.logical_xor.accumulate(after_short)
    parity_before = np.concatenate(([False, False], parity[:-1]))  # by position, counted from 1
    is_long: Mask = parity ^ parity_before[latest_true(after_short == after_long)]
    return is_long
