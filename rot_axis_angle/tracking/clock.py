"""The one step that judges time. It says what a period, a burst, a gap and a rewind are."""

from bisect import bisect_left
from collections import deque
from dataclasses import dataclass
from itertools import accumulate
from math import inf
from statistics import median_low
from typing import Literal

import numpy as np

from ..core.batch import Mask
from ..core.validation import Floats
from .advice import Advice, SettingNames

Kind = Literal[
    'ordinary',
    'burst',  # read together with the sample before
    'stuck',  # the stamps stand still
    'drop',  # a few samples are missing
    'gap',  # too many are missing to interpolate
    'late',  # slightly earlier than the sample before
    'step back',  # so much earlier that a new pass begins
    'rewind',  # a step back by more than rewind_reset
    'odd',  # the time has returned, so the stamp before was an odd one
]


@dataclass(slots=True)
class Timing:
    """The interval between a sample and the one before it."""

    kind: Kind
    seconds: float  # a step back counts as one period
    period: float  # the sensor's usual interval, or 0 at the start


_BURST_PERIODS, DROP_PERIODS, _GAP_PERIODS = 0.25, 1.5, 4.0
# All in seconds. The limits named first hold until the period is known.
_FIRST_BURST, _WIDEST_BURST = 0.0001, 0.009
_FIRST_GAP, SHORTEST_GAP = 1.0, 0.1
_SHORTEST_PERIOD, _SHORTEST_STEP_BACK = 0.00001, 0.02
STUCK_REPEATS = 100  # a driver that empties a buffer may repeat a stamp this often
_REPEATED_JUMPS = 3  # fewer rewinds and odd stamps are only logged


