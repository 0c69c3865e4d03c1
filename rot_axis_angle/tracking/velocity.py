"""Estimates the rate of the angle and the angular velocity, from one sample to the next."""

from copy import copy
from math import hypot, remainder, tau

from ..core.formulas import conjugate, multiply
from ..core.quaternion import AxisAngleTuple, QuaternionXyzw, axis_angle_from_quaternion
from .clock import SAME_READ, SAMPLES_MISSING, Timing
from .period import SHORTEST_GAP
from .turns import NEARLY_HALF_A_TURN

# The rate of the angle, then x, y and z of the angular velocity, all in rad/s.
Velocity = tuple[float, float, float, float]
# The change of the angle, then x, y and z of the rotation vector from one sample to another.
_Change = tuple[float, float, float, float]
_NO_CHANGE: _Change = 0.0, 0.0, 0.0, 0.0

# Below this inner product of two axes in a row, the axis has reversed, and not just swung.
_REVERSED = -0.5


class _OpenStep:
    """The motion since the end of the previous read. More samples of this read may join it."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.is_empty = True
        self.change = _NO_CHANGE
        self.seconds = 0.0
        self.lacks_samples = False
        self.ends_in_burst = False
        self.velocity: Velocity | None = None  # the filter's result with this step, once known

    def begin(self, change: _Change, timing: Timing) -> None:
        self.is_empty = False
        self.change = change
        self.seconds = timing.seconds
        self.lacks_samples = timing.kind in SAMPLES_MISSING
        self.ends_in_burst = False

    def extend(self, change: _Change, timing: Timing) -> None:
        angle, x, y, z = self.change
        more_angle, more_x, more_y, more_z = change
        self.change = angle + more_angle, x + more_x, y + more_y, z + more_z
        self.seconds += timing.seconds
        self.velocity = None
        self.ends_in_burst = timing.kind not in SAMPLES_MISSING
        if timing.kind in SAMPLES_MISSING:
            self.lacks_samples = True

    def negate_angle(self) -> None:
        self.change = _with_negated_angle(self.change)
        if self.velocity is not None:
            self.velocity = _with_negated_angle(self.velocity)


class VelocityFilter:
    """Differentiates a stream of rotations, through a first-order low-pass filter.

        velocity ← (smoothing · velocity + change) / (smoothing + seconds)

    The samples of a burst have almost the same stamp, so their intervals would give huge
    velocities. All samples of one read are therefore joined into one step, which stays open until
    the next read begins. Only then does it enter the filter's state.
    """

    def __init__(self, in_body_frame: bool, smoothing: float = 0.0) -> None:
        self.smoothing = smoothing  # the time constant, in seconds
        self._in_body_frame = in_body_frame
        self._previous: tuple[AxisAngleTuple, QuaternionXyzw] | None = None
        self._step = _OpenStep()
        self._state: Velocity | None = None  # the velocity from all closed steps
        self._closed_seconds = 0.0  # the length of all closed steps

    def copy(self) -> 'VelocityFilter':
        other = copy(self)
        other._step = copy(self._step)
        return other

    def update(
        self,
        axis_angle: AxisAngleTuple,
        quaternion: QuaternionXyzw,
        timing: Timing,
        is_jump: bool,
        turns: int = 0,
    ) -> Velocity | None:
        """Take the next sample, and return the velocity at it, or None if that is unknown.

        `turns` are the whole turns that an encoder has made since the previous sample.
        """
        previous = self._previous
        self._previous = axis_angle, quaternion
        if previous is None:
            return None
        last_axis_angle, last_quaternion = previous
        angle_change = self._angle_change(last_axis_angle, axis_angle)
        change = self._whole_change(angle_change, last_quaternion, quaternion, turns)

        step = self._step
        kind = timing.kind
        if is_jump:  # the change is no motion
            step.clear()
            return None
        if kind in ('step back', 'return'):  # the time that the change took is unknown
            step.clear()
            return self._state
        if kind in SAME_READ:
            if not step.is_empty:
                step.extend(change, timing)
            return None if kind == 'stuck' else self._state
        # A burst may have been cut short by lost samples, or may have taken no time so far.
        if step.ends_in_burst and (kind in SAMPLES_MISSING or step.seconds <= 0.0):
            step.extend(change, timing)
            return None if kind == 'gap' else self._state
        return self._begin_read(change, timing)

    def _begin_read(self, change: _Change, timing: Timing) -> Velocity | None:
        """Close the open step, and begin the next one."""
        step = self._step
        if step.seconds > 0.0:
            velocity = step.velocity or self._filtered(step)
            if velocity is not None:
                self._state = velocity
            self._closed_seconds += step.seconds
        follows_burst = step.ends_in_burst
        step.begin(change, timing)

        # Before the period is known, a stream's first burst passes for ordinary samples. The first
        # long interval shows that they took too little time to give a velocity.
        if step.lacks_samples and self._closed_seconds < min(step.seconds / 4, SHORTEST_GAP):
            self._state = None
        step.velocity = self._filtered(step)

        if timing.kind == 'gap' and self._closed_seconds:
            return None
        if follows_burst:  # this read is probably a burst too, so its step is not complete yet
            return self._state
        return step.velocity

    def _filtered(self, step: _OpenStep) -> Velocity | None:
        """Return the state with one more step, or None if that step may hide a half turn."""
        angle, x, y, z = step.change
        if self._state is None:
            return angle / step.seconds, x / step.seconds, y / step.seconds, z / step.seconds

        old_rate, old_x, old_y, old_z = self._state
        if step.lacks_samples and hypot(old_x, old_y, old_z) * step.seconds > NEARLY_HALF_A_TURN:
            return None
        smoothing = self.smoothing
        total = smoothing + step.seconds
        return (
            (smoothing * old_rate + angle) / total,
            (smoothing * old_x + x) / total,
            (smoothing * old_y + y) / total,
            (smoothing * old_z + z) / total,
        )

    def _angle_change(self, last: AxisAngleTuple, current: AxisAngleTuple) -> float:
        """Return the step of the angle, in [−π, π], and follow a reversal of the axis."""
        last_x, last_y, last_z, last_angle = last
        x, y, z, angle = current
        inner_product = last_x * x + last_y * y + last_z * z
        if inner_product < 0.0:  # the sign rule has negated the axis, and with it the angle
            last_angle = -last_angle
        if inner_product < _REVERSED:
            self._step.negate_angle()
            if self._state is not None:
                self._state = _with_negated_angle(self._state)
        return remainder(angle - last_angle, tau)

    def _whole_change(
        self, angle_change: float, last: QuaternionXyzw, current: QuaternionXyzw, turns: int
    ) -> _Change:
        """Return the step of the angle with the rotation vector from one sample to the next."""
        if self._in_body_frame:
            rotation = multiply(conjugate(last), current)
        else:
            rotation = multiply(current, conjugate(last))
        x, y, z, size = axis_angle_from_quaternion(rotation)
        if turns and angle_change:  # a quaternion does not show whole turns
            size *= 1 + tau * turns / angle_change
            angle_change += tau * turns
        return angle_change, x * size, y * size, z * size


def _with_negated_angle(values: Velocity) -> Velocity:
    """The angular velocity does not depend on the sign of the axis, but the angle's rate does."""
    angle, x, y, z = values
    return -angle, x, y, z
