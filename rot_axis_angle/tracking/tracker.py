"""The one tracker behind the library, the node and the bag commands."""

from copy import copy
from math import pi, tau

import numpy as np

from ..core.batch import axis_angles_from_quaternions
from ..core.errors import InvalidRotation
from ..core.quaternion import (
    AxisAngleTuple,
    QuaternionXyzw,
    Vector,
    axis_angle_from_quaternion,
    signed_angle,
)
from ..core.validation import Floats
from .joint_axis import swing_angle, twist_angle, twist_angles
from .options import TrackerOptions
from .sign_rules import TIE, inner_products, latest_true

# A step of exactly half a turn is not a wrap, whichever way it is rounded.
_WRAP = pi + TIE


class Tracker:
    """Turns quaternions into a continuous axis and angle: hold, sign, then whole turns."""

    def __init__(self, options: TrackerOptions) -> None:
        self.options = options
        self._rule = options.sign_rule(options.reference_axis, None)
        self._axis: Vector | None = None
        self.wrapped_angle = 0.0  # the latest angle without its whole turns, in [−π, π]
        self._turns = 0

    def configure(self, options: TrackerOptions) -> None:
        """Change the options in the middle of a stream, and keep the axis and the whole turns."""
        old, self.options = self.options, options
        if (old.sign_rule, old.reference_axis) != (options.sign_rule, options.reference_axis):
            self._rule = options.sign_rule(options.reference_axis, self._axis)

    def align_with(self, options: TrackerOptions) -> bool:
        """If new options fix an axis opposite to the current one, negate the whole angle."""
        fixed = options.fixed_axis
        if fixed is None or fixed == self.options.fixed_axis or self._axis is None:
            return False
        (a, b, c), (x, y, z) = fixed, self._axis
        if is_opposite := a * x + b * y + c * z < -TIE:
            self._axis = -x, -y, -z
            self.wrapped_angle, self._turns = -self.wrapped_angle, -self._turns
        return is_opposite

    def copy(self) -> 'Tracker':
        other = copy(self)
        other._rule = copy(self._rule)
        return other

    def add_turns(self, turns: int) -> float:
        """Add whole turns to the latest angle, and return it."""
        self._turns += turns
        return self.wrapped_angle + tau * self._turns

    def check_axis(self, quaternion: QuaternionXyzw) -> None:
        """Call it before the jump guard, so that a run of flips never counts as a real move."""
        axis, limit = self.options.joint_axis, self.options.max_off_axis
        if limit < pi and axis is not None and (swing := swing_angle(quaternion, axis)) > limit:
            detail = f'{swing:.3g} rad off the joint axis; max_off_axis is {limit:g}'
            raise InvalidRotation('off axis', detail)

    def track(self, quaternion: QuaternionXyzw) -> AxisAngleTuple:
        options, previous = self.options, self._axis
        if options.joint_axis is not None:
            x, y, z = options.joint_axis
            angle = twist_angle(quaternion, options.joint_axis)
        else:
            x, y, z, angle = axis_angle_from_quaternion(quaternion)
            a, b, c = previous or self._first_axis((x, y, z), angle)
            alignment = x * a + y * b + z * c
            if angle <= options.hold_angle:
                x, y, z, angle = a, b, c, signed_angle(angle, alignment)
                if angle < 0.0 and not self._rule.signs_the_angle:
                    self._axis, self.wrapped_angle, self._turns = (x, y, z), angle, 0
                    return -x, -y, -z, -angle
            elif self._rule.negates(x, y, z, angle, alignment):
                x, y, z, angle = -x, -y, -z, -angle

        if options.unwrap and previous is not None:
            step, turns = angle - self.wrapped_angle, self._turns
            if not -_WRAP <= step <= _WRAP:
                turns += 1 if step < 0.0 else -1
        else:
            turns = self._turns_to_center(angle) if options.center_angle else 0
        self._axis, self.wrapped_angle, self._turns = (x, y, z), angle, turns
        return x, y, z, angle + tau * turns if turns else angle

    def track_many(self, xyzw: Floats) -> Floats:
        """Convert (4, N) quaternions to the rows x, y, z and angle."""
        options = self.options
        if options.joint_axis is not None:
            result = np.empty(xyzw.shape)
            result[:3].T[:], result[3] = options.joint_axis, twist_angles(xyzw, options.joint_axis)
        else:
            result = axis_angles_from_quaternions(xyzw)
            self._hold_and_sign(result)
        x, y, z, last_angle = result[:, -1].tolist()
        if not self._rule.signs_the_angle:
            result[:, result[3] < 0.0] *= -1.0
        self._add_whole_turns(result[3])
        self._axis, self.wrapped_angle = (x, y, z), last_angle
        return result

    def _first_axis(self, axis: Vector, angle: float) -> Vector:
        """Return what stands in for the previous axis at the start."""
        options = self.options
        return options.reference_axis or (axis if angle > options.hold_angle else (0.0, 0.0, 1.0))

    def _turns_to_center(self, angle: float) -> int:
        distance = self.options.center_angle - angle
        return round(distance / tau) if abs(distance) > _WRAP else 0

    def _hold_and_sign(self, result: Floats) -> None:
        axes, angles = result[:3], result[3]
        x, y, z, angle = result[:, 0].tolist()
        previous = self._axis or self._first_axis((x, y, z), angle)
        moving = angles > self.options.hold_angle
        if moving.all():
            result *= self._signs(previous, axes, angles)
            return
        if moving.any():
            result[:, moving] *= self._signs(previous, axes[:, moving], angles[moving])
        held = np.flatnonzero(~moving)
        held_axes = np.column_stack((previous, axes))[:, latest_true(moving)[held]]
        alignments = inner_products(axes[:, held], held_axes)
        axes[:, held] = held_axes
        angles[held] = np.arctan2(np.sin(angles[held]) * alignments, np.cos(angles[held]))

    def _signs(self, previous: Vector, axes: Floats, angles: Floats) -> Floats:
        alignments = np.empty(len(angles))
        alignments[0] = inner_products(axes[:, 0], previous)
        alignments[1:] = inner_products(axes[:, 1:], axes[:, :-1])
        negated = self._rule.negates_many(axes, angles, alignments)
        return 1.0 - 2.0 * negated.astype(np.float64)

    def _add_whole_turns(self, angles: Floats) -> None:
        if self.options.unwrap:
            if self._axis is None:
                self.wrapped_angle, self._turns = angles[0], self._turns_to_center(angles[0])
            steps = np.diff(angles, prepend=self.wrapped_angle)
            wraps = (steps < -_WRAP).astype(np.int64) - (steps > _WRAP)
            turns = self._turns + np.cumsum(wraps)
        elif self.options.center_angle:
            distances = self.options.center_angle - angles
            turns = np.round(distances / tau).astype(np.int64) * (np.abs(distances) > _WRAP)
        else:
            return
        angles += tau * turns
        self._turns = int(turns[-1])
