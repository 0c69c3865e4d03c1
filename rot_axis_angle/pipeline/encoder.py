"""Reads an encoder, whose one value gives a rotation and may also show whole turns."""

from copy import copy
from math import pi, remainder, tau
from statistics import median

from ..core.formulas import multiply
from ..core.quaternion import QuaternionXyzw, quaternion_from_rotation_vector
from ..inputs.field_input import LooksLikeDegrees
from ..tracking.clock import SAMPLES_MISSING, Timing
from .mounting import Hinge

# All in radians.
SIMILAR_STEP = 1.0  # two steps that differ by less belong to one smooth motion
_SEVERAL_TURNS = 3 * pi  # a step that is further than this from the expected one has no other cause

_RECENT_STEPS = 3


def encoder_rotation(hinge: Hinge, angle: float) -> QuaternionXyzw:
    """Return the pose of a hinge at the angle that its encoder gives."""
    turn = quaternion_from_rotation_vector([angle * each for each in hinge.axis])
    return multiply(hinge.zero_pose, turn)


def shows_turns(value: float) -> bool:
    """Tell whether a value is too large for a plain angle, so that its encoder counts turns."""
    return abs(value) > LooksLikeDegrees.LIMIT


class Encoder:
    """Follows an encoder's value, and tells its wraps from its motion.

    A value that stays within ±2π may be a plain angle, which says no more than its rotation does.
    Once the value has left that range, the encoder counts turns. Its steps are then taken as they
    are, however large, unless they are wraps. For example, an encoder that counts ten turns goes
    62.7, 62.8, 0.07: the step of −62.73 is a wrap, and stands for one of 0.1.

    A wrap is real only if the values go on from it. After 25.1, 0, 0, 25.3 it is taken back.
    """

    def __init__(self) -> None:
        self.angle = 0.0  # the sum of the steps, without the wraps
        self.has_wrapped = False
        self.counts_turns = False
        self._last_value: float | None = None
        self._last_change = 0.0  # of the value itself, wrap or not
        self._last_step = 0.0
        self._recent_steps: tuple[float, ...] = ()  # those in which no sample was missing
        self._usual_step = 0.0  # their median, which one value that is a little off cannot change
        self._before_wrap: Encoder | None = None  # until the value after a wrap has changed

    def step(self, value: float, timing: Timing) -> float | None:
        """Take the next value, and return its step, or None if the step's turns are unknown."""
        last_angle = self.angle
        if self._before_wrap is not None and value != self._last_value:
            self._confirm_or_undo_wrap(self._before_wrap, value, timing)
        self._advance(value, timing)
        has_moved = self.angle != last_angle
        may_hide_wrap = timing.kind == 'gap' and self.has_wrapped and has_moved
        if may_hide_wrap or not self.counts_turns:
            return None
        return self.angle - last_angle

    def after(self, value: float, timing: Timing) -> 'Encoder':
        """Return a copy that has taken the next value."""
        other = copy(self)
        other.step(value, timing)
        return other

    def distance_from(self, earlier: 'Encoder') -> float:
        """Return how far the angle has moved. A plain angle takes the shortest way."""
        travel = self.angle - earlier.angle
        return abs(travel if self.counts_turns else remainder(travel, tau))

    def is_surprised_by(self, value: float, timing: Timing) -> bool:
        """Tell whether a value does not simply go on with the motion."""
        change = self._change_to(value)
        if not (self.counts_turns or shows_turns(value)):  # the wrap of a plain angle is routine
            change = remainder(change, tau)
        return change != 0 and abs(change - self._usual_step) > SIMILAR_STEP

    def _advance(self, value: float, timing: Timing) -> None:
        change = self._change_to(value)
        wrapped_step = self._step_if_wrapped(change, timing)
        if wrapped_step is not None:
            self._before_wrap = copy(self)
            self.has_wrapped = True
        self._last_value = value
        if shows_turns(value):
            self.counts_turns = True
        if not change:
            return
        step = change if wrapped_step is None else wrapped_step
        self._last_change = change
        self._last_step = step
        if timing.kind not in SAMPLES_MISSING:
            self._recent_steps = (*self._recent_steps, step)[-_RECENT_STEPS:]
            self._usual_step = median(self._recent_steps)
        self.angle += step

    def _confirm_or_undo_wrap(self, before: 'Encoder', value: float, timing: Timing) -> None:
        """Go back to the state before the wrap, if the next value goes on from there."""
        self._before_wrap = None
        is_back = abs(before._change_to(value)) < abs(self._change_to(value)) / 2
        if is_back and timing.kind != 'gap':
            vars(self).update(vars(before))

    def _change_to(self, value: float) -> float:
        return 0.0 if self._last_value is None else value - self._last_value

    def _step_if_wrapped(self, change: float, timing: Timing) -> float | None:
        """Return the step that a change of the value stands for, or None if it is no wrap."""
        if abs(change) <= pi or timing.kind == 'gap':
            return None
        expected = self._usual_step
        if timing.kind == 'drop' and timing.period:
            expected *= timing.seconds / timing.period
        miss = remainder(change - expected, tau)
        step = expected + miss  # of all steps that give this rotation, the nearest to the expected

        # If the previous value was a little off, the last two steps together show the direction.
        is_against_two_steps = change * (self._last_step + step) <= 0 and change * expected < 0
        is_against_motion = change * step <= 0 or is_against_two_steps
        is_repeated = abs(change - self._last_change) <= SIMILAR_STEP  # no wrap follows a wrap
        if is_repeated or not is_against_motion:
            return None
        continues_motion = abs(miss) < SIMILAR_STEP
        is_far_back = abs(change - expected) > _SEVERAL_TURNS and change * expected <= 0
        return step if continues_motion or is_far_back else None
