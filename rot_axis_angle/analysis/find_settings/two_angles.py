"""Tests whether a free turn about the vertical and a hinge really explain a motion.

Two angles can be fitted to much more than one can, so a close fit alone proves little.
"""

from typing import NamedTuple

import numpy as np

from ...core.batch import distances
from ...core.formulas import conjugate, multiply
from ...core.validation import Floats
from .axis_fit import USUAL_PERCENT

# The two angles may change this many times as much as the body's pose. Independent ones give 1.
_MOST_CHANGE_PER_MOTION = 1.5
_HOME_CANDIDATES = 64  # poses; this bounds the work


class TwoAngles(NamedTuple):
    """N rotations, each split into a turn about the vertical and the rest. Both are (4, N)."""

    turns: Floats
    joints: Floats

    def cancel_each_other(self, *bodies: Floats) -> bool:
        """Tell whether the two angles move much further than the bodies that they are to explain.

        A buoy that leans by 0.2 rad, in a direction that circles, fits a turn of 2t and a hinge
        angle of -2t. Both grow without end, and the body never leaves 0.2 rad.
        """
        # Random pairs of samples are far enough apart that noise does not count.
        partners = np.random.default_rng(0).permutation(self.turns.shape[1])

        def changes(xyzw: Floats) -> Floats:
            return distances(xyzw, xyzw[:, partners])

        of_angles = np.hypot(changes(self.turns), changes(self.joints))
        of_bodies = np.sum([changes(body) for body in bodies], axis=0)
        return bool(np.linalg.norm(of_angles) > _MOST_CHANGE_PER_MOTION * np.linalg.norm(of_bodies))

    def tilt_if_one_at_a_time(self) -> float:
        """Return the usual tilt of a rival model, in which only one angle leaves a home pose.

        A hand that rolls a body and puts it back, and then turns it, fits that as well as it fits a
        base. Such a motion does not show that the base carries the hinge.
        """
        count = self.turns.shape[1]
        tilts = []
        for home in range(0, count, count // _HOME_CANDIDATES + 1):
            turned = distances(self.turns[:, [home]], self.turns)
            bent = distances(self.joints[:, [home]], self.joints)
            tilts.append(np.percentile(np.minimum(turned, bent), USUAL_PERCENT))
        return float(min(tilts))


def turns_between(first: Floats, second: Floats) -> Floats:
    """Return the turns in the fixed frame that take (4, N) quaternions to as many others."""
    return np.array(multiply(list(second), conjugate(list(first))))
