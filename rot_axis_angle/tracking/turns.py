"""Follows an unwrapped angle, finds the gaps in it, and adds the whole turns that they hide.

`unwrap` takes the smallest step that fits each sample, so it loses turns when the body moves by
more than π between two samples. `gap.py` has the arithmetic for one gap.
"""

from collections import deque
from math import inf, pi, tau
from statistics import median
from typing import Literal

from .clock import SAME_READ, Timing
from .findings import Finding, Level, ReportedTrouble
from .gap import (
    LINE_POINTS,
    LINE_SECONDS,
    POINT_SPACING,
    SMALLEST_MOVE,
    Crossing,
    Doubt,
    Gap,
    Point,
    speed_of,
)

NEARLY_HALF_A_TURN = 0.9 * pi
_HARMLESS_DROP = 1.0  # radians; a drop in which the body moves less is far from hiding a turn
_RECENT_STEPS = 8  # this many show what a usual step is
_STEP_TOLERANCE = 0.01  # radians by which a usual step may differ, however alike the others are
_KEPT_GAPS = 1000  # this bounds the memory

Trust = Literal[
    'assumed',  # they are counted from the first sample, and nothing speaks against them
    'homed',  # a user has set or confirmed them, and nothing has happened since
    'in doubt',
]


class UncertainTurns(ReportedTrouble):
    """Knows how far the whole turns can be trusted, and warns of what may have made them wrong."""

    def __init__(self) -> None:
        super().__init__('uncertain turns')
        self.gaps: deque[Gap] = deque(maxlen=_KEPT_GAPS)  # `inspect` chooses max_gap from them
        self.fastest = 0.0  # the highest speed so far, in rad/s
        self.trust: Trust = 'assumed'
        self._may_withdraw = True

    def report(self, *details: str, **facts: object) -> None:
        super().report(*details, **facts)
        self.trust = 'in doubt'

    def report_lost_count(self, *details: str, **facts: object) -> None:
        """Report a doubt about where the count begins, which no later sample can remove."""
        self.report(*details, **facts)
        self._may_withdraw = False

    def withdraw(self) -> None:
        """Take back the doubts about an encoder's wraps, since it has proved to have none."""
        if self.trust == 'in doubt' and self._may_withdraw:
            self.trust = 'assumed'

    def confirm(self) -> None:
        self.trust = 'homed'
        self._may_withdraw = True

    def restart(self) -> None:
        self.trust = 'assumed'

    def findings(self) -> list[Finding]:
        if not self.count or self.trust == 'homed':
            return []
        level: Level = 'lasting' if self.trust == 'in doubt' else 'warning'
        return [Finding(self.kind, self.count, level, self.details(), self.facts())]

    def report_gap(self, gap: Gap, speed: float, doubt: Doubt) -> None:
        self.gaps.append(gap)
        self.report('gap', doubt.value, seconds=gap.seconds, speed=speed)

    def diagnostics(self) -> dict[str, str]:
        return {'uncertain turns': str(self.count)}


