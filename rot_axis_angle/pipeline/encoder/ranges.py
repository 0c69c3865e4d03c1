"""The range in which an encoder's values wrap, and the first wrap, which shows that range.

An encoder that counts ten turns gives 62.7, 62.8, 0.07, 0.17. That jump goes against the motion,
from one end of the range [0, 20π] to the other, and the motion goes on after it. So it is a wrap,
and the angles are 62.7, 62.8, 62.9, 63.0.
"""

from math import copysign, inf, pi, remainder, tau
from typing import NamedTuple

from ...inputs.field_input import LooksLikeDegrees
from ...tracking.gap import SMALLEST_MOVE
from ...tracking.sign_rules import TIE
from ...tracking.turns import NEARLY_HALF_A_TURN
from .steps import SPEED_MARGIN, SURPRISE, Interval, RecentSteps, is_between

_ROUNDING = LooksLikeDegrees.LIMIT - tau  # radians by which a value may pass the end of its range
_SHIFTED_LIMIT = 2 * tau  # of a single turn that a calibration has shifted
_SEVERAL_TURNS = 3 * pi  # a jump of more radians is seldom a real move


class Range(NamedTuple):
    """A range, and how often the values have wrapped in it."""

    span: float  # whole turns, in radians; inf if the values are not known to wrap
    limit: float  # the values lie within this of zero
    wraps: int = 0

    def holds(self, value: float) -> bool:
        return abs(value) <= self.limit

    def angle(self, value: float) -> float:
        return value + self.wraps * self.span if self.wraps else value

    def is_nearly_half(self, step: float) -> bool:
        """Tell whether a step is so long that it may have gone the other way round."""
        return abs(step) / self.span > NEARLY_HALF_A_TURN / tau

    def widened(self, before: float, after: float, step: float) -> 'Range':
        """Take a wrap into the limit of a single turn, which a calibration may have shifted."""
        if self.span != tau or self.is_nearly_half(step):
            return self
        end = min(max(abs(before), abs(after)) + abs(step), _SHIFTED_LIMIT)
        return self._replace(limit=max(self.limit, end + SMALLEST_MOVE))

    def following(self, before: float, after: float, expected_step: float) -> 'Range':
        """Return the range after a change of the value, for a step nearest to the expected one."""
        miss = expected_step - (after - before)
        if self.span == inf:
            return _range_between(before, after, miss) if abs(miss) > pi else self
        if abs(miss) <= self.span / 2 + TIE:
            return self
        return Range(self.span, self.limit, self.wraps + round(miss / self.span))


PLAIN_ANGLE = Range(span=tau, limit=LooksLikeDegrees.LIMIT)
NO_RANGE = Range(span=inf, limit=inf)


