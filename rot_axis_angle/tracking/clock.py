"""Judges the interval between each stamp of a stream and the one before it.

The limits are in `period.py`. A read is what a driver takes from its sensor at one time: a single
sample, or a burst of them.
"""

from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from ..core.batch import Mask
from ..core.validation import Floats
from .findings import Finding, Level, Watcher
from .period import LONGEST_BURST, Period

Kind = Literal[
    'ordinary',
    'burst',  # the sample was read together with the one before
    'stuck',  # the stamps stand still
    'drop',  # a few samples are missing
    'gap',  # too many are missing to interpolate
    'late',  # the stamp is slightly earlier than the one before
    'step back',  # it is so much earlier that a new pass begins, as when a bag loops
    'rewind',  # a step back by more than rewind_reset
    'return',  # the time is back where it was, so the stamp before this one was an odd stamp
]
# After these intervals, a sample counts as part of the same read as the one before it.
SAME_READ: tuple[Kind, ...] = 'burst', 'stuck', 'late'
SAMPLES_MISSING: tuple[Kind, ...] = 'drop', 'gap'

STUCK_REPEATS = LONGEST_BURST  # the samples of a burst may all have one stamp
_SHORTEST_STEP_BACK = 0.02  # seconds; a stamp that is less far back is only late
# test_repeated_jumps_of_time_name_their_remedies fails if this is doubled.
_TOLERATED_JUMPS = 2  # this many rewinds and odd stamps are logged, but are no warning


@dataclass(slots=True)
class Timing:
    """The interval between a sample and the one before it."""

    kind: Kind
    seconds: float  # a step back counts as one period
    period: float  # the sensor's usual interval, or 0 at the start


class _TimeJump(NamedTuple):
    """A jump of the stamps. The next stamp shows whether it was real, or one odd stamp."""

    kind: Kind  # 'gap', 'step back' or 'rewind'
    from_ns: int
    to_ns: int
    seconds: float  # what the clock has reported for it