class TurnCounter:
    """Counts the whole turns that are hidden in the gaps of one stream.

    It keeps the last quarter second of the angle as the points of a line. At a gap, that line is
    stored with the gap, and a new one begins. The output cannot wait, so the gap's turns are
    estimated up to three times, and each estimate corrects the one before:

    1. at the first sample after the gap (`_open_gap`);
    2. at the first point after it, which is the end of that sample's burst (`_extend_line`);
    3. when the new line is complete, or the next gap ends it (`_close_gap`).

    Only the last estimate can give a warning, or `flush` if the stream ends before that.
    """

    def __init__(
        self, max_gap: float, uncertain: UncertainTurns, radians_per_turn: float = tau
    ) -> None:
        """An encoder's range may stand for a turn. Its angles are then scaled to make that 2π."""
        self.max_gap = max_gap
        self.uncertain = uncertain
        self._sign = 1  # from the caller's angles to those that are kept here
        self._scale = radians_per_turn / tau
        # The previous sample. Its angle includes all added turns.
        self._last_time = 0.0
        self._last_angle: float | None = None
        self._points: list[Point] = []  # of the current line
        self._speed = 0.0  # along the latest complete line, with no sign; 0 if there was none
        self._recent_steps: deque[float] = deque(maxlen=_RECENT_STEPS)
        self._lowest_angle = inf  # of all points so far
        self._highest_angle = -inf
        self._has_made_a_turn = False
        self._has_rested = False  # in a gap
        self._gap: Gap | None = None  # it waits for the line after it
        self._may_be_false_gap = False  # neither the stamps nor the step show more than noise
        self._has_gap_wild_step = False

    @property
    def has_open_gap(self) -> bool:
        return self._gap is not None

    @property
    def has_open_turns(self) -> bool:
        """Whether the top speed so far could hide half a turn in a gap that is still open."""
        gap = self._gap
        if gap is not None and (gap.added_turns or self._has_gap_wild_step):
            return True
        if gap is None or self._may_be_false_gap or (gap.may_be_rest and gap.has_rested_before):
            return False
        speed_after = speed_of(self._points) if self._points else None
        speeds = self.uncertain.fastest / self._scale, gap.speed_before or 0.0, speed_after or 0.0
        top_speed = max(map(abs, speeds))
        if top_speed * gap.seconds <= NEARLY_HALF_A_TURN:
            return False
        # The wait for a stream's second burst passes for a gap, but the line after it shows none.
        crossing = gap.measure(self._points) if gap.speed_before is None and speed_after else None
        return crossing is None or gap.doubt(crossing, top_speed) is not None

    def hidden_turns(self, angle: float, timing: Timing, is_exact: bool = False) -> int:
        """Take the next angle, and return the turns to add to it and to all later ones.

        `is_exact` says that a step with no missing samples needs no check, as an encoder's may not.
        """
        angle *= self._sign / self._scale
        last_angle = self._last_angle
        if last_angle is None:
            self._last_angle = angle
            return 0
        step = angle - last_angle

        turns = 0
        if self._may_hide_turns(step, timing, is_exact):
            turns += self._extend_line(Point(self._last_time, last_angle), ends_line=True)
            self._may_be_false_gap = timing.kind == 'ordinary' and self._is_noisy_step(step)
            self._has_gap_wild_step = self._is_second_wild_step(step)
            turns += self._open_gap(timing.seconds, step)
        else:
            if timing.kind == 'return':
                turns = self._cancel_false_gap()
            # A sample becomes a point once a new read follows it. The earlier samples of a burst
            # are stamped too late, and would bend the line.
            elif timing.kind not in SAME_READ and self._is_point_due(last_angle):
                turns = self._extend_line(Point(self._last_time, last_angle), ends_line=False)
            if step:
                self._note_step(step, is_exact)

        self._last_time += timing.seconds
        self._last_angle = angle + tau * turns
        return self._sign * turns

    def negate(self) -> None:
        """Note that the caller's angles have the opposite sign from now on."""
        self._sign = -self._sign

    def flush(self) -> None:
        """Warn now if the open gap is in doubt, because no more samples may come."""
        if self._gap is None or self._last_angle is None:
            return
        points = [*self._points, Point(self._last_time, self._last_angle)]
        crossing = self._gap.measure(points)
        if crossing is not None:
            self._report_doubt(self._gap, crossing, points)

    def _may_hide_turns(self, step: float, timing: Timing, is_exact: bool) -> bool:
        """Tell whether an interval becomes a `Gap`. At speed, even a short one does."""
        expected_travel = self._speed * timing.seconds
        if timing.kind == 'ordinary':
            # Samples can be lost between two bursts with no sign of it in the stamps.
            return expected_travel > pi and not is_exact and not self._is_usual_step(step)
        if timing.kind == 'drop':
            is_speed_unknown = not self._speed and self._gap is None
            return is_speed_unknown or max(expected_travel, abs(step)) > _HARMLESS_DROP
        return timing.kind == 'gap'

    def _is_usual_step(self, step: float) -> bool:
        """Tell whether the angle has changed only as much as it does in a usual interval."""
        if not step:
            return True
        steps = self._recent_steps
        if len(steps) > 2:
            usual = sorted(steps)[1:-1]  # a wild sample makes the largest step and the smallest
        elif steps:
            usual = [steps[-1]]
        else:
            usual = [0.0]
        spread = usual[-1] - usual[0]
        return abs(step - median(usual)) < 2 * spread + _STEP_TOLERANCE

    def _is_noisy_step(self, step: float) -> bool:
        """Tell whether a step differs from the one before by no more than noise can."""
        return bool(self._recent_steps) and abs(step - self._recent_steps[-1]) < SMALLEST_MOVE

    def _is_within_two_steps(self, step: float) -> bool:
        """Tell whether a body may have stopped and started again, with this step in between.

        The last step of a move and the first of the next may each be any part of a usual step.
        """
        steps = [0.0, *self._recent_steps]
        usual = median(steps)
        return abs(step - usual) < abs(usual) + SMALLEST_MOVE

    def _note_step(self, step: float, is_exact: bool) -> None:
        """Remember a step, and warn if it may have been one of over half a turn the other way."""
        steps = self._recent_steps
        change = step - steps[-1] if steps else 0.0
        may_have_aliased = abs(change) > NEARLY_HALF_A_TURN and not self._is_way_back(step)
        is_too_fast = abs(step) > NEARLY_HALF_A_TURN or may_have_aliased
        if self.uncertain.trust == 'homed' and not is_too_fast:
            is_too_fast = self._is_second_wild_step(step)
        if is_too_fast and not is_exact:
            self.uncertain.report('too fast')
        steps.append(step)

    def _is_second_wild_step(self, step: float) -> bool:
        """Tell whether two steps have left the motion by half a turn: 0.1, 0.1, −1.5 and −2.0.

        So does a very sudden start, which is why only homed turns are held to this.
        """
        if len(self._recent_steps) < 2:
            return False
        *earlier, away = self._recent_steps
        return abs(away + step - 2 * median(earlier)) > pi

    def _is_way_back(self, step: float) -> bool:
        """Tell whether a step returns from one wild sample: 0.1, 1.6 and −1.4 lose no turn."""
        if len(self._recent_steps) < 2:
            return False
        *_, usual, away = self._recent_steps
        return abs(away + step - 2 * usual) < _HARMLESS_DROP

    def _is_point_due(self, angle: float) -> bool:
        """Tell whether the previous sample, which has this angle, is to become a point."""
        if not self._points:
            return True
        latest = self._points[-1]
        # A driver may hold each value for many samples, and the line should follow the changes.
        # So a repeated value is taken only after a long time, as the sign of a body at rest.
        spacing = LINE_SECONDS / 2 if angle == latest.angle else POINT_SPACING
        return self._last_time - latest.time > spacing

    def _extend_line(self, point: Point, ends_line: bool) -> int:
        """Add a point, revise or close the open gap, and return the correction to its turns."""
        points = self._points
        points.append(point)
        if not self._has_made_a_turn:
            self._widen_range(point.angle)
        correction = 0
        if self._gap is not None:
            is_complete = len(points) >= LINE_POINTS and point.time - points[0].time >= LINE_SECONDS
            if is_complete or ends_line:
                correction = self._close_gap(self._gap)
            elif len(points) == 1:
                correction = self._revise_turns(self._gap, self._gap.measure(points))
        self._drop_old_points()
        return correction

    def _widen_range(self, angle: float) -> None:
        self._lowest_angle = min(self._lowest_angle, angle)
        self._highest_angle = max(self._highest_angle, angle)
        self._has_made_a_turn = self._highest_angle - self._lowest_angle >= tau

    def _drop_old_points(self) -> None:
        """Keep just enough points for a complete line, and measure the speed along it."""
        points = self._points
        newest = points[-1]
        while len(points) > LINE_POINTS and newest.time - points[1].time >= LINE_SECONDS:
            del points[0]
            oldest = points[0]
            self._speed = abs(newest.angle - oldest.angle) / (newest.time - oldest.time)
            self.uncertain.fastest = max(self.uncertain.fastest, self._scale * self._speed)

    def _open_gap(self, seconds: float, step: float) -> int:
        """Begin a gap at the latest point, and return the first estimate of its turns."""
        start = self._points[-1]
        speed = speed_of(self._points)
        self._gap = gap = Gap(
            start=start.time,
            seconds=seconds,
            points_before=[start] if speed is None else self._points,
            speed_before=speed,
            moved_one_usual_step=self._is_usual_step(step),
            may_be_stop=self._is_within_two_steps(step),
            may_be_rest=abs(step) < SMALLEST_MOVE and not self._has_made_a_turn,
            has_rested_before=self._has_rested,
        )
        self._points = []
        if gap.moved_one_usual_step or self._may_be_false_gap:
            return 0  # the samples may only be delayed, and follow in a burst
        end = Point(start.time + seconds, start.angle + step)
        return self._revise_turns(gap, gap.measure([end]))

    def _revise_turns(self, gap: Gap, crossing: Crossing | None) -> int:
        """Give a gap the turns of a new measurement, and return by how many they have changed."""
        turns = 0 if crossing is None else gap.turns_to_add(crossing, self.max_gap)
        correction = turns - gap.added_turns
        gap.added_turns = turns
        self._points[:] = [Point(time, angle + tau * correction) for time, angle in self._points]
        return correction

    def _close_gap(self, gap: Gap) -> int:
        """Make the last estimate of a gap's turns, and return the correction."""
        crossing = gap.measure(self._points)
        correction = self._revise_turns(gap, crossing)
        if crossing is not None:
            self._report_doubt(gap, crossing, self._points)
        if gap.may_be_rest and gap.seconds > LINE_SECONDS and not gap.added_turns:
            self._has_rested = True
        if not gap.is_reported:  # with no doubt about the gap, one line goes on through it
            self._points[:0] = gap.points_before
        gap.points_before = []  # a reported gap is kept, and no longer needs them
        self._gap = None
        return correction

    def _cancel_false_gap(self) -> int:
        """Take back the gap that an odd stamp has just opened, and return the correction."""
        gap = self._gap
        if gap is None or self._points:
            return 0
        self._points = gap.points_before
        self._gap = None
        return -gap.added_turns

    def _report_doubt(self, gap: Gap, crossing: Crossing, points_after: list[Point]) -> None:
        doubt = gap.doubt(crossing, self.uncertain.fastest / self._scale)
        if doubt is Doubt.NOT_ADDED:
            has_both_sides = gap.speed_before is not None and len(points_after) > 1
            gap.max_gap_would_help = has_both_sides and gap.shows_steady_speed(crossing)
        if doubt is not None and not gap.is_reported:
            gap.is_reported = True
            self.uncertain.report_gap(gap, self._scale * crossing.speed, doubt)
