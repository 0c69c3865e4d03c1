"""Estimates the rate of the angle and the angular velocity, from one sample to the next."""

from math import exp, hypot, remainder, tau
from typing import NamedTuple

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
_SCATTER_SECONDS = 1.0  # the time constant with which the largest scatter is forgotten
_SCATTER_MARGIN = 2  # times that scatter; a larger miss is no noise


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
        self.is_empty = False
        self.change = _sum(self.change, change)
        self.seconds += timing.seconds
        self.velocity = None
        self.ends_in_burst = timing.kind not in SAMPLES_MISSING
        if timing.kind in SAMPLES_MISSING:
            self.lacks_samples = True

    def negate_angle(self) -> None:
        self.change = _with_negated_angle(self.change)
        if self.velocity is not None:
            self.velocity = _with_negated_angle(self.velocity)


class _Restart(NamedTuple):
    """The motion since a step that was unknown, such as that across a gap."""

    old_velocity: Velocity  # from before that step
    change: _Change = _NO_CHANGE
    seconds: float = 0.0
    has_new_speed: bool = False  # the motion has shown that the old velocity no longer holds

    def with_step(self, step: _OpenStep, scatter: float) -> '_Restart':
        change = _sum(self.change, step.change)
        seconds = self.seconds + step.seconds
        miss = _miss(self.old_velocity, change, seconds)
        has_new_speed = self.has_new_speed or miss > _SCATTER_MARGIN * scatter
        return _Restart(self.old_velocity, change, seconds, has_new_speed)


class VelocityFilter:
    """Differentiates a stream of rotations, through a first-order low-pass filter.

        velocity ← (smoothing · velocity + change) / (smoothing + seconds)

    The samples of a burst have almost the same stamp, so their intervals would give huge
    velocities. All samples of one read are therefore joined into one step, which stays open until
    the next read begins. Only then does it enter the filter's state.

    After a step that is unknown, the velocity starts afresh: it is the mean since then, until that
    spans the smoothing. But the mean of a few noisy samples is poor. So the filter goes on from its
    old state for as long as the new samples agree with that to within their noise.
    """

    def __init__(self, in_body_frame: bool, smoothing: float = 0.0) -> None:
        self.smoothing = smoothing  # the time constant, in seconds
        self._in_body_frame = in_body_frame
        self._previous: tuple[AxisAngleTuple, QuaternionXyzw] | None = None
        self._step = _OpenStep()
        self._state: Velocity | None = None  # the velocity from all closed steps
        self._closed_seconds = 0.0  # the length of all closed steps
        self._scatter = 0.0  # the most radians by which a recent step has missed the state
        self._restart: _Restart | None = None

    def forget_noise(self) -> None:
        """Let the next jump discard the state outright, because misread values have spoilt it."""
        self._scatter = 0.0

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
            # Remember the bursts, or the next read's first sample would pass for a whole step.
            reads_are_bursts = step.ends_in_burst
            step.clear()
            step.ends_in_burst = reads_are_bursts
            self._start_afresh()
            return None
        if kind in ('step back', 'return'):  # the time that the change took is unknown
            step.clear()
            return self._held_velocity()
        if kind in SAME_READ:
            if not step.is_empty:
                step.extend(change, timing)
            return None if kind == 'stuck' else self._held_velocity()
        # A burst may have been cut short by lost samples, or may have taken no time so far.
        if step.ends_in_burst and (kind in SAMPLES_MISSING or step.seconds <= 0.0):
            step.extend(change, timing)
            return None if kind == 'gap' else self._held_velocity()
        return self._begin_read(change, timing)

    def _begin_read(self, change: _Change, timing: Timing) -> Velocity | None:
        """Close the open step, and begin the next one."""
        step = self._step
        if step.seconds > 0.0:
            self._close(step)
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
            return self._held_velocity()
        return step.velocity

    def _close(self, step: _OpenStep) -> None:
        """Take a complete step into the state."""
        self._closed_seconds += step.seconds
        velocity = step.velocity or self._filtered(step)
        if velocity is None:
            self._start_afresh()
            return
        if self._restart is not None:
            restart = self._restart.with_step(step, self._scatter)
            self._restart = restart if restart.seconds < self.smoothing else None
        elif self._state is not None and not step.lacks_samples:
            self._scatter *= exp(-step.seconds / _SCATTER_SECONDS)
            miss = _miss(self._state, step.change, step.seconds)
            if miss > self._scatter:
                self._scatter = miss
        self._state = velocity

    def _start_afresh(self) -> None:
        if self._state is not None:
            self._restart = _Restart(old_velocity=self._state)

    def _held_velocity(self) -> Velocity | None:
        """Return the state for a sample that gives no new velocity, unless that is out of date."""
        has_just_restarted = self._restart is not None and not self._restart.seconds
        step_is_unknown = self._step.lacks_samples and self._may_hide_half_turn(self._step)
        if has_just_restarted or step_is_unknown:
            return None
        return self._state

    def _may_hide_half_turn(self, step: _OpenStep) -> bool:
        if self._state is None:
            return False
        _, x, y, z = self._state
        return hypot(x, y, z) * step.seconds > NEARLY_HALF_A_TURN

    def _filtered(self, step: _OpenStep) -> Velocity | None:
        """Return the state with one more step, or None if that step may hide a half turn."""
        if self._state is None:
            return _mean_velocity(step.change, step.seconds)
        if step.lacks_samples and self._may_hide_half_turn(step):
            return None
        if self._restart is not None:
            restart = self._restart.with_step(step, self._scatter)
            if restart.has_new_speed:
                return _mean_velocity(restart.change, restart.seconds)

        angle, x, y, z = step.change
        old_rate, old_x, old_y, old_z = self._state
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
            if self._restart is not None:
                change = _with_negated_angle(self._restart.change)
                self._restart = self._restart._replace(change=change)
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


def _sum(first: _Change, second: _Change) -> _Change:
    angle, x, y, z = first
    more_angle, more_x, more_y, more_z = second
    return angle + more_angle, x + more_x, y + more_y, z + more_z


def _mean_velocity(change: _Change, seconds: float) -> Velocity:
    angle, x, y, z = change
    return angle / seconds, x / seconds, y / seconds, z / seconds


def _miss(velocity: Velocity, change: _Change, seconds: float) -> float:
    """Return the radians between a rotation and the one that an angular velocity predicts."""
    _, rate_x, rate_y, rate_z = velocity
    _, x, y, z = change
    return hypot(x - rate_x * seconds, y - rate_y * seconds, z - rate_z * seconds)


def _with_negated_angle(values: Velocity) -> Velocity:
    """The angular velocity does not depend on the sign of the axis, but the angle's rate does."""
    angle, x, y, z = values
    return -angle, x, y, z
