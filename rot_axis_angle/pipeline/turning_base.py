"""The step that takes the free turn of a joint's base out of its rotation."""

from dataclasses import replace

from ..core.errors import InvalidRotation
from ..core.formulas import multiply
from ..core.quaternion import QuaternionXyzw, Vector, azimuth_turn, is_nearly_parallel, rotate_axis
from ..core.validation import unit_vector
from ..inputs.interface import StampedRotation


class TurningBase:
    """R = Rot(base_axis, any) Z Rot(joint_axis, angle). Only the base moves the joint's axis."""

    def __init__(self, base_axis: Vector, joint_axis: Vector, zero_pose: QuaternionXyzw) -> None:
        self._base_axis = unit_vector(base_axis, 'base_axis')
        self._joint_axis = unit_vector(joint_axis, 'joint_axis')
        self._at_zero = rotate_axis(zero_pose, self._joint_axis)
        self._is_parallel = is_nearly_parallel(self._base_axis, self._at_zero)

    def remove_from(self, rotation: StampedRotation) -> StampedRotation:
        if self._is_parallel:  # only the first sample shows this under zero_on_first
            raise InvalidRotation('off axis', 'the joint axis is nearly parallel to base_axis')
        quaternion = rotation.quaternion_xyzw
        turn = azimuth_turn(
            self._base_axis, rotate_axis(quaternion, self._joint_axis), self._at_zero
        )
        return replace(rotation, quaternion_xyzw=multiply(turn, quaternion))
