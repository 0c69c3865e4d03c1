"""Turns a stream of quaternions into a continuous axis and angle.

The library, the node and the bag commands all use this tracker. It knows nothing of time.
"""

from copy import copy
from math import pi, remainder, tau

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
WRAP = pi + TIE


class Tracker:
    """Gives each rotation the axis and angle that go on from the previous ones.

    The axis is `joint_axis` if that is set. Otherwise it is the rotation's own, with the sign that
    the sign rule chooses; near the identity, where that axis is only noise, the previous one is
    held. Whole turns are then added to the angle, for `unwrap` or `center_angle`.
    """

    def __init__(self, options: TrackerOptions) -> None:
        self.options = options
        self.wrapped_angle = 0.0  # the latest angle without its whole turns, in [−π, π]
        self._turns = 0
        self._axis: Vector | None = None
        self._rule = options.sign_rule(options.reference_axis)

    @property
    def latest_angle(self) -> float:
        """With its whole turns. Before the first rotation, `center_angle` stands in for it."""
        if self._axis is None:
            return self.options.center_angle
        return self.wrapped_angle + tau * self._turns

    @property
    def axis_to_keep(self) -> Vector | None:
        """What `resume` needs for the same sign. It is None while the sign is still open."""
        return self.options.joint_axis or self._rule.axis_to_keep(self._axis)

    def resume(self, axis: Vector | None, angle: float) -> None:
        """Go on as if this had been the latest result."""
        options = self.options
        self._rule = options.sign_rule(options.reference_axis, previous_axis=axis)
        self._axis = axis or self._first_axis((0.0, 0.0, 1.0, 0.0))
        self.wrapped_angle = remainder(angle, tau)
        self._turns = round((angle - self.wrapped_angle) / tau)

    def configure(self, options: TrackerOptions) -> None:
        """Change the options in the middle of a stream, and keep the axis and the whole turns."""
        old = self.options
        if old.sign_rule != options.sign_rule or old.reference_axis != options.reference_axis:
            self._rule = options.sign_rule(options.reference_axis, previous_axis=self._axis)
        self.options = options

    def align_with(self, options: TrackerOptions) -> bool:
        """Negate the whole angle if new options fix an opposite axis, and tell whether they do."""
        fixed_axis = options.fixed_axis
        if fixed_axis is None or fixed_axis == self.options.fixed_axis or self._axis is None:
            return False
        x, y, z = self._axis
        fixed_x, fixed_y, fixed_z = fixed_axis
        if fixed_x * x + fixed_y * y + fixed_z * z >= -TIE:
            return False
        self._axis = -x, -y, -z
        self.wrapped_angle = -self.wrapped_angle
        self._turns = -self._turns
        return True

    def copy(self) -> 'Tracker':
        other = copy(self)
        other._rule = copy(self._rule)
        return other

    def add_turns(self, turns: int) -> float:
        """Add whole turns to the latest angle, and return it."""
        self._turns += turns
        return self.latest_angle

    def check_axis(self, quaternion: QuaternionXyzw) -> None:
        """Refuse a rotation that is further than `max_off_axis` off the joint axis.

        Call this before the jump guard, so that a run of flips never counts as a real move.
        """
        limit = self.options.max_off_axis
        if limit >= pi or self.options.joint_axis is None:
            return
        swing = swing_angle(quaternion, self.options.joint_axis)
        if swing > limit:
            detail = f'{swing:.3g} rad off the joint axis; max_off_axis is {limit:g}'
            raise InvalidRotation('off axis', detail)

    def track(self, quaternion: QuaternionXyzw) -> AxisAngleTuple:
        """Convert the next rotation."""
        options = self.options
        if options.joint_axis is not None:
            x, y, z = options.joint_axis
            angle = twist_angle(quaternion, options.joint_axis)
        else:
            rotation = axis_angle_from_quaternion(quaternion)
            x, y, z, angle = rotation
            previous_axis = self._axis or self._first_axis(rotation)
            if angle <= options.hold_angle:
                x, y, z, angle = _about_held_axis(rotation, previous_axis)
            else:
                x, y, z, angle = self._rule.choose(rotation, previous_axis)

        if options.unwrap and self._axis is not None:
            step = angle - self.wrapped_angle
            if step < -WRAP:
                self._turns += 1
            elif step > WRAP:
                self._turns -= 1
        else:
            self._turns = self._turns_to_center(angle) if options.center_angle else 0
        self._axis = x, y, z
        self.wrapped_angle = angle

        if self._turns:
            angle += tau * self._turns
        elif angle < 0.0 and not self._rule.signs_the_angle:  # the angle about a held axis
            return -x, -y, -z, -angle
        return x, y, z, angle

    def track_many(self, xyzw: Floats) -> Floats:
        """Do what `track` does for (4, N) quaternions, and return the rows x, y, z and angle."""
        joint_axis = self.options.joint_axis
        if joint_axis is not None:
            result = np.empty(xyzw.shape)
            result[:3].T[:] = joint_axis
            result[3] = twist_angles(xyzw, joint_axis)
        else:
            result = axis_angles_from_quaternions(xyzw)
            self._hold_and_sign(result)
        last_x, last_y, last_z, last_angle = result[:, -1].tolist()

        angles = result[3]
        if not self._rule.signs_the_angle:
            result[:, angles < 0.0] *= -1.0
        self._add_whole_turns(angles)
        self._axis = last_x, last_y, last_z
        self.wrapped_angle = last_angle
        return result

    def _first_axis(self, rotation: AxisAngleTuple) -> Vector:
        """Return what stands in for the previous axis at the start."""
        if self.options.reference_axis is not None:
            return self.options.reference_axis
        x, y, z, angle = rotation
        return (x, y, z) if angle > self.options.hold_angle else (0.0, 0.0, 1.0)

    def _turns_to_center(self, angle: float) -> int:
        """Return the whole turns that bring an angle within π of `center_angle`."""
        distance = self.options.center_angle - angle
        return round(distance / tau) if abs(distance) > WRAP else 0

    def _hold_and_sign(self, result: Floats) -> None:
        """Apply the sign rule and the hold angle to the rows x, y, z and angle, in place."""
        axes = result[:3]
        angles = result[3]
        previous_axis = self._axis or self._first_axis(tuple(result[:, 0].tolist()))
        is_large = angles > self.options.hold_angle
        if is_large.all():
            result *= self._signs(axes, angles, previous_axis)
            return
        if is_large.any():
            result[:, is_large] *= self._signs(axes[:, is_large], angles[is_large], previous_axis)

        # Each of the others holds the axis of the latest large rotation.
        held = np.flatnonzero(~is_large)
        held_axes = np.column_stack((previous_axis, axes))[:, latest_true(is_large)[held]]
        products = inner_products(axes[:, held], held_axes)
        axes[:, held] = held_axes
        angles[held] = np.arctan2(np.sin(angles[held]) * products, np.cos(angles[held]))

    def _signs(self, axes: Floats, angles: Floats, previous_axis: Vector) -> Floats:
        """Return −1 for each rotation that the rule negates, and 1 for the others."""
        negated = self._rule.negates_many(axes, angles, previous_axis)
        return 1.0 - 2.0 * negated.astype(np.float64)  # faster than np.where

    def _add_whole_turns(self, angles: Floats) -> None:
        """Apply `unwrap` or `center_angle` in place."""
        if self.options.unwrap:
            if self._axis is None:
                self.wrapped_angle = angles[0]
                self._turns = self._turns_to_center(angles[0])
            steps = np.diff(angles, prepend=self.wrapped_angle)
            wraps = (steps < -WRAP).astype(np.int64) - (steps > WRAP)
            turns = self._turns + np.cumsum(wraps)
        elif self.options.center_angle:
            distances = self.options.center_angle - angles
            turns = np.round(distances / tau).astype(np.int64) * (np.abs(distances) > WRAP)
        else:
            return
        angles += tau * turns
        self._turns = int(turns[-1])


def _about_held_axis(rotation: AxisAngleTuple, held_axis: Vector) -> AxisAngleTuple:
    """Return the held axis, and Liang's signed angle of a small rotation about it."""
    x, y, z, angle = rotation
    held_x, held_y, held_z = held_axis
    inner_product = x * held_x + y * held_y + z * held_z
    return held_x, held_y, held_z, signed_angle(angle, inner_product)
