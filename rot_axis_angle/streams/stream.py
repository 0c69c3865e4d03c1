"""One stream: its reader, memory, zero pose, rewind rule and counters."""

import dataclasses
from collections import Counter
from typing import Any

from transforms3d.euler import euler2quat

from ..core.errors import InvalidRotation
from ..core.formulas import multiply
from ..core.matrix import nearest_quaternion
from ..core.quaternion import (
    AxisAngleTuple,
    QuaternionXyzw,
    axis_angle_from_quaternion,
    rotate_axis,
)
from ..settings.table import StreamSettings
from ..tracking.advice import advisors_for
from ..tracking.tracker import Tracker
from .reader import Reader
from .shapes import Shape

# The continuous result, the memoryless one, and the input's header or None.
Sample = tuple[AxisAngleTuple, AxisAngleTuple, Any]

# Input that is further off than arithmetic in doubles explains counts as repaired.
_REPAIRED = 1e-9


def stamp_ns(header: Any) -> int:
    stamp = header.stamp
    return int(stamp.sec * 1_000_000_000 + stamp.nanosec)


class Stream:
    """Call `bind` with the message type, then `convert` with each message."""

    def __init__(self, settings: StreamSettings) -> None:
        self.settings = settings
        self.converted = 0
        self.repaired = 0
        self.skipped = 0
        self.rewinds = 0
        self.refused: Counter[str] = Counter()
        self.last_refusal = ''
        self._tracker = Tracker(settings.tracker_options())
        self.advisors = advisors_for(self._tracker.options)
        self._zero: QuaternionXyzw | None = None
        self._newest_ns: int | None = None
        self.reset()

    @property
    def received(self) -> int:
        return self.converted + self.skipped + self.refused.total()

    def bind(self, shape: Shape) -> None:
        """Raise UserError if the settings do not fit messages of this shape."""
        self._read = Reader(shape, self.settings).read

    def configure(self, settings: StreamSettings) -> None:
        """Take new tracker settings and keep the memory."""
        if settings != self.settings:
            self.settings = settings
            self._set_zero(self._zero)
            self.advisors = advisors_for(self._tracker.options)

    def reset(self) -> None:
        self._newest_ns = zero = None
        if any(self.settings.zero_rpy):
            w, x, y, z = euler2quat(*self.settings.zero_rpy, axes='sxyz').tolist()
            zero = x, y, z, w
        self._set_zero(zero)
        self._tracker.reset()
        for advisor in self.advisors:
            advisor.restart()

    def _set_zero(self, zero: QuaternionXyzw | None) -> None:
        self._zero, options = zero, self.settings.tracker_options()
        if zero is not None and options.joint_axis is not None:
            options = dataclasses.replace(options, joint_axis=rotate_axis(zero, options.joint_axis))
        self._tracker.configure(options)

    def convert(self, message: Any, clock_ns: int | None = None) -> Sample | None:
        """Convert a message, or return None if the selector finds nothing in it.

        `clock_ns` shows a rewind for input with no header. InvalidRotation changes nothing; hand it
        to `refuse`.
        """
        settings = self.settings
        reading = self._read(message, settings)
        if reading is None:
            self.skipped += 1
            return None
        (entries, length_error), header = reading
        quaternion, error = nearest_quaternion(entries, settings.tolerance)

        time_ns = clock_ns if header is None else stamp_ns(header)
        if time_ns is not None:
            self._follow_time(time_ns)
        if settings.zero_on_first and self._zero is None:
            self._set_zero(quaternion)
        if self._zero is not None:
            a, b, c, d = self._zero
            quaternion = multiply(quaternion, (-a, -b, -c, d))

        turn = self._tracker.track(quaternion)
        self.converted += 1
        if error > _REPAIRED or length_error > _REPAIRED:
            self.repaired += 1
        for advisor in self.advisors:
            advisor.observe(turn[:3], abs(self._tracker.wrapped_angle), quaternion)
        return turn, axis_angle_from_quaternion(quaternion), header

    def refuse(self, refusal: InvalidRotation) -> None:
        """Count a message that could not be decoded or converted."""
        self.refused[refusal.cause] += 1
        self.last_refusal = str(refusal)

    def _follow_time(self, time_ns: int) -> None:
        newest = self._newest_ns
        if newest is None or time_ns > newest:
            self._newest_ns = time_ns
        elif (newest - time_ns) / 1e9 > self.settings.rewind_reset:
            self.reset()
            self.rewinds += 1
            self._newest_ns = time_ns
