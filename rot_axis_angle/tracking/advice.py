"""Watches a stream's results for signs that its settings do not fit its motion."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

from ..core.quaternion import AxisAngleTuple, QuaternionXyzw
from .joint_axis import swing_angle
from .options import TrackerOptions
from .sign_rules import PreviousAxis
from .steady_axis import ANCHOR_ANGLE, ANCHOR_SHARE, START_ANGLE, SteadyAxis


class SettingNames(Protocol):
    """Words the advice for where the user gives settings: as parameters or as flags."""

    def spell(self, setting: str) -> str: ...

    def remedy(self, setting: str, value: str) -> str: ...

    def restart_note(self) -> str: ...


class Advice(ABC):
    """One kind of trouble. `count` grows with each sign of it."""

    count = 0
    is_warning = True

    @abstractmethod
    def text(self, names: SettingNames) -> str:
        """Describe the trouble and its remedy."""

    def summary(self, names: SettingNames) -> str:
        """Return what is worth saying at the end of a recording, if anything."""
        return self.text(names) if self.count else ''

    def diagnostics(self) -> dict[str, str]:
        return {}

    def restart(self) -> None:  # noqa: B027
        """Note that the stream's memory was cleared."""


class Remark(Advice):
    """Advice whose text comes with each sign of the trouble."""

    latest = ''

    def note(self, text: str) -> None:
        self.count, self.latest = self.count + 1, text

    def text(self, names: SettingNames) -> str:
        return self.latest