class Jump:
    """A change of the value by over half a turn, while no range is known. It may be a wrap."""

    def __init__(self, recent: RecentSteps, value: float, interval: Interval) -> None:
        self.is_gap = interval.is_gap  # the body may really have moved that far
        self.samples = interval.samples
        self._before = recent.value
        self._after = value
        self._change = value - recent.value
        self._step_before = recent.step
        self._repeats = recent.repeats  # the body rested, or the value was held or frozen
        self._slack = interval.slack

    def likely_range(self, has_repeated: bool) -> Range:
        """Guess the range for the output, which cannot wait for the next step."""
        may_be_bad_start = self._step_before is None and (self._before == 0 or not self._repeats)
        if has_repeated and may_be_bad_start:  # the body rests, and may have rested all along
            return self._fitting_range([], SMALLEST_MOVE)
        return self._fitting_range([], slack=pi)

    def confirmed_range(self, next_change: float, interval: Interval) -> Range:
        """Return the range if the motion goes on across the jump, and otherwise NO_RANGE."""
        if interval.is_like(next_change, self._change):  # no wrap follows a wrap
            return NO_RANGE
        if self._step_before is None:  # many drivers send 0 until they have a value
            return self._fitting_range([next_change], SMALLEST_MOVE)
        # Only a frozen value or a bad next one makes a jump of several turns look like a wrap.
        stands_out = abs(self._change) > _SEVERAL_TURNS + 2 * abs(next_change)
        slack = pi if stands_out and not self._repeats else self._slack
        found = self._fitting_range([next_change], slack)
        if found.wraps or interval.samples == 1:
            return found
        return self._fitting_range([next_change / interval.samples], self._slack)

    def step(self, found: Range) -> float:
        return found.angle(self._after) - self._before

    def may_hide_wrap(self) -> bool:
        """Tell whether the body's speed could bring it to the new value only by way of a wrap."""
        usual = self._step_before or 0.0
        lacks_values = self.is_gap or self._repeats > 0
        if not lacks_values or self._change * usual >= 0:
            return False
        one_step = (1 + SPEED_MARGIN) * abs(usual)  # the samples may only have been delayed
        all_steps = one_step * (self.samples + self._repeats)
        way_by_an_end = min(abs(self._before), abs(self._after), abs(self._before + self._after))
        return any(way_by_an_end <= reach < abs(self._change) for reach in (one_step, all_steps))

    def _fitting_range(self, later: list[float], slack: float) -> Range:
        """Return the range of a wrap that fits the step before, and the `later` one if given."""
        if self.is_gap:
            return NO_RANGE
        usual = self._step_before or 0.0
        guesses = [(usual, 1.0), (usual, self.samples), *((change, 1.0) for change in later)]
        for guess, samples in guesses:
            found = NO_RANGE.following(self._before, self._after, guess * samples)
            if not found.wraps:
                continue
            neighbours = [remainder(change, found.span) for change in later]  # it may wrap again
            if self._step_before is not None or not later:
                neighbours.append(usual)
            if self._fits(self.step(found) / samples, neighbours, slack):
                return found
        return NO_RANGE

    def _fits(self, step: float, neighbours: list[float], slack: float) -> bool:
        """The last of the `neighbours` is the step before, unless the jump is the first step."""
        # Beyond π, a neighbour would show another range. A shorter jump is often a real move.
        most_change = pi if abs(self._change) > _SEVERAL_TURNS else SURPRISE
        misses = [abs(step - each) for each in neighbours]
        if max(misses) > pi or misses[-1] > most_change:
            return False
        travel_if_frozen = (self._step_before or 0.0) * (self._repeats + 1)
        ends = [0.0, *neighbours]
        if abs(travel_if_frozen) < NEARLY_HALF_A_TURN:
            ends.append(travel_if_frozen)
        return is_between(step, min(ends), max(ends), slack)


def _range_between(before: float, after: float, miss: float) -> Range:
    """Return the range from whose one end to the other the value has jumped, or else NO_RANGE."""
    span = tau * round(abs(miss) / tau)
    change = after - before
    step = change + copysign(span, miss)
    # If one value is a little off, the step and the expected one together show the direction.
    is_against_motion = min(step * change, (step + change + miss) * change) <= _ROUNDING * span

    furthest = max(abs(before), abs(after))
    has_one_sign = min(before, after) >= -SMALLEST_MOVE or max(before, after) <= SMALLEST_MOVE
    ends_at_zero = has_one_sign and furthest <= span + SMALLEST_MOVE
    is_centered = furthest <= span / 2 + SMALLEST_MOVE
    # The calibration of an encoder that counts a single turn may shift its range. A jump of exactly
    # one turn is a real move, though.
    is_shifted_turn = span == tau and furthest < _SHIFTED_LIMIT and abs(step) > TIE
    if not (is_against_motion and (ends_at_zero or is_centered or is_shifted_turn)):
        return NO_RANGE

    # C's fmod gives both signs, so the limit is the same on both sides of zero.
    found = Range(span, span + SMALLEST_MOVE, wraps=1 if miss > 0 else -1)
    return NO_RANGE if found.is_nearly_half(step) else found.widened(before, after, step)
