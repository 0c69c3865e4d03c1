"""Reads an encoder, whose one value gives a rotation and may also show whole turns."""

from math import pi, remainder, tau

from ..core.formulas import multiply
from ..core.quaternion import QuaternionXyzw, quaternion_from_rotation_vector
from ..inputs.field_input import LooksLikeDegrees
from ..tracking.clock import SAMPLES_MISSING, Timing
from .mounting import Hinge

# All in radians.
_SIMILAR_STEP = 1.0  # two steps that differ by less belong to one smooth motion
_SEVERAL_TURNS = 3 * pi  # a step that is further than this from the expected one has no other cause


def encoder_rotation(hinge: Hinge, angle: float) -> QuaternionXyzw:
    """Return the pose of a hinge at the angle that its encoder gives."""
    turn = quaternion_from_rotation_vector([angle * each for each in hinge.axis])
    return multiply(hinge.zero_pose, turn)


class Encoder:
    """Follows an encoder's value, and tells its wraps from its motion.

    A value that stays within ±2π may be a plain angle, which says no more than its rotation does.
    Once the value has left that range, the encoder counts turns. Its steps are then taken as they
    are, however large, unless they are wraps. For example, an encoder that counts ten turns goes
    62.7, 62.8, 0.07: the step of −62.73 is a wrap, and stands for one of 0.1.
    """

    def __init__(self) -> None:
        self.angle = 0.0  # the sum of the steps, without the wraps
        self.has_wrapped = False
        self._counts_turns = False
        self._last_value: float | None = None
        self._last_change = 0.0  # of the value itself, wrap or not
        self._usual_step = 0.0  # the latest step in which no sample was missing

    def step(self, value: float, timing: Timing) -> float | None:
        """Take the next value, and return its step, or None if the step's turns are unknown."""
        change = 0.0 if self._last_value is None else value - self._last_value
        self._last_value = value
        if abs(value) > LooksLikeDegrees.LIMIT:
            self._counts_turns = True
        if not change:
            return 0.0 if self._counts_turns else None

        step = change
        if timing.kind != 'gap':
            wrapped_step = self._step_if_wrapped(change, timing)
            if wrapped_step is not None:
                step = wrapped_step
                self.has_wrapped = True
        self._last_change = change
        if timing.kind not in SAMPLES_MISSING:
            self._usual_step = step
        self.angle += step

        may_hide_wrap = timing.kind == 'gap' and self.has_wrapped
        return step if self._counts_turns and not may_hide_wrap else None

    def _step_if_wrapped(self, change: float, timing: Timing) -> float | None:
        """Return the step that a change of the value stands for, or None if it is no wrap."""
        if abs(change) <= pi:
            return None
        expected = self._usual_step
        if timing.kind == 'drop' and timing.period:
            expected *= timing.seconds / timing.period
        miss = remainder(change - expected, tau)
        step = expected + miss  # of all steps that give this rotation, the nearest to the expected

        is_against_motion = change * step <= 0
        is_repeated = abs(change - self._last_change) <= _SIMILAR_STEP  # no wrap follows a wrap
        if is_repeated or not is_against_motion:
            return None
        continues_motion = abs(miss) < _SIMILAR_STEP
        is_far_back = abs(change - expected) > _SEVERAL_TURNS and change * expected <= 0
        return step if continues_motion or is_far_back else None
