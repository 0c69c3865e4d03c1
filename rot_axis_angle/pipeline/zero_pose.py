"""The step that takes a joint's mounting out of its rotation."""

import dataclasses

from ..core.formats import quaternion_from_euler
from ..core.formulas import conjugate, multiply
from ..core.quaternion import QuaternionXyzw, Vector, rotate_axis
from ..inputs.interface import StampedRotation
from ..tracking.options import TrackerOptions


class ZeroPose:
    def __init__(self, rpy: Vector, first: StampedRotation) -> None:
        """If `rpy` is zero, the first rotation is the zero pose."""
        self.pose = quaternion_from_euler(rpy, 'sxyz') if any(rpy) else first.quaternion_xyzw
        self._inverse, self._frame_turns = conjugate(self.pose), first.frame_turns

    def remove_from(self, quaternion: QuaternionXyzw) -> QuaternionXyzw:
        # Either order gives the same angle. It decides which frame the axis is in.
        if self._frame_turns:
            return multiply(self._inverse, quaternion)
        return multiply(quaternion, self._inverse)

    def in_header_frame(self, options: TrackerOptions) -> TrackerOptions:
        """`joint_axis` is given in the joint's own frame, and the tracker works in the header's."""
        if options.joint_axis is None or self._frame_turns:
            return options
        return dataclasses.replace(options, joint_axis=rotate_axis(self.pose, options.joint_axis))
