"""The steps of an encoder's value, and when they count as even."""

from dataclasses import dataclass

from ...tracking.clock import SAMPLES_MISSING, Timing
from ...tracking.jumps import PLAUSIBLE_SPEED, SMALLEST_JUMP

# test_misread_first_value_is_not_the_zero_pose fails if this is doubled.
LONG_RUN = 8  # values; a run of this many is too long to be misread
# test_bad_values_cost_an_encoder_that_wraps_no_turn fails if this is doubled.
SURPRISE = 1.0  # radians; a value that is nearer than this to the motion is like noise
SPEED_MARGIN = 0.25  # the share by which the speed of an even motion may vary
# test_misread_is_named_and_the_velocity_starts_afresh fails if this is doubled.
_EVEN_AT_START = 3  # values; there is no earlier motion that these could have left


class Interval:
    """What the time since the previous value means for its step."""

    __slots__ = ('is_gap', 'is_return', 'samples', 'slack')

    def __init__(self, timing: Timing) -> None:
        self.is_gap = timing.kind == 'gap'
        self.is_return = timing.kind == 'return'  # a gap just before it was only an odd stamp
        self.samples = 1.0  # that the encoder took in it, including those that never arrived
        if timing.kind in SAMPLES_MISSING and timing.period:
            self.samples = timing.seconds / timing.period
        # Noise, or a body that starts to turn, may change a step by this many radians.
        self.slack = SMALLEST_JUMP + PLAUSIBLE_SPEED * timing.period

    def is_like(self, step: float, other: float) -> bool:
        return abs(step - other) <= self.slack + SPEED_MARGIN * abs(other)

    def is_surprise(self, step: float, usual: float) -> bool:
        """Tell whether a step is more than acceleration or uneven sampling can explain."""
        return not is_between(step, 0.0, usual, self.slack + SURPRISE - SMALLEST_JUMP)


def is_between(step: float, first: float, second: float, slack: float) -> bool:
    """Tell whether a step lies between two others, as far as an even motion can tell."""
    margin = slack + SPEED_MARGIN * max(abs(first), abs(second))
    return min(first, second) - margin <= step <= max(first, second) + margin


@dataclass(slots=True)
class RecentSteps:
    """How the latest values have moved. A value that repeats makes no step."""

    value: float
    change: float = 0.0  # of the value itself, wrap or not
    step: float | None = None  # of the body, when no sample was missing; None at the start
    repeats: int = -1  # of the value; the first one is still to be added
    earlier_repeats: int = 0  # of the value before
    even_values: int = LONG_RUN - _EVEN_AT_START  # in a row

    @property
    def is_steady(self) -> bool:
        return self.even_values >= LONG_RUN

    def add_repeat(self) -> None:
        self.repeats += 1
        self.even_values += 1

    def add_usual_step(self, value: float, timing: Timing) -> bool:
        """Take a value if it plainly goes on with a steady motion, and tell whether it does."""
        change = value - self.value
        is_plain = self.even_values >= LONG_RUN and timing.kind not in SAMPLES_MISSING
        if not (is_plain and change and abs(change - (self.step or 0.0)) <= SMALLEST_JUMP):
            return False
        self.value = value
        self.change = self.step = change
        self.earlier_repeats = self.repeats
        self.repeats = 0
        return True

    def add_step(self, value: float, step: float, interval: Interval, is_even: bool) -> None:
        if is_even:
            self.even_values += 1
        elif self.step is not None or self.is_steady:
            self.even_values = 0
        if interval.samples == 1 or self.step is None:
            self.step = step
        self.change = value - self.value
        self.value = value
        self.earlier_repeats = self.repeats
        self.repeats = 0
