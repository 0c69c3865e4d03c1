"""The rate of the angle and the angular velocity, from one sample to the next."""

from math import hypot, remainder, tau

from ..core.formulas import conjugate, multiply
from ..core.quaternion import AxisAngleTuple, QuaternionXyzw, axis_angle_from_quaternion
from .clock import Timing
from .period import SHORTEST_GAP
from .turns import NEARLY_HALF_A_TURN

# The rate of the angle, then x, y and z of the angular velocity. A step has the same form.
Velocity = tuple[float, float, float, float]
_NO_STEP: Velocity = 0.0, 0.0, 0.0, 0.0


class VelocityFilter:
    """A first-order low-pass filter: w ← (τw + Δ) / (τ + dt).

    The samples of one read are joined into one step, which enters the state when the next begins.
    """

    def __init__(self, in_body_frame: bool, smoothing: float = 0.0) -> None:
        self.smoothing, self._in_body_frame = smoothing, in_body_frame
        self._previous: tuple[AxisAngleTuple, QuaternionXyzw] | None = None
        self._state: Velocity | None = None
        self._result: Velocity | None = None  # the state with the open step, if that is ordinary
        self._step, self._seconds, self._age = _NO_STEP, 0.0, 0.0
        self._is_burst = self._is_long = False  # the open step ends in a burst, or lacks samples

    def update(
        self,
        axis_angle: AxisAngleTuple,
        quaternion: QuaternionXyzw,
        timing: Timing,
        is_jump: bool,
        turns: int = 0,
    ) -> Velocity | None:
        """`turns` are whole ones that an encoder has made in this step."""
        previous, self._previous = self._previous, (axis_angle, quaternion)
        if previous is None:
            return None
        kind, seconds = timing.kind, timing.seconds
        step = self._step_since(*previous, axis_angle, quaternion, turns)
        is_long, is_short = kind in ('drop', 'gap'), kind in ('burst', 'stuck', 'late')
        if is_jump or kind in ('step back', 'odd') or (is_short and self._step is _NO_STEP):
            self._step, self._seconds, self._is_burst = _NO_STEP, 0.0, False
            return None if is_jump or kind == 'stuck' else self._state
        if is_short or (self._is_burst and (is_long or self._seconds <= 0.0)):
            (a, b, c, d), (rate, x, y, z) = self._step, step
            self._step, self._seconds = (a + rate, b + x, c + y, d + z), self._seconds + seconds
            self._result, self._is_burst, self._is_long = (
                None,
                not is_long,
                self._is_long or is_long,
            )
            return None if kind in ('stuck', 'gap') else self._state
        if self._seconds > 0.0:
            self._state = self._result or self._filtered() or self._state
            self._age += self._seconds
        if is_long and self._age < min(seconds / 4, SHORTEST_GAP):  # it comes from a first burst
            self._state = None
        was_burst, self._is_burst, self._is_long = self._is_burst, False, is_long
        self._step, self._seconds = step, seconds
        self._result = self._filtered()
        if kind == 'gap' and self._age:
            return None
        return self._state if was_burst else self._result

    def _step_since(
        self,
        last_axis_angle: AxisAngleTuple,
        last_quaternion: QuaternionXyzw,
        axis_angle: AxisAngleTuple,
        quaternion: QuaternionXyzw,
        turns: int,
    ) -> Velocity:
        (a, b, c, last_angle), (x, y, z, angle) = last_axis_angle, axis_angle
        alignment = a * x + b * y + c * z
        if alignment < 0.0:  # the sign rule has flipped the axis, and with it the angle
            last_angle = -last_angle
            if alignment < -0.5:
                self._state, self._step = (
                    self._state and _negated(self._state),
                    _negated(self._step),
                )
                self._result = self._result and _negated(self._result)
        inverse = conjugate(last_quaternion)
        x, y, z, size = axis_angle_from_quaternion(
            multiply(inverse, quaternion) if self._in_body_frame else multiply(quaternion, inverse)
        )
        change = remainder(angle - last_angle, tau)
        if turns and change:
            size, change = size * (1 + tau * turns / change), change + tau * turns
        return change, x * size, y * size, z * size

    def _filtered(self) -> Velocity | None:
        """Return None if the open step may hide a half turn."""
        if (
            self._is_long
            and hypot(*(self._state or _NO_STEP)[1:]) * self._seconds > NEARLY_HALF_A_TURN
        ):
            return None
        (rate, x, y, z), weight = self._step, self.smoothing if self._state else 0.0
        (a, b, c, d), total = self._state or self._step, weight + self._seconds
        return (
            (weight * a + rate) / total,
            (weight * b + x) / total,
            (weight * c + y) / total,
            (weight * d + z) / total,
        )


def _negated(velocity: Velocity) -> Velocity:
    rate, x, y, z = velocity
    return -rate, x, y, z
