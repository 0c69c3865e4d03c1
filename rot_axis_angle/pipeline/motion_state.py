"""What a stream needs to go on with its motion, after homing or in another process."""

from math import inf, remainder
from typing import NamedTuple

from ..core.quaternion import QuaternionXyzw, Vector


class EncoderValue(NamedTuple):
    """An encoder's value, in radians."""

    value: float
    span: float = inf  # of its range, once it has been seen to wrap

    def change_to(self, later: 'EncoderValue') -> float:
        """Return the change of the value, by the short way if the encoder is known to wrap."""
        return remainder(later.value - self.value, max(self.span, later.span))


class MotionState(NamedTuple):
    """A stream's latest result, and the little of its memory that outlasts a restart."""

    angle: float  # with its whole turns
    axis: Vector | None  # it decides the next sign; None if the sign is still open
    quaternion_xyzw: QuaternionXyzw
    zero_pose: QuaternionXyzw | None = None  # with `zero_on_first`
    euler_angles: Vector | None = None  # with `euler_order`
    encoder: EncoderValue | None = None
    top_speed: float = 0.0  # so far, in rad/s; it says which gaps may hide turns
