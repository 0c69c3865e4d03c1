"""The recent rotations of one frame in its parent: a TF link, or the parent of a stream."""

from bisect import bisect_left
from math import atan2, hypot, sin

from ..core.quaternion import QuaternionXyzw

HISTORY_NS = 10_000_000_000  # as in tf2
# Bounds the memory if stamps hardly advance. It is 10 s of a link at 2 kHz.
MAX_HISTORY = 20_000
# A tenth more is kept, so that the lists are shifted only now and then.
_TRIM_AT_NS, _TRIM_AT_LENGTH = HISTORY_NS * 11 // 10, MAX_HISTORY * 11 // 10


class RotationHistory:
    """Three parallel lists in the order of time, which are never empty."""

    __slots__ = ('is_static', 'late', 'parents', 'quaternions', 'stamps')

    def __init__(self, is_static: bool, stamp: int, parent: str, xyzw: QuaternionXyzw) -> None:
        self.is_static = is_static
        self.late = 0, 0  # the newest stamp when one came late, and that one
        self.stamps, self.parents, self.quaternions = [stamp], [parent], [xyzw]

    def insert(self, stamp: int, parent: str, xyzw: QuaternionXyzw) -> None:
        stamps = self.stamps
        if stamp > stamps[-1]:
            stamps.append(stamp)
            self.parents.append(parent)
            self.quaternions.append(xyzw)
        else:
            index = bisect_left(stamps, stamp)
            place = slice(index, index + (stamps[index] == stamp))  # a repeat replaces the first
            stamps[place], self.parents[place], self.quaternions[place] = [stamp], [parent], [xyzw]
        if stamps[-1] - stamps[0] > _TRIM_AT_NS or len(stamps) > _TRIM_AT_LENGTH:
            old = max(bisect_left(stamps, stamps[-1] - HISTORY_NS), len(stamps) - MAX_HISTORY)
            del stamps[:old], self.parents[:old], self.quaternions[:old]

    def at(self, time_ns: int) -> tuple[str, QuaternionXyzw] | None:
        """Return the parent and the rotation, or None if the history does not cover the time."""
        stamps = self.stamps
        if self.is_static or time_ns == stamps[-1]:
            return self.parents[-1], self.quaternions[-1]
        if not stamps[0] <= time_ns < stamps[-1]:
            return None
        after = bisect_left(stamps, time_ns)
        if stamps[after] == time_ns:
            return self.parents[after], self.quaternions[after]
        parent, first = self.parents[after - 1], self.quaternions[after - 1]
        if parent != self.parents[after]:  # rotations in different parents cannot be mixed
            return parent, first
        share = (time_ns - stamps[after - 1]) / (stamps[after] - stamps[after - 1])
        return parent, _slerp(first, self.quaternions[after], share)


def _slerp(first: QuaternionXyzw, second: QuaternionXyzw, share: float) -> QuaternionXyzw:
    (a, b, c, d), (x, y, z, w) = first, second
    if a * x + b * y + c * z + d * w < 0.0:
        x, y, z, w = -x, -y, -z, -w
    arc = 2.0 * atan2(hypot(a - x, b - y, c - z, d - w), hypot(a + x, b + y, c + z, d + w))
    if not arc:
        return first
    p, q = sin((1.0 - share) * arc) / sin(arc), sin(share * arc) / sin(arc)
    return p * a + q * x, p * b + q * y, p * c + q * z, p * d + q * w