class Clock(Advice):
    """A step back begins a pass at once, so that every pass of a looping bag is the same.

    It is counted only when the next stamp has shown that it was not just one odd stamp.
    """

    def __init__(self, rewind_reset: float = inf) -> None:
        self.rewinds = self.odd_stamps = self.pass_number = 0
        self._rewind_ns = rewind_reset * 1e9
        self.restart()

    def restart(self) -> None:
        self._last_ns: int | None = None
        self._first_ns = self._earlier_ns = self._newest_ns = self._repeats = 0
        self._jump: tuple[int, Kind, float] | None = None  # the stamp before it, and its timing
        self._intervals: list[float] = []
        self._periods: deque[float] = deque(maxlen=9)
        self._seconds = self._skipped = self.period = 0.0
        self._usual_limit = 0.0  # up to here, the next interval needs no closer look
        self._burst, self._drop, self._gap = _FIRST_BURST, 0.0, _FIRST_GAP

    @property
    def has_period(self) -> bool:
        """Until then, `period` is only the longest interval so far."""
        return bool(self._periods)

    def tick(self, stamp_ns: int, can_rewind: bool = True) -> Timing:
        earlier_ns, last_ns, period = self._earlier_ns, self._last_ns, self.period
        if last_ns is None:
            self._first_ns = self._last_ns = self._earlier_ns = self._newest_ns = stamp_ns
            return Timing('ordinary', 0.0, 0.0)
        self._earlier_ns, self._last_ns, seconds = last_ns, stamp_ns, (stamp_ns - last_ns) / 1e9
        if self._burst <= seconds <= self._usual_limit:
            timing, self._newest_ns = Timing('ordinary', seconds, period), stamp_ns
        else:
            timing = self._judge(stamp_ns, last_ns, earlier_ns, can_rewind)
        if seconds >= _SHORTEST_PERIOD and timing.kind != 'odd':
            self._intervals.append(seconds)
            self._seconds += seconds
            if self._seconds >= SHORTEST_GAP or not self._periods:
                self._measure_period(seconds)
        return timing

    def _judge(self, stamp_ns: int, last_ns: int, earlier_ns: int, can_rewind: bool) -> Timing:
        jump, skipped, period, seconds = (
            self._jump,
            self._skipped,
            self.period,
            (stamp_ns - last_ns) / 1e9,
        )
        self._jump, self._skipped, self._usual_limit = None, 0.0, 0.0
        if jump is not None and self._returns(stamp_ns, last_ns, *jump[:2]):
            return Timing('odd', skipped + (stamp_ns - jump[0]) / 1e9 - jump[2], period)
        self._repeats = self._repeats + 1 if stamp_ns == last_ns == earlier_ns else int(not seconds)
        if seconds < 0.0 and (back := self._jump_back(self._newest_ns, earlier_ns, stamp_ns)):
            back = back if can_rewind else 'step back'
            self._jump, self._newest_ns = (self._newest_ns, back, period), stamp_ns
            self._earlier_ns, self.pass_number = stamp_ns, self.pass_number + 1
            return Timing(back, skipped + period, period)
        if seconds > self._gap or stamp_ns - last_ns > self._rewind_ns:
            self._jump = last_ns, 'gap', seconds
        elif stamp_ns > self._newest_ns:
            self._usual_limit = min(self._drop, self._rewind_ns / 1e9)
        self._newest_ns = max(stamp_ns, self._newest_ns)
        return Timing(self.kind_of(skipped + seconds), skipped + seconds, period)

    def find_gaps(self, times: Floats) -> Mask:
        """Take times in seconds, and tell for each whether a gap comes before it."""
        stamps = (round(time * 1e9) for time in map(float, times))
        return np.fromiter((self.tick(each).kind == 'gap' for each in stamps), bool, len(times))

    def skip(self, timing: Timing) -> None:
        """The latest sample was refused, so the next interval starts at the one before it."""
        self._skipped, self._usual_limit = timing.seconds, 0.0

    def kind_of(self, seconds: float) -> Kind:
        if seconds >= self._burst:
            return 'gap' if seconds > self._gap else 'drop' if seconds > self._drop else 'ordinary'
        if seconds < 0.0:
            return 'late'
        return 'stuck' if self._repeats > (STUCK_REPEATS if self.period else 0) else 'burst'

    def _measure_period(self, latest: float) -> None:
        """The period is the usual time from one read to the next, however many samples each gives.

        So a stretch of time votes for the interval that fills most of it. Intervals that are too
        long for a burst each have a vote, or frequent gaps would become the period.
        """
        period = max(self.period, latest, _FIRST_BURST / _BURST_PERIODS)
        if self._seconds >= SHORTEST_GAP:
            ranked = sorted(self._intervals)
            usual = ranked[bisect_left(list(accumulate(ranked)), self._seconds / 2)]
            votes = ranked[bisect_left(ranked, _WIDEST_BURST) :] if usual >= _WIDEST_BURST else None
            self._periods.extend(votes or [usual])
            self._intervals, self._seconds, period = [], 0.0, median_low(self._periods)
        self._burst = min(_BURST_PERIODS * period, _WIDEST_BURST)
        self.period, self._drop = period, DROP_PERIODS * period
        self._usual_limit = min(self._usual_limit, self._drop)
        self._gap = max(_GAP_PERIODS * period, SHORTEST_GAP)

    def _jump_back(self, newest_ns: int, earlier_ns: int, stamp_ns: int) -> Kind | None:
        if newest_ns - stamp_ns > self._rewind_ns:
            return 'rewind'
        return 'step back' if is_step_back((earlier_ns - stamp_ns) / 1e9, self.period) else None

    def _returns(self, stamp_ns: int, odd_ns: int, before_ns: int, kind: Kind) -> bool:
        """Tell whether the stamp after a jump is back where the time was, and count the jump."""
        # In a loop of few messages, each stamp is as near to the end as to the start.
        is_loop = self._first_ns and self._first_ns in (stamp_ns, odd_ns) and stamp_ns <= before_ns
        is_back = abs(stamp_ns - before_ns) < abs(stamp_ns - odd_ns)
        is_odd = is_back and not is_loop and not self._jump_back(before_ns, before_ns, stamp_ns)
        if is_odd:
            self._earlier_ns, self._newest_ns = before_ns, max(stamp_ns, before_ns)
            self.pass_number -= kind != 'gap'
            self.odd_stamps += abs(odd_ns - before_ns) > self._rewind_ns
        else:
            self.rewinds += kind == 'rewind'
        self.count = max(self.rewinds + self.odd_stamps - _REPEATED_JUMPS + 1, 0)
        return is_odd

    def text(self, names: SettingNames) -> str:
        rewinds = (
            f'times that the stamps ran back and cleared the memory: {self.rewinds}; '
            f'unless a bag is looping, raise {names.spell("rewind_reset")}{names.restart_note()}'
        )
        odd_stamps = (
            f'single stamps that were far from their neighbours: {self.odd_stamps}; each may have '
            f'made one output wrong, so if they recur, {names.remedy("restamp", "true")}'
        )
        return '. '.join([rewinds] * bool(self.rewinds) + [odd_stamps] * bool(self.odd_stamps))

    def summary(self, names: SettingNames) -> str:
        return self.text(names)

    def diagnostics(self) -> dict[str, str]:
        return {'rewinds': str(self.rewinds), 'odd stamps': str(self.odd_stamps)}


def is_step_back(seconds_back: float, period: float) -> bool:
    return seconds_back > max(period, _SHORTEST_STEP_BACK)
