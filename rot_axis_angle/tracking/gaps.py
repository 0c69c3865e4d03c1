"""Counts the whole turns that a gap in time hides, or notes that they are uncertain."""

from collections import deque
from copy import deepcopy
from dataclasses import dataclass
from math import pi, tau
from statistics import median
from typing import NamedTuple

from .advice import Advice, SettingNames

# An interval is a gap if it is longer than this many usual ones, and than this many seconds.
_GAP_PERIODS, _SHORTEST_GAP = 1.5, 0.005
# A speed is measured over half the gap's length, within these seconds, and over this many steps.
_SHORTEST_WINDOW, _LONGEST_WINDOW, _WINDOW_STEPS = 0.015, 0.25, 5
# Samples that follow one another in less than this share of their mean period are a burst.
_BURST = 0.25
# A speed that misses the angle across a gap by more than this does not confirm the turns.
_LARGEST_MISS = 2.0


class _Step(NamedTuple):
    seconds: float
    angle: float


class _Pace(NamedTuple):
    speed: float
    period: float
    steps: int
    is_bursty: bool


@dataclass(slots=True, eq=False)
class Gap:
    seconds: float
    angle: float  # across the gap, without whole turns
    speeds: list[float]  # before and after it, as far as they are known
    is_covered: bool  # by max_gap
    turns: int  # that the speed before it gives
    is_uncertain: bool = False

    @property
    def speed(self) -> float:
        return max(map(abs, self.speeds), default=0.0)

    @property
    def miss(self) -> float:
        """How far the angle with those turns is from what the speeds give."""
        angle = self.angle + tau * self.turns
        return max((abs(angle - speed * self.seconds) for speed in self.speeds), default=0.0)


class UncertainTurns(Advice):
    def __init__(self) -> None:
        self.gaps: deque[Gap] = deque(maxlen=1000)

    def judge(self, gap: Gap, is_real: bool = True) -> None:
        """Call it again when more is known about the gap."""
        is_uncertain = gap.speed * gap.seconds > pi and is_real
        if gap.is_covered and gap.miss <= _LARGEST_MISS:
            is_uncertain = False
        if is_uncertain != gap.is_uncertain:
            gap.is_uncertain = is_uncertain
            self.count += 1 if is_uncertain else -1
            self.gaps.append(gap) if is_uncertain else self.gaps.remove(gap)

    def text(self, names: SettingNames) -> str:
        gap, max_gap = self.gaps[-1], names.spell('max_gap')
        remedy = f'if the body keeps its speed in such gaps, set {max_gap} above that length'
        if gap.is_covered:
            remedy = f'the speed changed, so {max_gap} cannot count them; send more samples'
        return (
            f'uncertain turns: {self.count}; a gap of {gap.seconds:.3g} s at {gap.speed:.3g} rad/s '
            f'may have hidden whole turns; {remedy}'
        )

    def diagnostics(self) -> dict[str, str]:
        return {'uncertain turns': str(self.count)}


