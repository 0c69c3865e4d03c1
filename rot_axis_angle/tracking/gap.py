"""Works out how many whole turns one gap in the samples has hidden.

A straight line is fitted to the angle on each side of the gap. For example, a wheel turns at
10 rad/s before and after a gap of 2 s, so it should have moved by 20 rad. The two lines show a
change of only 1.15 rad. The 18.85 rad that are missing are three whole turns.

`Gap.measure` finds those turns, `Gap.turns_to_add` decides whether to add them, and `Gap.doubt`
says why the angle may be wrong all the same. With the default `max_gap` of 0, none are added, and
the stream only warns.
"""

from dataclasses import dataclass
from enum import Enum
from itertools import combinations
from math import pi, tau
from statistics import median
from typing import NamedTuple

from .jumps import SMALLEST_JUMP

# A line is complete once it has this many points, and they span this many seconds.
# test_move_between_two_rests_is_named_if_the_body_has_been_fast fails if this is doubled.
LINE_POINTS = 5
# test_move_between_two_rests_is_named_if_the_body_has_been_fast fails if this is halved.
LINE_SECONDS = 0.25
POINT_SPACING = 0.02  # the least seconds between points, which bounds the work of a fit

# All in radians.
# test_wrong_turn_has_a_warning_and_no_event_has_none fails if this is halved.
_LARGEST_MISS = 2.0  # between a line's prediction and the travel; at π the count is a guess
# test_body_that_changes_its_speed_in_a_gap_is_right_or_named fails if this is doubled.
SMALLEST_MOVE = SMALLEST_JUMP / 2  # a smaller travel may be only noise


class Point(NamedTuple):
    time: float  # seconds since the stream's first sample
    angle: float


class Crossing(NamedTuple):
    """How the body crossed a gap, as far as the lines on its sides show."""

    turns: int  # the hidden whole turns that fit the speeds best
    travel: float  # the radians that the body moved, with those turns
    misses: list[float]  # for each side's speed, how far its prediction is from `travel`
    speed: float  # the larger of the sides' speeds, with no sign


class Doubt(Enum):
    """Why the turns of a gap may be wrong. Each value is the key of a phrase for the user."""

    PAUSE = 'pause'  # the body stopped, or the sensor's clock jumped
    SPEED_CHANGED = 'speed changed'
    NOT_ADDED = 'raise max_gap'


@dataclass(slots=True)
class Gap:
    """An interval in which the body may have turned by more than half a turn.

    The clock may have called it a gap or a drop, or for a very fast body even ordinary.
    """

    start: float
    seconds: float
    points_before: list[Point]
    speed_before: float | None  # None if the points are too few to show it
    moved_one_usual_step: bool  # across the whole gap
    may_be_stop: bool  # the step across it is no more than the ends of two moves can make
    may_be_rest: bool  # the angle hardly changed, and the body has never made a whole turn
    has_rested_before: bool  # an earlier gap may have been a rest, and got no turns
    added_turns: int = 0  # what the output has been given so far
    is_reported: bool = False
    max_gap_would_help: bool = False  # for `inspect`, which chooses that setting

    def measure(self, points_after: list[Point]) -> Crossing | None:
        """Compare the lines on both sides. Return None if neither side shows a speed."""
        speeds = self._known_speeds(points_after)
        if not speeds:
            return None
        # If only one side shows a speed, it serves for both.
        first_speed = speeds[0]
        last_speed = speeds[-1]

        start_angle = _angle_at(self.start, self.points_before, first_speed)
        end_angle = _angle_at(self.start + self.seconds, points_after, last_speed)
        seen_change = end_angle - tau * self.added_turns - start_angle
        expected_change = (first_speed + last_speed) / 2 * self.seconds

        turns = round((expected_change - seen_change) / tau)
        travel = seen_change + tau * turns
        misses = [abs(travel - speed * self.seconds) for speed in speeds]
        return Crossing(turns, travel, misses, speed=max(map(abs, speeds)))

    def turns_to_add(self, crossing: Crossing, max_gap: float) -> int:
        """Return the measured turns, or 0 if the gap is too long or too little is known."""
        if self.seconds > max_gap or self.speed_before is None or self._is_rest(crossing):
            return 0
        # What looks like a pause counts as whole turns only if the speeds predict them closely.
        if self._may_be_pause(crossing) and max(crossing.misses) > SMALLEST_JUMP:
            return 0
        return crossing.turns

    def doubt(self, crossing: Crossing, top_speed: float) -> Doubt | None:
        """Say why `added_turns` may be wrong. That is only a warning: the turns stay added.

        `top_speed` is the stream's highest so far.
        """
        if self._is_rest(crossing):
            return None
        if self._may_be_pause(crossing):
            return Doubt.PAUSE

        distance = abs(crossing.travel)
        is_unexplained_move = distance > SMALLEST_MOVE and min(crossing.misses) > distance / 2
        lines_disagree = max(crossing.misses) > _LARGEST_MISS
        furthest_travel = max(crossing.speed, top_speed) * self.seconds
        can_hide_turns = crossing.turns != 0 or furthest_travel > pi
        if (is_unexplained_move or lines_disagree) and can_hide_turns:
            return Doubt.SPEED_CHANGED

        if crossing.turns != self.added_turns:
            return Doubt.NOT_ADDED
        return None

    def shows_steady_speed(self, crossing: Crossing) -> bool:
        """Tell whether the body was seen to move, or else the speeds predict its turns closely."""
        return not self.may_be_stop or max(crossing.misses) <= SMALLEST_JUMP

    def _is_rest(self, crossing: Crossing) -> bool:
        """Tell whether the body rested, as a door does whose sensor publishes only on change.

        A wheel that has just started may by chance hide whole turns in its first gap. So for a body
        that has not rested before, speeds on both sides that agree on such turns count against it.
        """
        if not self.may_be_rest:
            return False
        has_both_speeds = len(crossing.misses) == 2
        speeds_agree = has_both_speeds and max(crossing.misses) <= _LARGEST_MISS
        return self.has_rested_before or not (speeds_agree and crossing.turns != 0)

    def _may_be_pause(self, crossing: Crossing) -> bool:
        """Tell whether the speed implies turns, although the angle hardly changed.

        A wheel at 10 rad/s gives 1.0, 1.1, nothing for 2 s, and then 1.2. It may have made three
        turns, or its source may have paused.
        """
        return self.moved_one_usual_step and crossing.turns != 0

    def _known_speeds(self, points_after: list[Point]) -> list[float]:
        speeds = [self.speed_before]
        # The speed from a short line is noisy, so it is used only if there is no other.
        if self.speed_before is None or len(points_after) >= LINE_POINTS:
            speeds.append(speed_of(points_after))
        return [speed for speed in speeds if speed is not None]


def speed_of(points: list[Point]) -> float | None:
    """Return the slope of a line through the points, or None if they span too little time.

    It is the median slope of all pairs (Theil and Sen), which one wild sample cannot mislead.
    """
    if points[-1].time - points[0].time < POINT_SPACING:
        return None
    return median(
        (second.angle - first.angle) / (second.time - first.time)
        for first, second in combinations(points, 2)
        if second.time != first.time
    )


def _angle_at(time: float, points: list[Point], speed: float) -> float:
    """Return the angle at some time, on the line through the points with this slope."""
    return median(point.angle + speed * (time - point.time) for point in points)
