"""Applies `invert` and `convention`: makes a sample the body in the world, in ROS's axes."""

from ..core.conventions import ROS, AxisChange
from ..core.formulas import conjugate
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings


class InputConvention:
    """Changes each sample's rotation, and the frames that no longer describe it."""

    def __init__(self, settings: StreamSettings) -> None:
        self._inverts = settings.invert
        self._axes = None if settings.convention == ROS else AxisChange(settings.convention)
        self._replaces_frame = settings.replaces_frame
        # Under `relative_to`, `frame_id` names the parent's body, and not the common world.
        self._new_frame = '' if settings.relative_to else settings.frame_id

    def apply(self, rotation: StampedRotation) -> None:
        if self._inverts:
            rotation.quaternion_xyzw = conjugate(rotation.quaternion_xyzw)
            if rotation.child_frame:
                rotation.frame_id, rotation.child_frame = rotation.child_frame, rotation.frame_id
        if self._axes is not None:
            rotation.quaternion_xyzw = self._axes.to_ros(rotation.quaternion_xyzw)
        if self._replaces_frame:
            rotation.frame_id = self._new_frame
