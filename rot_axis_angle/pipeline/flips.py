"""Tells a paired sensor's flip from its real moves.

A lone stream refuses a flipped pose by `max_off_axis`, before its jump guard sees it. In a pair,
only the relative rotation can be off the axis, and each sensor's guard comes earlier. So the guard
takes a long flip for a real move, and would then refuse the first good samples after it. With
`is_flip_step`, it knows when to let them back in at once.
"""

from collections.abc import Iterable

from ..core.quaternion import QuaternionXyzw
from ..settings.table import StreamSettings
from ..tracking.joint_axis import swing_angle
from .mounting import Hinge


def is_flip_step(
    step: QuaternionXyzw, own: StreamSettings, children: Iterable[tuple[StreamSettings, Hinge]]
) -> bool:
    """Tell whether a sensor's step exceeds `max_off_axis` in every stream that uses the sensor.

    The step is in the sensor's own frame. That is the joint's frame for its own stream, and the
    parent's frame for its children.
    """
    has_outputs = not own.owner
    if has_outputs and swing_angle(step, Hinge.from_settings(own).axis) <= own.max_off_axis:
        return False
    return all(
        swing_angle(step, hinge.axis_in_parent) > settings.max_off_axis
        for settings, hinge in children
    )
