"""Watches a stream's results for signs that its settings do not fit its motion."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from ..core.quaternion import IDENTITY, AxisAngleTuple, QuaternionXyzw, angle_between
from .findings import Facts, Watcher
from .joint_axis import swing_angle
from .options import LARGEST_MAX_ANGLE, TrackerOptions
from .sign_rules import PreviousAxis
from .steady_axis import ANCHOR_ANGLE, ANCHOR_SHARE, START_ANGLE, SteadyAxis

_NO_RESULT: AxisAngleTuple = 0.0, 0.0, 0.0, 0.0  # its axis is neither like nor opposite to any
# test_steady_axis_names_joint_axis_whenever_it_runs_backwards fails if this is doubled.
_PASSAGE_DEPTH = 3.0  # in a passage near zero, the size falls by this factor and rises by it again


class Advisor(Watcher, ABC):
    """Watches the tracker's results."""

    @abstractmethod
    def observe(self, result: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        """Take the next result. `size` is its distance from the identity, in [0, π]."""


class AxisNoise(Advisor):
    """Notices an axis that is only noise, and estimates the hold angle that stops it.

    At small angles, each swing of the axis raises a score, and each calm step lowers it.
    """

    kind = 'axis noise'
    # test_suggested_hold_angle_cures_the_hinge_and_the_hint fails if this is halved.
    _CALM = math.cos(math.radians(30))  # the inner product of two axes above which it is no swing
    _CALM_STEP_SCORE = 0.5  # what a calm step takes off; a swing adds 1
    _EVIDENCE = 10  # one passage through zero never makes this many swings in a row
    # Noise of σ about each axis gives angles of √3 σ rms, and almost never more than 6 σ.
    # test_suggested_hold_angle_cures_the_hinge_and_the_hint fails if this is halved.
    _HOLD_PER_RMS = 3.5

    def __init__(self, hold_angle: float) -> None:
        self.suggested_hold_angle = 0.0
        self._hold_angle = hold_angle
        self._last: AxisAngleTuple | None = None  # the previous result, if it was small
        self._score = 0.0
        self._swings = 0
        self._sum_of_squares = 0.0  # of the sizes at those swings

    def observe(self, result: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        last = self._last
        if size >= START_ANGLE:
            if last is not None:
                self._last = None
                self._forget_swings()
            return
        if size <= self._hold_angle:
            return
        self._last = result
        if last is None:
            return
        if abs(_inner_product(result, last)) <= self._CALM:
            self._add_swing(size)
            return
        self._score -= self._CALM_STEP_SCORE
        if self._score <= 0:
            self._forget_swings()

    def _add_swing(self, size: float) -> None:
        self._score = min(self._score + 1, 2 * self._EVIDENCE)
        self._swings += 1
        self._sum_of_squares += size * size
        if self._score >= self._EVIDENCE:
            self.count += 1
            estimate = self._HOLD_PER_RMS * math.sqrt(self._sum_of_squares / self._swings)
            self.suggested_hold_angle = max(self.suggested_hold_angle, estimate)

    def _forget_swings(self) -> None:
        self._score = 0.0
        self._swings = 0
        self._sum_of_squares = 0.0

    def facts(self) -> Facts:
        return {'suggested': self.suggested_hold_angle}

    def diagnostics(self) -> dict[str, str]:
        return {'suggested hold_angle': f'{self.suggested_hold_angle:.2g}'} if self.count else {}


class Reversals(Advisor):
    """Counts the passages near zero or a whole turn after which the axis points the other way.

    In a passage, the size of the rotation falls from a peak to a small value, and rises again.
    Liang's rule follows the measured axis there, which may sweep through 180°.
    """

    kind = 'reversals'
    # test_each_reversal_is_counted_and_the_remedies_end_the_advice fails if this is doubled.
    _REVERSED = -0.5  # the inner product of the axes before and after: over 120° apart

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._trusted = _NO_RESULT  # the latest result that was large enough to show the axis
        self._peak = 0.0  # the largest size since the last passage
        self._lowest = 0.0  # the smallest size since the trusted result

    def observe(self, result: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        exit_size = _PASSAGE_DEPTH * self._lowest
        is_in_passage = exit_size < self._peak and self._lowest < ANCHOR_ANGLE / 2
        if is_in_passage:
            if size <= exit_size or size <= START_ANGLE:
                self._lowest = min(self._lowest, size)
                return
            if _inner_product(result, self._trusted) < self._REVERSED:
                self.count += 1
            self._peak = size

        if size > self._peak:
            self._peak = size
        is_near_peak = size > START_ANGLE and size >= ANCHOR_SHARE * self._peak
        if size >= ANCHOR_ANGLE or is_near_peak:
            self._trusted = result
            self._lowest = size
        elif size < self._lowest:
            self._lowest = size

    def details(self) -> tuple[str, ...]:
        return ('choose sign',)

    def diagnostics(self) -> dict[str, str]:
        return {'reversals': str(self.count)}


class DoubtfulPassages(Advisor):
    """Counts the passages after which `steady_axis` is not back near its earlier axis."""

    kind = 'doubtful passages'
    # test_steady_axis_names_joint_axis_whenever_it_runs_backwards fails if this is halved.
    _DIP = 0.6  # a passage begins when the size falls below this share of its peak

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._at_peak = _NO_RESULT
        self._peak = 0.0  # the largest size since the last passage
        self._lowest = 0.0  # the smallest size since that peak

    def observe(self, result: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        is_in_passage = self._peak > START_ANGLE and self._lowest < self._DIP * self._peak
        ends_passage = is_in_passage and size >= self._exit_size()
        if ends_passage and _inner_product(result, self._at_peak) < 0.0:
            self.count += 1
        if ends_passage or size > self._peak:
            self._at_peak = result
            self._peak = self._lowest = size
        elif size < self._lowest:
            self._lowest = size

    def _exit_size(self) -> float:
        """A passage ends near its earlier peak, or sooner if it is well above its lowest point."""
        near_peak = ANCHOR_SHARE * self._peak
        well_above_lowest = max(_PASSAGE_DEPTH * self._lowest, ANCHOR_ANGLE)
        return max(min(near_peak, well_above_lowest), START_ANGLE)

    def diagnostics(self) -> dict[str, str]:
        return {'doubtful passages': str(self.count)}


class OffAxis(Advisor):
    """Measures the part of each rotation that `joint_axis` leaves out."""

    kind = 'off axis'
    LIMIT = 0.25  # radians; a car or a ground robot tilts by less

    def __init__(self, max_off_axis: float, frame_facts: Callable[[], Facts]) -> None:
        self.latest = 0.0
        self.largest = 0.0
        self._frame_facts = frame_facts
        # A user who sets max_off_axis has said how much tilt is fine.
        self._limit = self.LIMIT if max_off_axis == math.inf else math.inf

    def observe(self, result: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        swing = swing_angle(quaternion, result[:3])
        self.latest = swing
        if swing > self.largest:
            self.largest = swing
        if swing > self._limit:
            self.count += 1

    def details(self) -> tuple[str, ...]:
        return ('check axis',)

    def facts(self) -> Facts:
        return {'largest': self.largest, **self._frame_facts()}

    def diagnostics(self) -> dict[str, str]:
        return {
            'off axis (rad)': f'{self.latest:.3g}',
            'largest off axis (rad)': f'{self.largest:.3g}',
        }


class Wraps(Advisor):
    """Counts the jumps of the angle by 2π, which are right, but which few users expect."""

    kind = 'wraps'
    level = 'info'

    def __init__(self, is_free_body: bool) -> None:
        self._is_free_body = is_free_body
        self.restart()

    def restart(self) -> None:
        self._last = _NO_RESULT

    def observe(self, result: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        step = result[3] - self._last[3]  # of the angle
        if abs(step) > math.pi and _inner_product(result, self._last) > 0.0:
            self.count += 1
        self._last = result

    def details(self) -> tuple[str, ...]:
        return ('passed max_angle',) if self._is_free_body else ('end of range',)

    def diagnostics(self) -> dict[str, str]:
        return {'wraps': str(self.count)}


class VectorJumps(Advisor):
    """Counts the jumps of the rotation vector near a whole turn, where the axis swings fast.

    The angle is still right, so the node makes this a warning only if the vector has a subscriber.
    """

    kind = 'vector jumps'
    level = 'info'
    _SMALLEST = 1.0  # radians
    _FASTER = 4  # a jump is more than this many times the body's own step

    def __init__(self) -> None:
        self._largest = 0.0
        self.restart()

    def restart(self) -> None:
        self._last = _NO_RESULT
        self._last_quaternion = IDENTITY

    def observe(self, result: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        x, y, z, angle = result
        length = abs(angle)  # of the vector
        if length > LARGEST_MAX_ANGLE:
            # Only the swing of the axis counts, since the angle may rightly gain a gap's turns.
            last_x, last_y, last_z, last_angle = self._last
            axis_step = math.hypot(x - last_x, y - last_y, z - last_z)
            if length * axis_step > self._SMALLEST:
                self._judge_swing(min(length, abs(last_angle)) * axis_step, quaternion)
        self._last = result
        self._last_quaternion = quaternion

    def _judge_swing(self, swing: float, quaternion: QuaternionXyzw) -> None:
        if swing <= self._SMALLEST:
            return
        if swing > self._FASTER * angle_between(self._last_quaternion, quaternion):
            self.count += 1
            self._largest = max(self._largest, swing)

    def facts(self) -> Facts:
        return {'largest': self._largest}

    def diagnostics(self) -> dict[str, str]:
        return {'vector jumps': str(self.count)}


def advisors_for(options: TrackerOptions, frame_facts: Callable[[], Facts]) -> list[Advisor]:
    """Return the advisors that apply under these options, the most urgent first."""
    advisors: list[Advisor] = []
    if options.joint_axis is not None:
        advisors.append(OffAxis(options.max_off_axis, frame_facts))
    elif options.is_free_body:
        advisors.append(AxisNoise(options.hold_angle))
    else:
        if options.sign_rule is SteadyAxis:
            advisors.append(DoubtfulPassages())
        elif options.sign_rule is PreviousAxis:
            advisors.append(Reversals())
        if options.unwrap:
            advisors.append(VectorJumps())
        advisors.append(AxisNoise(options.hold_angle))
    if options.is_free_body or not options.unwrap:
        advisors.append(Wraps(options.is_free_body))
    return advisors


def _inner_product(first: AxisAngleTuple, second: AxisAngleTuple) -> float:
    """Multiply the axes of two results."""
    x, y, z, _ = first
    other_x, other_y, other_z, _ = second
    return x * other_x + y * other_y + z * other_z
