"""Works out the state in which a stream's latest sample has the angle that a user says it has.

A stream that reads 14.19 rad and is homed to 1.6 loses two turns, and then reads 1.62. One with
`zero_on_first` has no zero of its own, so it gets a new zero pose, and then reads exactly 1.6.
"""

from math import remainder, tau

from ...core.formulas import multiply
from ...core.quaternion import IDENTITY, Vector, quaternion_from_rotation_vector
from ...settings.table import StreamSettings
from ...tracking.euler import turned_about
from ...tracking.jumps import SMALLEST_JUMP
from ..motion_state import MotionState
from ..samples import TrackedSample


def can_home(settings: StreamSettings, position: float) -> bool:
    """Tell whether homing to a position can change the stream's angle."""
    return settings.keeps_turns or _sets_zero_pose(settings, position)


def homed_state(
    state: MotionState, latest: TrackedSample, position: float, settings: StreamSettings
) -> MotionState:
    """`state` is the one at the latest sample."""
    x, y, z, _ = latest.axis_angle
    if _sets_zero_pose(settings, position):
        state = _tared(state, latest, position, settings)
        step = position
    elif settings.keeps_turns:
        if _has_other_sign(state.angle, position, settings):
            x, y, z = -x, -y, -z
            state = state._replace(angle=-state.angle, axis=(x, y, z))
        step = tau * round((position - state.angle) / tau)
    else:
        return state
    euler_angles = _turned(state.euler_angles, (x, y, z), step, settings)
    return state._replace(angle=state.angle + step, euler_angles=euler_angles)


def _sets_zero_pose(settings: StreamSettings, position: float) -> bool:
    """Only a body with an axis has one pose for each angle. At zero, every body has."""
    has_axis = settings.tracker_options().joint_axis is not None
    return settings.zero_on_first and (has_axis or position == 0)


def _has_other_sign(angle: float, position: float, settings: StreamSettings) -> bool:
    """Tell whether a stream that chooses its own sign fits the position only with the other."""
    if settings.tracker_options().fixed_axis is not None:
        return False
    miss = abs(remainder(position - angle, tau))
    miss_with_other_sign = abs(remainder(position + angle, tau))
    return miss > SMALLEST_JUMP and miss_with_other_sign < SMALLEST_JUMP


def _tared(
    state: MotionState, latest: TrackedSample, position: float, settings: StreamSettings
) -> MotionState:
    """Return the state at the angle zero, which lies `position` before the latest sample."""
    x, y, z = settings.tracker_options().joint_axis or (0.0, 0.0, 0.0)
    turn_back = quaternion_from_rotation_vector((-position * x, -position * y, -position * z))
    return MotionState(
        angle=0.0,
        axis=None,
        quaternion_xyzw=IDENTITY,
        zero_pose=multiply(latest.source.quaternion_xyzw, turn_back),
        euler_angles=(0.0, 0.0, 0.0) if settings.euler_order else None,
        encoder=state.encoder,
    )


def _turned(
    euler_angles: Vector | None, axis: Vector, step: float, settings: StreamSettings
) -> Vector | None:
    """Give a step to the Euler angle about the axis too, if there is such an angle."""
    if euler_angles is None:
        return None
    return turned_about(euler_angles, settings.euler_order, axis, step) or euler_angles
