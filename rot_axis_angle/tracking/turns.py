"""Counts the whole turns that a gap hides, from a straight line on each side of it."""

from collections import deque
from dataclasses import dataclass
from itertools import combinations
from math import inf, pi, tau
from statistics import median

from .advice import Remark, SettingNames
from .clock import Timing
from .jumps import SMALLEST_JUMP

NEARLY_HALF_A_TURN = 0.9 * pi
# A line is fitted to the points of this many seconds, or to this many if they take longer.
_WINDOW, _LEAST_POINTS = 0.25, 5
_SPACING = 0.02  # seconds between points, which bounds the work
_LARGEST_MISS = 2.0  # radians between the lines, after the whole turns
_TOO_FAST = (
    'a step may have been over half a turn; send more samples, or against wild poses set {max_step}'
)

_Points = list[tuple[float, float]]  # time and angle


@dataclass(slots=True)
class Gap:
    start: float
    seconds: float
    before: _Points
    speed: float | None  # before it
    is_one_step: bool  # the angle is only one usual step on
    added: int = 0  # whole turns
    is_counted: bool = False
    is_steady: bool = False  # the lines on both sides agree on its turns


class UncertainTurns(Remark):
    def __init__(self) -> None:
        self.gaps: deque[Gap] = deque(maxlen=1000)
        self.fastest = 0.0  # the highest speed so far

    def text(self, names: SettingNames) -> str:
        text = self.latest.format(max_gap=names.spell('max_gap'), max_step=names.spell('max_step'))
        return f'uncertain turns: {self.count}; {text}'

    def diagnostics(self) -> dict[str, str]:
        return {'uncertain turns': str(self.count)}


