"""The steps that prepare a stream's input, before it is paired or tracked."""

from math import pi

from ..core.formats import quaternion_from_euler
from ..core.formulas import multiply
from ..core.quaternion import quaternion_from_rotation_vector
from ..core.validation import unit_vector
from ..inputs.interface import StampedRotation
from ..inputs.stamps import checked_stamp
from ..settings.table import StreamSettings
from ..tracking.jump_guard import JumpGuard


class Intake:
    def __init__(self, settings: StreamSettings, guards: bool) -> None:
        """With `guards`, `max_step` applies here, so that a wild sample never reaches a pair."""
        self._guards, self._rewind_ns = guards, settings.rewind_reset * 1e9
        self._last_ns = 0
        self._offset_ns = round(settings.time_offset * 1e9)
        self._zero_pose = quaternion_from_euler(settings.zero_rpy, 'sxyz')
        self.configure(settings)

    def configure(self, settings: StreamSettings) -> None:
        self._limits = settings.max_step, settings.jump_samples
        self.restart()
        self._axis = unit_vector(settings.joint_axis or (0, 0, 1), 'joint_axis')

    def restart(self) -> None:
        self._guard = JumpGuard(*self._limits) if self._guards and self._limits[0] < pi else None

    def prepare(self, rotation: StampedRotation) -> None:
        """Change the rotation in place, or raise InvalidRotation."""
        if rotation.stamp_ns is not None:
            rotation.stamp_ns = stamp_ns = checked_stamp(rotation.stamp_ns + self._offset_ns)
            if self._last_ns - stamp_ns > self._rewind_ns:
                self.restart()
            self._last_ns = stamp_ns
        if (angle := rotation.angle) is not None:
            turn = quaternion_from_rotation_vector([angle * each for each in self._axis])
            rotation.quaternion_xyzw = multiply(self._zero_pose, turn)
        if self._guard is not None:
            self._guard.check(rotation.quaternion_xyzw)
