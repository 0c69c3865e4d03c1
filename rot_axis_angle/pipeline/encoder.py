"""An encoder's rotation, and the whole turns that its value shows."""

from collections.abc import Callable
from math import pi, remainder, tau

from ..core.formats import quaternion_from_euler
from ..core.formulas import multiply
from ..core.quaternion import QuaternionXyzw, quaternion_from_rotation_vector
from ..core.validation import unit_vector
from ..inputs.field_input import LooksLikeDegrees
from ..settings.table import StreamSettings
from ..tracking.clock import Timing


def encoder_rotation(settings: StreamSettings) -> Callable[[float], QuaternionXyzw]:
    zero_pose = quaternion_from_euler(settings.zero_rpy, 'sxyz')
    axis = unit_vector(settings.joint_axis or (0, 0, 1), 'joint_axis')
    return lambda angle: multiply(
        zero_pose, quaternion_from_rotation_vector([angle * each for each in axis])
    )


class Encoder:
    """Once a value has left ±2π, its steps are taken as given, unless they are wraps."""

    def __init__(self) -> None:
        self.angle = 0.0  # the value without its wraps
        self.has_wrapped = self._counts_turns = False
        self._value: float | None = None
        self._step = self._given = 0.0

    def step(self, value: float, timing: Timing) -> float | None:
        """Return None if the value does not show the whole turns of this step."""
        kind, seconds, period = timing.kind, timing.seconds, timing.period
        step = 0.0 if self._value is None else value - self._value
        self._value = value
        self._counts_turns |= abs(value) > LooksLikeDegrees.LIMIT
        if not step:
            return 0.0 if self._counts_turns else None
        expected = self._step * (seconds / period if kind == 'drop' and period else 1.0)
        miss = remainder(step - expected, tau)
        # A wrap goes against the motion, and never comes twice in a row.
        is_wrap = abs(step) > pi and step * (expected + miss) <= 0 and abs(step - self._given) > 1.0
        is_wrap &= abs(miss) < 1.0 or (abs(step - expected) > 3 * pi and step * expected <= 0)
        self._given = step
        if is_wrap and kind != 'gap':
            step, self.has_wrapped = expected + miss, True
        if kind not in ('drop', 'gap'):
            self._step = step
        self.angle += step
        return step if self._counts_turns and not (kind == 'gap' and self.has_wrapped) else None
