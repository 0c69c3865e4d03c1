"""The one tracker behind the library, the node and the bag commands."""

from copy import copy
from math import pi, tau

import numpy as np

from ..core.batch import Mask, axis_angles_from_quaternions
from ..core.errors import InvalidRotation
from ..core.quaternion import (
    AxisAngleTuple,
    QuaternionXyzw,
    Vector,
    axis_angle_from_quaternion,
    signed_angle,
)
from ..core.validation import Floats
from .gaps import GapCounter, UncertainTurns
from .joint_axis import swing_angle, swing_angles, twist_angle, twist_angles
from .jump_guard import JumpGuard
from .options import TrackerOptions
from .sign_rules import TIE, inner_products, latest_true

# A step of exactly half a turn is not a wrap, whichever way it is rounded.
_WRAP = pi + TIE


class Tracker:
    """Turns quaternions into a continuous axis and angle: guard, hold, sign, then whole turns."""

    def __init__(self, options: TrackerOptions, uncertain: UncertainTurns | None = None) -> None:
        """Give `uncertain` to learn of the gaps that may have hidden turns."""
        self.options, self._uncertain = options, uncertain
        self.reset()

    def reset(self) -> None:
        options = self.options
        self._rule = options.sign_rule(options.reference_axis, None)
        self._jump_guard = _new_jump_guard(options)
        self._axis: Vector | None = None
        self.wrapped_angle = 0.0  # the latest angle without its whole turns, in [−π, π]
        self._turns = 0
        self._gaps = self._new_gap_counter()

    def configure(self, options: TrackerOptions) -> None:
        """Change the options in the middle of a stream, and keep the axis and the whole turns."""
        old, self.options = self.options, options
        self._align_with(old)
        if (old.sign_rule, old.reference_axis) != (options.sign_rule, options.reference_axis):
            self._rule = options.sign_rule(options.reference_axis, self._axis)
        if (old.max_step, old.jump_samples) != (options.max_step, options.jump_samples):
            self._jump_guard = _new_jump_guard(options)
        if self._gaps is not None and options.unwrap:
            self._gaps.max_gap = options.max_gap
        else:
            self._gaps = self._new_gap_counter()

    def note_loss(self, count: int) -> None:
        if self._gaps is not None:
            self._gaps.lost += count

    def copy(self) -> 'Tracker':
        other = copy(self)
        other._rule, other._jump_guard = copy(self._rule), copy(self._jump_guard)
        other._gaps = copy(self._gaps)
        return other

    def track(self, quaternion: QuaternionXyzw, time: float | None = None) -> AxisAngleTuple:
        """Raise InvalidRotation for a jump, or a rotation off the axis. `time` is in seconds."""
        options, previous = self.options, self._axis
        # This comes first, so that a run of flipped poses never counts as a real move.
        if options.max_off_axis < pi and options.joint_axis is not None:
            swing = swing_angle(quaternion, options.joint_axis)
            if swing > options.max_off_axis:
                raise InvalidRotation(
                    'off axis',
                    f'{swing:.3g} rad off the joint axis; max_off_axis is {options.max_off_axis:g}',
                )
        if self._jump_guard is not None:
            self._jump_guard.check(quaternion)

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
            if self._gaps is not None:
                turns += self._gaps.hidden_turns(step + tau * (turns - self._turns), time)
        else:
            turns = self._turns_to_center(angle) if options.center_angle else 0
            if self._gaps is not None:
                self._gaps.hidden_turns(0.0, time)
        self._axis, self.wrapped_angle, self._turns = (x, y, z), angle, turns
        return x, y, z, angle + tau * turns if turns else angle

    def guard_many(self, xyzw: Floats, accepted: Mask) -> None:
        """Clear `accepted` for those of (4, N) quaternions that `track` would refuse."""
        options = self.options
        if options.max_off_axis < pi and options.joint_axis is not None:
            swings = swing_angles(xyzw[:, accepted], options.joint_axis)
            accepted[accepted.copy()] = swings <= options.max_off_axis
        if self._jump_guard is not None:
            accepted[accepted.copy()] = self._jump_guard.accepts_many(xyzw[:, accepted])

    def track_many(self, xyzw: Floats, times: Floats | None) -> Floats:
        """Convert (4, N) quaternions that passed `guard_many` to the rows x, y, z and angle."""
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
        self._add_whole_turns(result[3], times)
        self._axis, self.wrapped_angle = (x, y, z), last_angle
        return result

    def _align_with(self, old: TrackerOptions) -> None:
        """If the new options fix an axis opposite to the current one, negate the whole angle."""
        fixed = self.options.fixed_axis
        if fixed is None or fixed == old.fixed_axis or self._axis is None:
            return
        (a, b, c), (x, y, z) = fixed, self._axis
        if a * x + b * y + c * z < -TIE:
            self._axis = -x, -y, -z
            self.wrapped_angle, self._turns = -self.wrapped_angle, -self._turns
            if self._gaps is not None:
                self._gaps.negate()

    def _new_gap_counter(self) -> GapCounter | None:
        if self.options.unwrap and (self.options.max_gap or self._uncertain):
            return GapCounter(self.options.max_gap, self._uncertain or UncertainTurns())
        return None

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

    def _add_whole_turns(self, angles: Floats, times: Floats | None) -> None:
        if self.options.unwrap:
            if self._axis is None:
                self.wrapped_angle, self._turns = angles[0], self._turns_to_center(angles[0])
            steps = np.diff(angles, prepend=self.wrapped_angle)
            wraps = (steps < -_WRAP).astype(np.int64) - (steps > _WRAP)
            if self._gaps is not None and times is not None:
                wraps += list(
                    map(self._gaps.hidden_turns, (steps + tau * wraps).tolist(), times.tolist())
                )
            turns = self._turns + np.cumsum(wraps)
        elif self.options.center_angle:
            distances = self.options.center_angle - angles
            turns = np.round(distances / tau).astype(np.int64) * (np.abs(distances) > _WRAP)
        else:
            return
        angles += tau * turns
        self._turns = int(turns[-1])


def _new_jump_guard(options: TrackerOptions) -> JumpGuard | None:
    # No two rotations are more than π apart.
    return JumpGuard(options.max_step, options.jump_samples) if options.max_step < pi else None