class TurnCounter:
    """Only the last sample of a burst is a point, since the others are stamped too late.

    A repeated value is none either, so held and coarse values give the line of their source.
    """

    def __init__(self, max_gap: float, uncertain: UncertainTurns) -> None:
        self.max_gap, self.uncertain = max_gap, uncertain
        self.sign = 1  # negate it when the angle is negated
        self._last: tuple[float, float] | None = None
        self._points: _Points = []
        self._steps: deque[float] = deque(maxlen=8)
        self._gap: Gap | None = None  # it waits for the line after it
        self._speed = 0.0

    def hidden_turns(self, angle: float, timing: Timing, is_exact: bool = False) -> int:
        """Return the turns to add to this and all later angles. An encoder's steps are exact."""
        kind, seconds = timing.kind, timing.seconds
        last, angle, turns = self._last, self.sign * angle, 0
        if last is None:
            self._last = 0.0, angle
            return 0
        step, steps = angle - last[1], self._steps
        travel = self._speed * seconds
        if kind == 'drop':  # unless the body is known to be slow
            is_gap = max(travel, abs(step)) > 1.0 or not (self._speed or self._gap)
        elif kind == 'ordinary':  # samples may also be missing between two bursts
            is_gap = travel > pi and not is_exact and not self._is_one_step(step)
        else:
            is_gap = kind == 'gap'
        if kind == 'odd' and self._gap and not self._points:
            turns, self._points, self._gap = -self._gap.added, self._gap.before, None
        elif kind not in ('burst', 'stuck', 'late', 'odd'):
            time, earlier = self._points[-1] if self._points else (-inf, 0.0)
            if is_gap or last[0] - time > (_SPACING if last[1] != earlier else _WINDOW / 2):
                turns = self._add_point(last, is_gap)
        if is_gap:
            turns += self._open_gap(seconds, step)
        elif step:
            change = step - steps[-1] if steps else 0.0
            if not is_exact and (
                abs(step) > NEARLY_HALF_A_TURN or abs(change) > NEARLY_HALF_A_TURN
            ):
                self.uncertain.note(_TOO_FAST)
            steps.append(step)
        self._last = last[0] + seconds, angle + tau * turns
        return self.sign * turns

    @property
    def is_undecided(self) -> bool:
        return self._gap is not None

    def finish(self) -> None:
        """No more samples may come, so warn now if the latest gap is in doubt."""
        if self._gap and self._last:
            self._judge(self._gap, [*self._points, self._last], warns=True, can_correct=False)

    def _is_one_step(self, step: float) -> bool:
        usual = sorted(self._steps)[1:-1] or [0.0, *self._steps][-1:]  # without a wild sample's two
        return not step or abs(step - median(usual)) < 2 * (usual[-1] - usual[0]) + 0.01

    def _add_point(self, point: tuple[float, float], is_last: bool) -> int:
        time, points, gap, turns = point[0], self._points, self._gap, 0
        points.append(point)
        is_complete = len(points) >= _LEAST_POINTS and time - points[0][0] >= _WINDOW
        if gap and (is_complete or is_last or len(points) == 1):
            turns = self._judge(gap, points, warns=is_complete or is_last) - gap.added
            points[:] = [(time, angle + tau * turns) for time, angle in points]
            gap.added += turns
            if is_complete or is_last:
                points[:0], self._gap = () if gap.is_counted else gap.before, None
                gap.before = []
        while len(points) > _LEAST_POINTS and time - points[1][0] >= _WINDOW:
            del points[0]
            self._speed = abs(points[-1][1] - points[0][1]) / (time - points[0][0])
            self.uncertain.fastest = max(self.uncertain.fastest, self._speed)
        return turns

    def _open_gap(self, seconds: float, step: float) -> int:
        """Return a first guess. After a stall, the first sample is only one step on."""
        (start, angle), speed = self._points[-1], _slope(self._points)
        before = self._points[-1:] if speed is None else self._points
        self._gap = gap = Gap(start, seconds, before, speed, self._is_one_step(step))
        self._points = []
        if not gap.is_one_step:
            gap.added = self._judge(gap, [(start + seconds, angle + step)], warns=False)
        return gap.added

    def _judge(self, gap: Gap, after: _Points, warns: bool, can_correct: bool = True) -> int:
        """Return the turns that the gap is to get."""
        seconds = gap.seconds
        later = _slope(after) if gap.speed is None or len(after) >= _LEAST_POINTS else None
        speeds = [each for each in (gap.speed, later) if each is not None]
        if not speeds:
            return 0
        change = _angle_at(gap.start + seconds, after, speeds[-1]) - tau * gap.added
        change -= _angle_at(gap.start, gap.before, speeds[0])
        turns = round(((speeds[0] + speeds[-1]) / 2 * seconds - change) / tau)
        travel, speed = change + tau * turns, max(map(abs, speeds))
        misses = [abs(travel - each * seconds) for each in speeds]
        has_moved = abs(travel) > SMALLEST_JUMP / 2 and min(misses) > abs(travel) / 2
        fastest = max(speed, self.uncertain.fastest)
        is_pause = gap.is_one_step and turns != 0
        is_covered = seconds <= self.max_gap and gap.speed is not None
        added = turns if is_covered and not (is_pause and max(misses) > SMALLEST_JUMP) else 0
        if is_pause:
            remedy = "the angle is one step on, so {max_gap} cannot tell; check the sensor's clock"
        elif (has_moved or max(misses) > _LARGEST_MISS) and (turns or fastest * seconds > pi):
            remedy = 'the speed changed, so {max_gap} cannot count them; send more samples'
        elif turns != (added if can_correct else gap.added):
            remedy = 'if the body keeps its speed in such gaps, set {max_gap} above that length'
            gap.is_steady = gap.speed is not None and len(after) > 1
        else:
            return added
        if warns and not gap.is_counted:
            gap.is_counted = True
            self.uncertain.gaps.append(gap)
            cause = f'a gap of {seconds:.3g} s at {speed:.3g} rad/s may have hidden whole turns'
            self.uncertain.note(f'{cause}; {remedy}')
        return added


def _slope(points: _Points) -> float | None:
    """The median slope of all pairs (Theil and Sen) is not misled by a wild sample."""
    if points[-1][0] - points[0][0] < _SPACING:
        return None
    return median((b - a) / (u - t) for (t, a), (u, b) in combinations(points, 2) if u != t)


def _angle_at(time: float, points: _Points, speed: float) -> float:
    return median(angle + speed * (time - each) for each, angle in points)