class GapCounter:
    """Speeds come only from steps outside gaps, so a wrong count cannot cause the next one."""

    def __init__(self, max_gap: float, uncertain: UncertainTurns) -> None:
        self.max_gap, self._uncertain = max_gap, uncertain
        self.lost = 0  # samples that are known to be missing before the next one
        self._steps: deque[_Step] = deque(maxlen=512)
        self._time: float | None = None
        self._period = 0.0
        self._was_late = self._has_stepped = False
        self._count = 0  # of all steps so far
        # The gap that the next sample has to confirm, the turns added for it, and the pace before.
        self._latest: tuple[Gap, int, _Pace | None] | None = None
        # Gaps that wait for the speed after them, each with the counts at which it starts and ends.
        self._waiting: list[tuple[Gap, int, int]] = []

    def __copy__(self) -> 'GapCounter':
        other = object.__new__(GapCounter)
        vars(other).update(deepcopy({**vars(self), '_steps': None}), _steps=self._steps.copy())
        return other

    def negate(self) -> None:
        self._steps = deque((_Step(seconds, -angle) for seconds, angle in self._steps), 512)
        self._latest, self._waiting = None, []

    def hidden_turns(self, angle: float, time: float | None) -> int:
        """Take the step from the previous sample, within ±π, and return the turns to add to it."""
        last, lost, self.lost = self._time, self.lost, 0
        if time is None or last is None:
            self._time = time if last is None else last + self._period
            return 0
        seconds = time - last
        turns = 0 if self._latest is None else self._confirm(seconds, *self._latest)
        if seconds < 0.0:
            # A second late sample shows that the time has really gone back.
            self._time, self._was_late = time if self._was_late else last + self._period, True
            return turns
        self._time, self._was_late, period = time, False, self._period
        if not self._has_stepped and seconds > _SHORTEST_GAP:  # only later steps can judge it
            self._has_stepped = True
            return self._cross(seconds, angle)
        self._has_stepped = True
        self._period = period + (min(seconds, 2 * period) - period) / 16 if period else seconds
        if (
            lost
            and self._steps
            and ((pace := _pace(self._steps, seconds)) is None or pace.is_bursty)
        ):
            return turns + self._cross_by_count(seconds, angle, lost)
        if period and seconds > _GAP_PERIODS * period and seconds > _SHORTEST_GAP:
            return turns + self._cross(seconds, angle)
        self._add_step(seconds, angle)
        return turns

    def _cross(self, seconds: float, angle: float) -> int:
        pace = _pace(self._steps, seconds)
        turns = round((pace.speed * seconds - angle) / tau) if pace else 0
        speeds = [pace.speed] if pace else []
        gap = Gap(seconds, angle, speeds, pace is not None and seconds <= self.max_gap, turns)
        # After a stall, the samples come late but complete, so the first is only one step on.
        is_stall = pace and _is_one_step(angle, pace) and (pace.is_bursty or gap.miss > 0.5)
        self._uncertain.judge(gap, is_real=not is_stall)
        added = turns if gap.is_covered and not is_stall else 0
        self._latest = gap, added, pace
        return added

    def _cross_by_count(self, seconds: float, angle: float, lost: int) -> int:
        """The times show no speed, but the usual step and the number of missing samples do."""
        expected = (lost + 1) * median(step.angle for step in deque(self._steps, _WINDOW_STEPS))
        seconds, turns = max(seconds, 1e-6), round((expected - angle) / tau)
        gap = Gap(seconds, angle, [expected / seconds], seconds <= self.max_gap, turns)
        self._uncertain.judge(gap)
        return turns * gap.is_covered

    def _confirm(self, next_seconds: float, gap: Gap, added: int, pace: _Pace | None) -> int:
        """Return the turns to correct, now that the sample after the gap's end has come."""
        self._latest = None
        is_odd_stamp = next_seconds < -gap.seconds / 2
        if pace is None:
            is_stall = next_seconds < _BURST * _SHORTEST_GAP and len(self._steps) > 1
        else:
            is_burst = pace.is_bursty or next_seconds < _BURST * pace.period
            is_stall = is_burst and _is_one_step(gap.angle, pace)
        self._uncertain.judge(gap, is_real=not (is_odd_stamp or is_stall))
        if is_odd_stamp:
            self._was_late = True
        elif is_stall:
            self._add_step(gap.seconds, gap.angle)
        else:
            steps = max(pace.steps if pace else 0, _WINDOW_STEPS)
            self._waiting = [*self._waiting[-100:], (gap, self._count, self._count + steps)]
            return gap.turns * gap.is_covered - added
        return -added

    def _add_step(self, seconds: float, angle: float) -> None:
        self._steps.append(_Step(seconds, angle))
        self._count += 1
        while self._waiting and self._count >= self._waiting[0][2]:
            gap, start, end = self._waiting.pop(0)
            count = min(self._count - start, len(self._steps))
            if pace := _pace(deque(self._steps, count), gap.seconds):
                gap.speeds.append(pace.speed)
                self._uncertain.judge(gap)
            elif count < 256:
                self._waiting.insert(0, (gap, start, end + count))


def _pace(steps: deque[_Step], gap: float) -> _Pace | None:
    """Measure the latest steps. Return None if they cover too little time."""
    wanted = min(max(gap / 2, _SHORTEST_WINDOW), _LONGEST_WINDOW)
    window, seconds = [], 0.0
    for step in reversed(steps):
        window.append(step)
        seconds += step.seconds
        if seconds >= wanted and len(window) >= _WINDOW_STEPS:
            break
    if seconds < _SHORTEST_WINDOW:
        return None
    usual = median(step.angle for step in window)
    limit = 5 * median(abs(step.angle - usual) for step in window) + 0.02
    tame = [step for step in window if abs(step.angle - usual) <= limit]
    tame_seconds = sum(step.seconds for step in tame)
    if tame_seconds < seconds / 3:
        tame, tame_seconds = window, seconds
    period = seconds / len(window)
    is_bursty = 3 * sum(step.seconds < _BURST * period for step in window) > len(window)
    return _Pace(sum(step.angle for step in tame) / tame_seconds, period, len(window), is_bursty)


def _is_one_step(angle: float, pace: _Pace) -> bool:
    usual = pace.speed * pace.period
    return abs(angle - usual) < abs(usual) / 2
