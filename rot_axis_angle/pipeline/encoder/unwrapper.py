"""Gives an encoder's angle: its value, plus its range once for each time that it has wrapped.

Nothing but a wrap changes the offset between the two. So if an encoder never wraps, no speed is too
high, and a frozen or misread value leaves no trace.

- While the values have stayed within ±2π, they are a plain angle, whose range is one turn.
- With no range, a jump may be the first wrap. `ranges.py` judges it.
- A value outside the range is shown as it is. If the values go on outside, there was no such range,
  and its wraps are taken back.
- Misread values may look like a wrap, or hide one. `misreads.py` corrects that.
"""

from math import inf, pi, remainder, tau

from ...inputs.interface import EncoderReading
from ...tracking.clock import Timing
from .misreads import Excursion, Misreads
from .ranges import NO_RANGE, PLAIN_ANGLE, Jump
from .steps import LONG_RUN, SPEED_MARGIN, Interval, RecentSteps

_MOST_FALSE_WRAPS = 4  # that a fast encoder with no range can make while it passes ±2π


class Unwrapper:
    """Follows the values of one encoder."""

    def __init__(self, first_value: float, misreads: Misreads) -> None:
        self._misreads = misreads
        self._range = PLAIN_ANGLE if PLAIN_ANGLE.holds(first_value) else NO_RANGE
        self._recent = RecentSteps(first_value)  # without the values that were outside the range
        self._last_value = first_value
        self._is_proven = False  # the motion has gone on evenly across a wrap
        self._changes_outside = 0
        self._jump: Jump | None = None  # until the value changes again
        self._excursion: Excursion | None = None  # until the motion is steady again
        self._doubt = ''  # until then too

    def read(self, value: float, timing: Timing) -> EncoderReading:
        change = value - self._last_value
        self._last_value = value
        span, limit, wraps = self._range
        is_in_range = abs(value) <= limit and abs(change) < span / 2
        if is_in_range and self._jump is None and self._recent.add_usual_step(value, timing):
            self._is_proven |= wraps != 0  # most values take this shortcut, for speed
            return EncoderReading(self._range.angle(value), change, span, span > tau)
        return self._read_unusual(value, change, Interval(timing))

    def _read_unusual(self, value: float, change: float, interval: Interval) -> EncoderReading:
        if self._jump is not None:
            self._judge_jump(self._jump, change, interval)
        if not self._range.holds(value) and self._keeps_range(change, interval):
            return EncoderReading(value, change, inf, counts_turns=True, is_suspect=True)
        self._changes_outside = 0

        if value == self._recent.value:
            step = 0.0
            self._recent.add_repeat()
        else:
            step = self._take_step(value, interval)
        follows_misread = False
        if self._excursion is not None:
            follows_misread = self._take_back_misreads(self._excursion, value, step, interval)

        shown = self._range if self._jump is None else self._jump.likely_range(not change)
        is_suspect = not self._recent.is_steady
        reading = EncoderReading(
            shown.angle(value),
            step,
            shown.span,
            shown.span > tau,
            self._doubt,
            is_suspect,
            follows_misread,
        )
        if not is_suspect:
            self._excursion = None
            self._doubt = ''
        return reading

    def _judge_jump(self, jump: Jump, change: float, interval: Interval) -> None:
        if interval.is_return:
            jump.is_gap = False
        if not change:
            return
        self._jump = None
        self._range = jump.confirmed_range(change, interval)
        if jump.samples == 1:
            self._recent.step = jump.step(self._range)
        if not self._range.wraps and jump.may_hide_wrap():
            self._doubt = 'hidden wrap'

    def _keeps_range(self, change: float, interval: Interval) -> bool:
        """Take a value outside the range, and give the range up unless it has proved itself."""
        self._changes_outside += change != 0
        self._leave_steady_motion()
        if self._is_proven and self._changes_outside <= LONG_RUN:
            if self._excursion is not None:
                self._excursion.add_outside(change, interval)
            self._recent.even_values = 0
            return True
        turns = abs(self._range.wraps) * self._range.span / tau
        self._doubt = 'left range' if self._is_proven and turns > _MOST_FALSE_WRAPS else ''
        self._range = NO_RANGE
        self._is_proven = False
        if self._recent.step is not None:  # it may have been taken for a wrap
            self._recent.step = self._recent.change
        return False

    def _take_step(self, value: float, interval: Interval) -> float:
        """Count any wrap on the way to a new value, and return the body's step."""
        recent = self._recent
        usual = recent.step or 0.0
        change = value - recent.value
        old_range = new_range = self._range
        step = change
        if old_range.span < inf:
            new_range = old_range.following(recent.value, value, self._expected(change, interval))
            step += (new_range.wraps - old_range.wraps) * old_range.span
        elif abs(change) > pi and not interval.is_like(change, usual):
            self._jump = Jump(recent, value, interval)
            step = self._jump.step(self._jump.likely_range(has_repeated=False))

        is_even = self._jump is None and interval.is_like(step, usual)
        if not is_even:
            self._leave_steady_motion()
        if not (is_even and recent.is_steady):
            self._watch_unsteady_step(step, interval)
        if is_even and new_range.wraps:
            self._is_proven = True
        if is_even and new_range.wraps != old_range.wraps:
            new_range = new_range.widened(recent.value, value, step)
        self._range = new_range
        recent.add_step(value, step, interval, is_even)
        return step

    def _expected(self, change: float, interval: Interval) -> float:
        """Return the step to which the real one is nearest. That is 0 unless samples were lost."""
        # The turns of a gap, and those that a plain angle loses in a drop, are left to `max_gap`.
        if interval.samples == 1 or interval.is_gap or self._range.span == tau:
            return 0.0
        usual = self._recent.step or 0.0
        is_only_late = abs(remainder(change - usual, tau)) <= interval.slack
        return 0.0 if is_only_late else usual * interval.samples

    def _leave_steady_motion(self) -> None:
        if self._excursion is None and self._recent.is_steady:
            self._excursion = Excursion(self._recent, self._range)

    def _watch_unsteady_step(self, step: float, interval: Interval) -> None:
        """Note why a step may have lost a wrap. That counts unless the value proves misread."""
        recent = self._recent
        usual = recent.step or 0.0
        is_longer = abs(step) > (1 + SPEED_MARGIN) * abs(usual) + interval.slack
        if is_longer and self._range.is_nearly_half(usual * recent.repeats):
            self._doubt = 'hidden wrap'
        if interval.samples == 1 and self._range.is_nearly_half(step):
            self._doubt = 'too fast'
        repeats_last_step = not recent.repeats and abs(step - usual) < interval.slack
        if repeats_last_step and self._excursion is not None:
            self._excursion.note_even_step(step)

    def _take_back_misreads(
        self, excursion: Excursion, value: float, step: float, interval: Interval
    ) -> bool:
        """Go on from the old motion if the values are back on it, and tell whether they are."""
        excursion.add(step, interval, is_odd=self._jump is not None and step != 0)
        found = excursion.range_on_return(value, step, self._range, interval)
        if found is None:
            return False
        self._misreads.count += excursion.odd_values
        self._range = found
        self._is_proven = self._is_proven and found.span < inf
        self._recent.even_values = LONG_RUN
        self._jump = None
        self._doubt = ''
        return True
