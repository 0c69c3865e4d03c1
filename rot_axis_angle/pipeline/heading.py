"""Removes the difference between the headings of two sensors on a hinge."""

from math import atan2, cos, hypot, remainder, sin, tau

from ..core.formats import quaternion_from_euler
from ..core.formulas import multiply
from ..core.quaternion import QuaternionXyzw, rotate_axis
from ..core.validation import unit_vector
from ..settings.table import StreamSettings
from ..tracking.advice import Advice, SettingNames

_TIME_CONSTANT = 2.0  # seconds
_LEAST_HORIZONTAL = 0.5  # of a unit axis that is 30° from the vertical
_LARGEST_ERROR = 0.3  # radians; this bounds the effect of a wild sample


class HeadingCorrection(Advice):
    """Both sensors see the joint's axis in their own worlds, and should see the same.

    The filter is of second order, so that a steady drift leaves no lag.
    """

    def __init__(self, settings: StreamSettings) -> None:
        self.configure(settings)
        self.restart()

    def configure(self, settings: StreamSettings) -> None:
        self._in_child = unit_vector(settings.joint_axis or (0, 0, 1), 'joint_axis')
        self._in_parent = rotate_axis(
            quaternion_from_euler(settings.zero_rpy, 'sxyz'), self._in_child
        )

    def restart(self) -> None:
        self._heading = self._drift = 0.0
        self._time_ns: int | None = None

    def corrected(
        self, parent: QuaternionXyzw, child: QuaternionXyzw, time_ns: int
    ) -> QuaternionXyzw:
        (a, b, _), (x, y, _) = (
            rotate_axis(parent, self._in_parent),
            rotate_axis(child, self._in_child),
        )
        if min(hypot(a, b), hypot(x, y)) < _LEAST_HORIZONTAL:
            self.count += 1
        else:
            self._follow(atan2(x * b - y * a, x * a + y * b), time_ns)
        return multiply((0.0, 0.0, sin(self._heading / 2), cos(self._heading / 2)), child)

    def _follow(self, measured: float, time_ns: int) -> None:
        last_ns, self._time_ns = self._time_ns, time_ns
        seconds = 0.0 if last_ns is None else max(time_ns - last_ns, 0) / 1e9
        if last_ns is None or seconds > _TIME_CONSTANT / 2:
            self._heading = measured
            return
        self._heading += self._drift * seconds
        error = remainder(measured - self._heading, tau)
        share = seconds / _TIME_CONSTANT * max(-_LARGEST_ERROR, min(error, _LARGEST_ERROR))
        self._heading += 2 * share
        self._drift += share / _TIME_CONSTANT

    def text(self, names: SettingNames) -> str:
        return (
            f'the joint axis was within 30 degrees of the vertical in {self.count} samples, where '
            f'{names.spell("correct_heading")} cannot see drift and holds its correction'
        )

    def diagnostics(self) -> dict[str, str]:
        return {'heading correction (rad)': f'{remainder(self._heading, tau):.3g}'}


def drift_advice(names: SettingNames) -> str:
    remedy = names.remedy('correct_heading', 'true')
    return f'if the sensors are IMUs whose headings differ or drift, {remedy}'
