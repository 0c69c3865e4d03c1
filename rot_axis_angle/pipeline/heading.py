"""Removes the difference between the headings of two sensors on a hinge."""

from math import atan2, cos, hypot, remainder, sin, tau

from ..core.formulas import multiply
from ..core.quaternion import QuaternionXyzw, rotate_axis
from ..settings.table import StreamSettings
from ..tracking.findings import Watcher
from .mounting import Hinge

_TIME_CONSTANT = 2.0  # seconds
_LONGEST_STEP = _TIME_CONSTANT / 2  # after a longer interval the filter would overshoot
LEAST_HORIZONTAL = 0.5  # the horizontal part of a unit axis that is 30° from the vertical
_LARGEST_ERROR = 0.3  # radians; this bounds the effect of a wild sample


class HeadingCorrection(Watcher):
    """Applies `correct_heading`: turns the child IMU's world about z until it fits the parent's.

    Two IMUs agree on the vertical, but each has a heading of its own, which drifts. Both sit on one
    hinge, so they should see its axis point the same way. The angle between the two directions,
    seen from above, is the difference between their headings.

    That angle is filtered. As a watcher, it counts the samples in which the angle was not seen.
    """

    kind = 'upright hinge'

    def __init__(self, settings: StreamSettings) -> None:
        self.configure(settings)
        self.restart()

    def configure(self, settings: StreamSettings) -> None:
        hinge = Hinge.from_settings(settings)
        self._axis_in_child = hinge.axis
        self._axis_in_parent = hinge.axis_in_parent

    def restart(self) -> None:
        self._heading = 0.0  # the correction, in radians
        self._drift = 0.0  # its rate, in rad/s
        self._last_ns: int | None = None

    def corrected(
        self, parent: QuaternionXyzw, child: QuaternionXyzw, time_ns: int
    ) -> QuaternionXyzw:
        """Return the child's rotation in the parent's world."""
        parent_x, parent_y, _ = rotate_axis(parent, self._axis_in_parent)
        child_x, child_y, _ = rotate_axis(child, self._axis_in_child)
        if min(hypot(parent_x, parent_y), hypot(child_x, child_y)) < LEAST_HORIZONTAL:
            self.count += 1
        else:
            sine = child_x * parent_y - child_y * parent_x
            cosine = child_x * parent_x + child_y * parent_y
            self._filter(atan2(sine, cosine), time_ns)
        turn_about_z = 0.0, 0.0, sin(self._heading / 2), cos(self._heading / 2)
        return multiply(turn_about_z, child)

    def _filter(self, measured: float, time_ns: int) -> None:
        """Follow the heading and its rate, so that a steady drift leaves no lag."""
        last_ns = self._last_ns
        self._last_ns = time_ns
        seconds = 0.0 if last_ns is None else max(time_ns - last_ns, 0) / 1e9
        if last_ns is None or seconds > _LONGEST_STEP:
            self._heading = measured
            return
        self._heading += self._drift * seconds
        error = remainder(measured - self._heading, tau)
        error = max(-_LARGEST_ERROR, min(error, _LARGEST_ERROR))
        share = seconds / _TIME_CONSTANT * error
        self._heading += 2 * share  # with this factor, the filter is critically damped
        self._drift += share / _TIME_CONSTANT

    def diagnostics(self) -> dict[str, str]:
        return {'heading correction (rad)': f'{remainder(self._heading, tau):.3g}'}
