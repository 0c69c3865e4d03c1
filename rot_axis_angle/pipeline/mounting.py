"""How a joint is mounted, and the steps that take its mounting and its base out of a rotation."""

from dataclasses import replace
from typing import NamedTuple

from ..core.errors import InvalidRotation
from ..core.formats import quaternion_from_euler
from ..core.formulas import conjugate, multiply
from ..core.quaternion import (
    QuaternionXyzw,
    Vector,
    azimuth_turn,
    is_nearly_parallel,
    quaternion_from_rotation_vector,
    rotate_axis,
)
from ..core.validation import unit_vector
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.options import TrackerOptions


class Hinge(NamedTuple):
    """A revolute joint as a URDF gives it. Its pose is `zero_pose` times a turn about `axis`."""

    zero_pose: QuaternionXyzw
    axis: Vector  # of unit length, in the joint's own frame

    @classmethod
    def from_settings(cls, settings: StreamSettings) -> 'Hinge':
        return cls(
            zero_pose=quaternion_from_euler(settings.zero_rpy, 'sxyz'),
            axis=unit_vector(settings.joint_axis or (0, 0, 1), 'joint_axis'),
        )

    @property
    def axis_in_parent(self) -> Vector:
        return rotate_axis(self.zero_pose, self.axis)

    def pose_at(self, angle: float) -> QuaternionXyzw:
        x, y, z = self.axis
        turn = quaternion_from_rotation_vector((angle * x, angle * y, angle * z))
        return multiply(self.zero_pose, turn)


class ZeroPose:
    """Applies `zero_rpy` or `zero_on_first`: measures each rotation from the pose at angle 0."""

    def __init__(self, pose: QuaternionXyzw, frame_turns: bool) -> None:
        """`frame_turns` is as in StampedRotation."""
        self.pose = pose
        self._inverse = conjugate(pose)
        self._frame_turns = frame_turns

    def remove_from(self, quaternion: QuaternionXyzw) -> QuaternionXyzw:
        # Either order gives the same angle. It decides which frame the axis is in.
        if self._frame_turns:
            return multiply(self._inverse, quaternion)
        return multiply(quaternion, self._inverse)

    def in_header_frame(self, options: TrackerOptions) -> TrackerOptions:
        """Turn `joint_axis` from the joint's own frame into the header's, as the tracker needs."""
        if options.joint_axis is None or self._frame_turns:
            return options
        return replace(options, joint_axis=rotate_axis(self.pose, options.joint_axis))


class TurningBase:
    """Applies `base_axis`: takes the free turn of a joint's base out of each rotation.

    A wheel's pose in the world, for example, is its vehicle's heading, then its zero pose, then its
    own angle. Only the first of these moves the joint's axis. So the base's turn is undone by
    turning about `base_axis` until the joint's axis points where it does in the zero pose.
    """

    def __init__(self, base_axis: Vector, joint_axis: Vector, zero_pose: QuaternionXyzw) -> None:
        self._base_axis = unit_vector(base_axis, 'base_axis')
        self._joint_axis = unit_vector(joint_axis, 'joint_axis')
        self._axis_at_zero = rotate_axis(zero_pose, self._joint_axis)
        self._is_parallel = is_nearly_parallel(self._base_axis, self._axis_at_zero)

    def remove_from(self, rotation: StampedRotation) -> StampedRotation:
        if self._is_parallel:  # only the first sample shows this under zero_on_first
            raise InvalidRotation('off axis', 'the joint axis is nearly parallel to base_axis')
        quaternion = rotation.quaternion_xyzw
        axis_now = rotate_axis(quaternion, self._joint_axis)
        turn_back = azimuth_turn(self._base_axis, axis_now, self._axis_at_zero)
        return replace(rotation, quaternion_xyzw=multiply(turn_back, quaternion))
