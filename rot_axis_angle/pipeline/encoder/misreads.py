"""Notices an encoder's misread values, and takes back any wraps that they have caused.

An encoder gives 25.20, 25.25, 0, 25.35, 25.40. The 0 may be a real move, and the output cannot
wait, so it is shown. The last two values then go on as though it had never come, which shows that
it was misread.
"""

from math import inf, tau

from ...tracking.findings import Watcher
from .ranges import Range
from .steps import LONG_RUN, SURPRISE, Interval, RecentSteps, is_between

_GOOD_VALUES = 2  # show that the old motion goes on; a fast new one may pass it once


class Misreads(Watcher):
    """Counts the values that left the motion, which then went on as before."""

    kind = 'misread values'

    def diagnostics(self) -> dict[str, str]:
        return {'misread values': str(self.count)}


class Excursion:
    """The values since one that left a steady motion. They are a real move, or were misread."""

    def __init__(self, steady: RecentSteps, old_range: Range) -> None:
        self._old_range = old_range
        self.odd_values = 0  # how many came before the latest odd step
        self._old_value = steady.value
        self._old_step = steady.step or 0.0
        self._repeats = max(steady.repeats, steady.earlier_repeats)
        self._speed = self._old_step / (self._repeats + 1)  # in radians a sample
        self._is_held = steady.earlier_repeats > 0
        self._length = 0  # in values
        self._lost_samples = 0.0
        self._has_gap = False
        self._path = 0.0  # the radians of all steps
        self._last_step = self._old_step
        self._has_surprise = False
        self._is_real_move = False

    def add(self, step: float, interval: Interval, is_odd: bool) -> None:
        """Take a value's step. With `is_odd`, it does not count as like the old ones."""
        # The way back from a single value may be short, if that value lies beside a wrap.
        is_way_back = self._length == 1 and step and not interval.is_like(step, self._old_step)
        if is_odd or is_way_back or interval.is_surprise(step, self._old_step):
            self.odd_values = self._length
        if step:
            self._has_surprise |= interval.is_surprise(step, self._last_step)
            self._last_step = step
        self._length += 1
        self._lost_samples += interval.samples - 1
        self._has_gap = interval.is_gap or (self._has_gap and not interval.is_return)
        self._path += abs(step)

    def add_outside(self, step: float, interval: Interval) -> None:
        """Take a value that lies outside the old range."""
        self.add(step, interval, is_odd=True)
        self.odd_values = self._length

    def note_even_step(self, step: float) -> None:
        """A body that turns through its whole range comes back too, but in fast and even steps."""
        is_faster = abs(step) > 2 * abs(self._speed) + SURPRISE
        # One value on the far side of the range makes two even steps too.
        is_far_side = self._old_range.is_nearly_half(abs(step) + abs(self._old_step))
        may_be_one_value = self._length == 1 and is_far_side
        if is_faster and not may_be_one_value:
            self._is_real_move = True

    def range_on_return(
        self, value: float, step: float, shown: Range, interval: Interval
    ) -> Range | None:
        """Return the range for the latest value, if it and its step go on with the old motion."""
        is_open = self._length <= LONG_RUN + _GOOD_VALUES and not self._is_real_move
        has_old_step = interval.is_like(step, self._old_step) or (self._repeats and not step)
        has_left = self._has_surprise and self.odd_values
        old_range = self._old_range
        if not (is_open and has_left and has_old_step and old_range.holds(value)):
            return None

        expected = self._speed * self._length
        with_lost_samples = expected + self._speed * self._lost_samples
        slack = interval.slack
        if self._is_held:  # the value may have been due to change
            slack += abs(self._old_step)
        for found in self._candidates(value, expected, shown):
            travel = found.angle(value) - old_range.angle(self._old_value)
            if is_between(travel, expected, with_lost_samples, slack):
                is_detour = self._path - abs(travel) > SURPRISE
                return found if is_detour else None
        return None

    def _candidates(self, value: float, expected: float, shown: Range) -> list[Range]:
        """Return the ranges that the value may have. The wraps that were shown come first."""
        old_range = self._old_range
        if self._has_gap:  # its wraps are left to `max_gap`
            expected = 0.0
        nearest = old_range.following(self._old_value, value, expected)
        if old_range.span < inf:
            return [shown, nearest] if shown.span == old_range.span else [nearest]
        # A real move by one turn is far more likely than a first wrap of that size.
        may_be_first_wrap = not self._has_gap and nearest.span != tau
        return [old_range, nearest] if may_be_first_wrap else [old_range]