class Clock(Watcher):
    """Tells a stream what kind of interval comes before each sample.

    A jump of the stamps is reported at once, because outputs cannot wait for the next message. If
    the next stamp is back where the time was, the jump was one odd stamp, and the clock takes it
    back. For a sensor at 10 Hz:

        stamp    7.0         7.1         60.0    7.3      7.4
        kind     ordinary    ordinary    gap     return   ordinary
        seconds  0.1         0.1         52.9    -52.7    0.1

    The seconds of the jump and of the return add up to the time that really passed. The output for
    the odd stamp has been sent by then, but on 'return' the steps of a stream correct their memory:

    - `Memory`, `JumpGuard` and `Encoder` restore what a rewind has cleared;
    - `TurnCounter` takes back the turns of the gap;
    - `VelocityFilter` leaves out both intervals;
    - `StampCorrector` marks the sample, which it has held back.

    As a watcher, the clock names every jump back, and warns of those that keep coming.
    """

    def __init__(self, rewind_reset: float = inf) -> None:
        self.rewinds = 0  # each is counted once the next stamp has confirmed it
        self.steps_back = 0  # the same for those that were too short to be rewinds
        self.odd_stamps = 0  # only those that were further away than rewind_reset
        self.pass_number = 0  # each step back and rewind begins a new pass
        self.reads_arrivals = False  # times of arrival stand in for the stamps
        self._rewind_ns = rewind_reset * 1e9
        self.restart()

    def restart(self) -> None:
        self._period = Period()
        self._first_ns: int | None = None
        self.intervals = 0  # in this pass
        self._pass_start_ns = 0
        self._last_ns = 0
        self._second_last_ns = 0
        self._newest_ns = 0  # the highest stamp of this pass
        self._repeats = 0  # of the last stamp
        self._skipped_seconds = 0.0
        self._pending_jump: _TimeJump | None = None

    @property
    def period(self) -> float:
        return self._period.seconds

    @property
    def mean_interval(self) -> float:
        """The seconds from one stamp of this pass to the next, on average."""
        return (self._newest_ns - self._pass_start_ns) / 1e9 / max(self.intervals, 1)

    @property
    def has_period(self) -> bool:
        """Until then, `period` is only the longest interval so far."""
        return self._period.is_measured

    @property
    def keeps_jumping(self) -> bool:
        """Tell whether rewinds and odd stamps have come too often to be chance."""
        return self.rewinds + self.odd_stamps > _TOLERATED_JUMPS

    def tick(self, stamp_ns: int, can_rewind: bool = True) -> Timing:
        """Take the next stamp. Without `can_rewind`, a rewind counts only as a step back."""
        if self._first_ns is None or self._pending_jump is not None or stamp_ns < self._last_ns:
            timing = self._start_or_jump(stamp_ns, can_rewind)
            if timing is not None:
                return timing

        period = self._period
        last_ns = self._last_ns
        interval_ns = stamp_ns - last_ns
        interval = interval_ns / 1e9
        if interval > period.gap_above or interval_ns > self._rewind_ns:
            self._pending_jump = _TimeJump('gap', last_ns, stamp_ns, interval)

        self.intervals += 1
        self._repeats = 0 if interval_ns else self._repeats + 1
        self._second_last_ns = last_ns
        self._last_ns = stamp_ns
        if stamp_ns > self._newest_ns:
            self._newest_ns = stamp_ns

        seconds = self._skipped_seconds + interval
        self._skipped_seconds = 0.0
        is_ordinary = period.burst_below <= seconds <= period.drop_above  # hot: it saves a call
        kind: Kind = 'ordinary' if is_ordinary else self.kind_of(seconds)
        timing = Timing(kind, seconds, period.seconds)
        period.add(interval)
        return timing

    def skip(self, timing: Timing) -> None:
        """Note that the latest sample was refused, so its interval is added to the next one."""
        self._skipped_seconds = timing.seconds

    def kind_of(self, seconds: float) -> Kind:
        """Classify an interval within one pass by its length."""
        period = self._period
        if seconds > period.gap_above:
            return 'gap'
        if seconds >= period.burst_below:
            return 'drop' if seconds > period.drop_above else 'ordinary'
        if seconds < 0.0:
            return 'late'
        allowed_repeats = STUCK_REPEATS if period.seconds else 0
        return 'stuck' if self._repeats > allowed_repeats else 'burst'

    def find_gaps(self, times: Floats) -> Mask:
        """Take times in seconds, and tell for each whether a gap comes before it."""
        timings = (self.tick(round(time * 1e9)) for time in times.tolist())
        return np.fromiter((each.kind == 'gap' for each in timings), bool, len(times))

    def _start_or_jump(self, stamp_ns: int, can_rewind: bool) -> Timing | None:
        """Judge an unusual stamp. Return None if it goes on with the pass, even slightly late."""
        if self._first_ns is None:
            self._first_ns = stamp_ns
            self._start_pass(stamp_ns)
            return Timing('ordinary', 0.0, 0.0)

        if self._pending_jump is not None:
            jump = self._pending_jump
            self._pending_jump = None
            if self._was_odd_stamp(jump, stamp_ns):
                return self._take_back(jump, stamp_ns)
            self._confirm(jump)

        if stamp_ns < self._last_ns:
            if self._newest_ns - stamp_ns > self._rewind_ns:
                return self._jump_back('rewind' if can_rewind else 'step back', stamp_ns)
            if is_step_back((self._second_last_ns - stamp_ns) / 1e9, self.period):
                return self._jump_back('step back', stamp_ns)
        return None

    def _jump_back(self, kind: Kind, stamp_ns: int) -> Timing:
        """Begin a new pass at once, so that every pass of a looping bag gives the same output."""
        self._pending_jump = _TimeJump(kind, self._newest_ns, stamp_ns, self.period)
        self.pass_number += 1
        seconds = self._skipped_seconds + self.period
        self._start_pass(stamp_ns)
        return Timing(kind, seconds, self.period)

    def _start_pass(self, stamp_ns: int) -> None:
        self._last_ns = self._second_last_ns = self._newest_ns = self._pass_start_ns = stamp_ns
        self.intervals = 0
        self._repeats = 0
        self._skipped_seconds = 0.0

    def _was_odd_stamp(self, jump: _TimeJump, stamp_ns: int) -> bool:
        """Tell whether the stamp after a jump goes on from the time before the jump."""
        has_returned = abs(stamp_ns - jump.from_ns) < abs(stamp_ns - jump.to_ns)
        if not has_returned:
            return False
        # A looping bag of few messages also seems to return: 5, 6, 5, 6. Its first stamp comes
        # again, though. A first stamp of zero proves nothing, since odd stamps are often zero.
        repeats_first_stamp = self._first_ns != 0 and self._first_ns in (stamp_ns, jump.to_ns)
        if repeats_first_stamp and stamp_ns <= jump.from_ns:
            return False
        back_ns = jump.from_ns - stamp_ns
        begins_new_pass = back_ns > self._rewind_ns or is_step_back(back_ns / 1e9, self.period)
        return not begins_new_pass

    def _take_back(self, jump: _TimeJump, stamp_ns: int) -> Timing:
        """Go on from the time before an odd stamp."""
        if jump.kind != 'gap':
            self.pass_number -= 1
        if abs(jump.to_ns - jump.from_ns) > self._rewind_ns:
            self.odd_stamps += 1

        self._second_last_ns = jump.from_ns
        self._last_ns = stamp_ns
        self._newest_ns = max(stamp_ns, jump.from_ns)

        seconds = self._skipped_seconds + (stamp_ns - jump.from_ns) / 1e9 - jump.seconds
        self._skipped_seconds = 0.0
        return Timing('return', seconds, self.period)

    def _confirm(self, jump: _TimeJump) -> None:
        if jump.kind == 'rewind':
            self.rewinds += 1
        elif jump.kind == 'step back':
            self.steps_back += 1

    def findings(self) -> list[Finding]:
        level: Level = 'warning' if self.keeps_jumping else 'info'
        remedy = () if self.reads_arrivals else ('clock set back',)
        findings = (
            Finding('rewinds', self.rewinds, level, ('raise rewind_reset',)),
            Finding('steps back', self.steps_back, 'info', remedy),
            Finding('odd stamps', self.odd_stamps, level),
        )
        return [each for each in findings if each.count]

    def diagnostics(self) -> dict[str, str]:
        return {'rewinds': str(self.rewinds), 'odd stamps': str(self.odd_stamps)}


def is_step_back(seconds_back: float, period: float) -> bool:
    """Tell whether a stamp is too far back to be merely late."""
    return seconds_back > max(period, _SHORTEST_STEP_BACK)
