"""Applies `marker_normal`: chooses between the two poses that fit a flat marker's image.

A marker that leans to the left of the line of sight looks almost like one that leans as far to the
right, so a detector sometimes flips to the wrong pose. The other one can be computed. Continuity
alone cannot choose: a marker that passes through facing the camera could stay on the wrong side for
ever. So the detector has a vote too, and one number weighs the two.

That number is the detector's lead, in radians. Each sample adds a vote to it, and a flip negates
it. While it is negative, the other pose is given out. With votes of 0.01:

    detected lean    0.3     0.3     0.3     -0.3     -0.3     0.3
    lead             0.01    0.02    0.03    -0.02    -0.01    0.02
    result           0.3     0.3     0.3      0.3      0.3     0.3

The lead is cut to how clearly the latest step tells the two poses apart. So it is lost where the
marker faces the camera, and a detector that insists soon wins.
"""

from collections.abc import Sequence
from math import hypot, inf

from ..core.formulas import multiply
from ..core.quaternion import QuaternionXyzw, Vector, angle_between
from .clock import Timing
from .gap import SMALLEST_MOVE
from .jumps import PLAUSIBLE_SPEED
from .period import SHORTEST_GAP

# Motion and noise blur a flip, so a vote grows with the steps. markers_and_odometry.bag and
# benchmarks/markers.py decided how much.
_LEAST_VOTE = 0.01  # radians
_VOTE_PER_SQUARED_STEP = 6
_MOST_VOTE_PER_USUAL_STEP = 2  # for a lead that is positive
# A jump is this many times as large as the usual step, and as the previous one.
# test_door_that_swings_through_facing_is_left_alone_at_any_speed_and_rate decided both.
_USUAL_STEP_MARGIN = 2
_PREVIOUS_STEP_MARGIN = 1.5
_LATEST_WEIGHT = 0.1  # of the latest step or interval in the usual one


def line_of_sight(position: Sequence[float] | None) -> Vector | None:
    """Return the unit vector from the camera to a marker, or None if the position gives none."""
    if position is None:
        return None
    x, y, z = map(float, position)
    distance = hypot(x, y, z)
    return (x / distance, y / distance, z / distance) if 0.0 < distance < inf else None


def other_pose(pose: QuaternionXyzw, sight: Vector, normal: Vector) -> QuaternionXyzw:
    """Return Rot(sight, π) pose Rot(normal, π). Both vectors have unit length."""
    return multiply(multiply((*sight, 0.0), pose), (*normal, 0.0))


class _Pace:
    """How far the marker moves from one image to the next, with its noise."""

    def __init__(self, first_step: float, seconds: float) -> None:
        self.usual_step = first_step
        self._previous_step = first_step
        self._usual_seconds = seconds

    def expected_step(self, seconds: float) -> float:
        return self.usual_step * self._images_in(seconds)

    def smallest_jump(self, seconds: float) -> float:
        """Return the size from which a step may be a flip, and not the marker's own motion."""
        motion = max(PLAUSIBLE_SPEED * seconds, _USUAL_STEP_MARGIN * self.expected_step(seconds))
        speeding_up = _PREVIOUS_STEP_MARGIN * self._previous_step * self._images_in(seconds)
        return max(SMALLEST_MOVE + motion, speeding_up)

    def add(self, step: float, seconds: float) -> None:
        # Both are bounded, so that one wild pose or one gap does not set the pace.
        step = min(step, self.smallest_jump(seconds)) / self._images_in(seconds)
        seconds = min(seconds, max(2 * self._usual_seconds, SHORTEST_GAP))
        self._previous_step = step
        self.usual_step += _LATEST_WEIGHT * (step - self.usual_step)
        self._usual_seconds += _LATEST_WEIGHT * (seconds - self._usual_seconds)

    def _images_in(self, seconds: float) -> float:
        return max(seconds / self._usual_seconds, 1.0) if self._usual_seconds else 1.0


class MarkerPoses:
    """Chooses a pose for each sample of one marker. It leaves the detector's only at a jump."""

    def __init__(self, normal: Vector) -> None:
        """`normal` is in the marker's own frame, and has unit length."""
        self.mirrored = 0  # samples for which the other pose was taken
        self._normal = normal
        self.restart()

    def restart(self) -> None:
        self._last_detected: QuaternionXyzw | None = None
        self._pace: _Pace | None = None
        self._lead = _LEAST_VOTE

    def choose(self, detected: QuaternionXyzw, sight: Vector, timing: Timing) -> QuaternionXyzw:
        if timing.kind == 'rewind':
            self.restart()
        other = other_pose(detected, sight, self._normal)
        if self._last_detected is not None:
            own_step = angle_between(self._last_detected, detected)
            other_step = angle_between(self._last_detected, other)
            self._weigh(own_step, other_step, max(timing.seconds, 0.0))
        self._last_detected = detected
        if self._lead >= 0.0:
            return detected
        self.mirrored += 1
        return other

    def _weigh(self, own_step: float, other_step: float, seconds: float) -> None:
        """Take the steps from the last detected pose to the new one, and to its other pose."""
        if self._pace is None:
            self._pace = _Pace(own_step, seconds)
        pace = self._pace
        if self._lead >= 0.0 and own_step < pace.smallest_jump(seconds):
            other_step = max(other_step, own_step)  # so that a marker may pass through facing
        has_flipped = other_step < own_step
        lead = -self._lead if has_flipped else self._lead
        certainty = abs(own_step - other_step)  # that the detector has flipped, or has not
        lead = min(max(lead, -certainty), certainty)

        step = min(own_step, other_step)
        vote = _LEAST_VOTE + _VOTE_PER_SQUARED_STEP * max(step, pace.expected_step(seconds)) ** 2
        # A gap or a wild pose ends a negative lead, but is no evidence for the detector.
        most_lead = max(lead, 0.0) + _LEAST_VOTE + _MOST_VOTE_PER_USUAL_STEP * pace.usual_step
        self._lead = min(lead + vote, most_lead)
        pace.add(step, seconds)
