"""The rate of the angle and the angular velocity, from one sample to the next."""

from math import hypot, remainder, tau
from typing import NamedTuple

from ..core.formulas import multiply
from ..core.quaternion import AxisAngleTuple, QuaternionXyzw, axis_angle_from_quaternion

# The rate of the angle, then x, y and z of the angular velocity. A step has the same form.
Velocity = tuple[float, float, float, float]

# Samples within this share of the usual period are one burst. These seconds bound that time.
_BURST, _SHORTEST_PERIOD, _WIDEST_BURST = 0.3, 0.0004, 0.009
_LONGEST_BURST = 64  # samples; after that, the stamps stand still
# An interval is a gap if it lasts this many periods, or may have hidden a half turn.
_GAP_PERIODS, _LARGEST_STEP = 10.0, 2.5


class _Step(NamedTuple):
    angles: Velocity
    seconds: float

    def joined(self, other: '_Step') -> '_Step':
        (a, b, c, d), (rate, x, y, z) = self.angles, other.angles
        return _Step((a + rate, b + x, c + y, d + z), self.seconds + other.seconds)

    def negated(self) -> '_Step':
        return _Step(_negated(self.angles), self.seconds)

    @property
    def speed(self) -> float:
        return hypot(*self.angles[1:]) / max(self.seconds, _SHORTEST_PERIOD)


class VelocityFilter:
    """A first-order low-pass filter: w ← (τw + Δ) / (τ + dt)."""

    def __init__(self, smoothing: float, max_step: float) -> None:
        self.smoothing, self.max_step = smoothing, max_step
        self._previous: tuple[AxisAngleTuple, QuaternionXyzw] | None = None
        self._time_ns: int | None = None
        self._period, self._burst_width = 0.0, _SHORTEST_PERIOD
        self._restart()

    def _restart(self) -> None:
        self._velocity: Velocity | None = None
        self._before_burst: _Step | None = None  # the step to the first sample of the latest burst
        self._burst, self._burst_size, self._is_disordered = _NO_STEP, 0, False

    def update(
        self,
        axis_angle: AxisAngleTuple,
        quaternion: QuaternionXyzw,
        time_ns: int | None,
        in_body_frame: bool,
    ) -> Velocity | None:
        previous, self._previous = self._previous, (axis_angle, quaternion)
        last_ns = self._time_ns
        if previous is None or last_ns is None:
            self._time_ns = time_ns
            return None
        angles, size = self._angles_since(*previous, axis_angle, quaternion, in_body_frame)
        seconds = -1e-9 if time_ns is None else (time_ns - last_ns) / 1e9
        if -_GAP_PERIODS * self._period <= seconds < 0.0:
            # Either this stamp or the one before is wrong, so the next step cannot be used.
            self._is_disordered = True
            return self._velocity
        self._time_ns = time_ns
        if seconds < 0.0 or size > self.max_step:
            self._restart()
        elif seconds + self._burst.seconds < self._burst_width:
            self._burst = self._burst.joined(_Step(angles, seconds))
            self._burst_size += 1
            if self._burst_size > _LONGEST_BURST:
                self._velocity = self._before_burst = None
        else:
            self._advance(_Step(angles, seconds))
        return self._velocity

    def _angles_since(
        self,
        last_axis_angle: AxisAngleTuple,
        last_quaternion: QuaternionXyzw,
        axis_angle: AxisAngleTuple,
        quaternion: QuaternionXyzw,
        in_body_frame: bool,
    ) -> tuple[Velocity, float]:
        """Return the step, and the size of its rotation."""
        (a, b, c, last_angle), (x, y, z, angle) = last_axis_angle, axis_angle
        alignment = a * x + b * y + c * z
        if alignment < 0.0:  # the sign rule has flipped the axis, and with it the angle
            last_angle = -last_angle
            if alignment < -0.5:
                self._negate()
        a, b, c, d = last_quaternion
        inverse = -a, -b, -c, d
        x, y, z, size = axis_angle_from_quaternion(
            multiply(inverse, quaternion) if in_body_frame else multiply(quaternion, inverse)
        )
        return (remainder(angle - last_angle, tau), x * size, y * size, z * size), size

    def _negate(self) -> None:
        self._velocity = self._velocity and _negated(self._velocity)
        self._before_burst = self._before_burst and self._before_burst.negated()
        self._burst = self._burst.negated()

    def _advance(self, step: _Step) -> None:
        burst, before, period = self._burst, self._before_burst, self._period
        seconds, velocity = step.seconds + burst.seconds, self._velocity
        self._period = period + (min(seconds, 5 * period) - period) / 4 if period else seconds
        self._burst_width = min(max(_BURST * self._period, _SHORTEST_PERIOD), _WIDEST_BURST)
        if seconds > 1.5 * period > 0.0 and (
            seconds > _GAP_PERIODS * period
            or (velocity and hypot(*velocity[1:]) * seconds > _LARGEST_STEP)
        ):
            self._restart()
            return
        is_usable, self._is_disordered = not self._is_disordered, False
        self._before_burst = step if is_usable and step.seconds else None
        if self._burst_size:
            self._burst, self._burst_size = _NO_STEP, 0
            if before is None:
                return
            # A burst's motion took place before its stamp or after it. The slower is no spike.
            step = min(burst.joined(step), before.joined(burst), key=lambda each: each.speed)
        if is_usable:
            self._filter(step)

    def _filter(self, step: _Step) -> None:
        (rate, x, y, z), weight = step.angles, self.smoothing if self._velocity else 0.0
        a, b, c, d = self._velocity or step.angles
        total = weight + step.seconds
        self._velocity = (
            (weight * a + rate) / total,
            (weight * b + x) / total,
            (weight * c + y) / total,
            (weight * d + z) / total,
        )


_NO_STEP = _Step((0.0, 0.0, 0.0, 0.0), 0.0)


def _negated(velocity: Velocity) -> Velocity:
    rate, x, y, z = velocity
    return -rate, x, y, z
