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
        # Two inputs keep their frames until those are compared. Their result then gets `frame_id`.
        self._is_one_of_two = bool(settings.second_input or settings.owner)
        self._new_frame = '' if self._is_one_of_two else settings.frame_id

    def apply(self, rotation: StampedRotation) -> None:
        if self._inverts:
            rotation.quaternion_xyzw = conjugate(rotation.quaternion_xyzw)
            # The header names the body, and the child frame, if there is one, the world.
            if rotation.child_frame or (self._is_one_of_two and not rotation.frame_turns):
                rotation.frame_id, rotation.child_frame = rotation.child_frame, rotation.frame_id
        if self._axes is not None:
            rotation.quaternion_xyzw = self._axes.to_ros(rotation.quaternion_xyzw)
        if self._new_frame:
            rotation.frame_id = self._new_frame


def should_share_frame(own: StreamSettings, other: StreamSettings) -> bool:
    """Tell whether a stream and its parent or goal should name the same frame.

    They need not if each has its own convention, since map_ned may then be the same world as map.
    """
    is_same_kind = bool(other.owner)
    return is_same_kind or not (own.has_other_convention or other.has_other_convention)