class Advisor(Advice):
    """Advice that comes from the tracker's results."""

    @abstractmethod
    def observe(self, axis: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        """Take a result. `size` is its distance from the identity, in [0, π]."""


class AxisNoise(Advisor):
    """Notices an axis that is only noise, and estimates the hold angle that stops it."""

    _SWING = math.cos(math.radians(30))
    # One passage through zero never makes this many swings in a row.
    _EVIDENCE = 10
    # Noise of σ about each axis gives angles of √3 σ rms, and almost never more than 6 σ.
    _HOLD_PER_RMS = 3.5

    def __init__(self, hold_angle: float) -> None:
        self.suggested_hold_angle = 0.0
        self._hold_angle = hold_angle
        self._last_axis: AxisAngleTuple | None = None
        self._score, self._swings, self._squares = 0.0, 0, 0.0

    def observe(self, axis: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        last = self._last_axis
        if size >= START_ANGLE:
            if last is not None:
                self._last_axis, self._score, self._swings, self._squares = None, 0.0, 0, 0.0
            return
        if size <= self._hold_angle:
            return
        self._last_axis = axis
        if last is None:
            return
        if abs(_inner(axis, last)) > self._SWING:
            self._score -= 0.5
            if self._score <= 0:
                self._score, self._swings, self._squares = 0.0, 0, 0.0
            return
        self._score = min(self._score + 1, 2 * self._EVIDENCE)
        self._swings += 1
        self._squares += size * size
        if self._score >= self._EVIDENCE:
            self.count += 1
            estimate = self._HOLD_PER_RMS * math.sqrt(self._squares / self._swings)
            self.suggested_hold_angle = max(self.suggested_hold_angle, estimate)

    def text(self, names: SettingNames) -> str:
        return (
            'the axis swings at small angles, where it is only noise; '
            f'set {names.spell("hold_angle")} to {self.suggested_hold_angle:.2g}'
        )

    def diagnostics(self) -> dict[str, str]:
        return {'suggested hold_angle': f'{self.suggested_hold_angle:.2g}'} if self.count else {}


class Reversals(Advisor):
    """Counts the passages near zero or a whole turn after which the axis points the other way."""

    # In a passage, the size falls by this factor and rises by it again.
    _DEPTH = 3.0

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._axis_before = (0.0, 0.0, 0.0, 0.0)
        self._peak = self._lowest = 0.0

    def observe(self, axis: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        exit_size = self._DEPTH * self._lowest
        if exit_size < self._peak and self._lowest < ANCHOR_ANGLE / 2:  # in a passage
            if size <= exit_size or size <= START_ANGLE:
                self._lowest = min(self._lowest, size)
                return
            self.count += _inner(axis, self._axis_before) < -0.5
            self._peak = size
        if size > self._peak:
            self._peak = size
        if size >= ANCHOR_ANGLE or (size > START_ANGLE and size >= ANCHOR_SHARE * self._peak):
            self._axis_before, self._lowest = axis, size
        elif size < self._lowest:
            self._lowest = size

    def text(self, names: SettingNames) -> str:
        return (
            f'the axis reversed in {self.count} of the passages near zero or a whole turn, so the '
            f'angle may run backwards; set {names.spell("sign")} to steady_axis, or set '
            f'{names.spell("joint_axis")} if the axis is known'
        )

    def diagnostics(self) -> dict[str, str]:
        return {'reversals': str(self.count)}


class DoubtfulPassages(Advisor):
    """Counts the passages after which `steady_axis` is not back near its earlier axis."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._peak_axis = (0.0, 0.0, 0.0, 0.0)
        self._peak = self._lowest = 0.0

    def observe(self, axis: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        peak, lowest = self._peak, self._lowest
        exit_size = min(ANCHOR_SHARE * peak, max(3 * lowest, ANCHOR_ANGLE))
        if peak > START_ANGLE and lowest < 0.6 * peak and size >= max(exit_size, START_ANGLE):
            self.count += _inner(axis, self._peak_axis) < 0.0  # the passage is over
            peak = 0.0
        if size > peak:
            self._peak_axis, self._peak, self._lowest = axis, size, size
        elif size < lowest:
            self._lowest = size

    def text(self, names: SettingNames) -> str:
        return (
            f'the sign could not be trusted in {self.count} of the passages near zero or a whole '
            f'turn, so the angle may run backwards; set {names.spell("joint_axis")} in place of '
            f'{names.spell("sign")}'
        )

    def diagnostics(self) -> dict[str, str]:
        return {'doubtful passages': str(self.count)}


class OffAxis(Advisor):
    """Measures the part of each rotation that `joint_axis` leaves out."""

    # A car or a ground robot tilts by less than this.
    LIMIT = 0.25
    latest = largest = 0.0

    def __init__(self, max_off_axis: float, likely_cause: Callable[[], str]) -> None:
        self._likely_cause = likely_cause
        self._limit = self.LIMIT if max_off_axis == math.inf else math.inf

    def observe(self, axis: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        self.latest = swing = swing_angle(quaternion, axis[:3])
        if swing > self.largest:
            self.largest = swing
        if swing > self._limit:
            self.count += 1

    def text(self, names: SettingNames) -> str:
        cause = self._likely_cause()
        return (
            f'the rotation is up to {self.largest:.2g} rad off the joint axis; '
            f'{cause and f"{cause}; otherwise "}check '
            f'{names.spell("joint_axis")}, and the zero pose in {names.spell("zero_rpy")}'
            f'{names.restart_note()}, or if the body does tilt, set {names.spell("max_off_axis")}'
        )

    def summary(self, names: SettingNames) -> str:
        return super().summary(names) or f'at most {self.largest:.2g} rad off the joint axis'

    def diagnostics(self) -> dict[str, str]:
        return {
            'off axis (rad)': f'{self.latest:.3g}',
            'largest off axis (rad)': f'{self.largest:.3g}',
        }


class Wraps(Advisor):
    """Counts the jumps of the angle by 2π, which are right, but which few users expect."""

    is_warning = False
    _last = (0.0, 0.0, 0.0, 0.0)

    def restart(self) -> None:
        self._last = Wraps._last

    def observe(self, axis: AxisAngleTuple, size: float, quaternion: QuaternionXyzw) -> None:
        last, self._last = self._last, axis
        if not -math.pi <= axis[3] - last[3] <= math.pi and _inner(axis, last) > 0.0:
            self.count += 1

    def text(self, names: SettingNames) -> str:
        return (
            f'wraps: {self.count}; the angle jumps by 2 pi at the end of its range; set '
            f'{names.spell("unwrap")}, or move the range with {names.spell("center_angle")}'
        )

    def diagnostics(self) -> dict[str, str]:
        return {'wraps': str(self.count)}


def advisors_for(options: TrackerOptions, off_axis_cause: Callable[[], str]) -> list[Advisor]:
    """Return the advisors that apply under these options, the most urgent first."""
    wraps = [] if options.unwrap else [Wraps()]
    if options.joint_axis is not None:
        return [OffAxis(options.max_off_axis, off_axis_cause), *wraps]
    others = [AxisNoise(options.hold_angle), *wraps]
    if options.sign_rule is SteadyAxis:
        return [DoubtfulPassages(), *others]
    return [Reversals(), *others] if options.sign_rule is PreviousAxis else others


def _inner(first: AxisAngleTuple, second: AxisAngleTuple) -> float:
    (a, b, c, _), (x, y, z, _) = first, second
    return a * x + b * y + c * z
