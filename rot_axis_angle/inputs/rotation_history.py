"""The recent rotations of one frame in its parent: a TF link, or the parent of a stream."""

from bisect import bisect_left
from math import atan2, hypot, sin

from ..core.quaternion import QuaternionXyzw

HISTORY_NS = 10_000_000_000  # as in tf2
# Bounds the memory if stamps hardly advance. It is 10 s of a link at 2 kHz.
MAX_HISTORY = 20_000
# A tenth more is kept, so that the lists are shifted only now and then.
_TRIM_AT_NS = HISTORY_NS * 11 // 10
_TRIM_AT_LENGTH = MAX_HISTORY * 11 // 10


class RotationHistory:
    """The rotations of a frame over time, which can be interpolated, like tf2's TimeCache.

    `stamps` (in nanoseconds), `parents` and `quaternions` are parallel lists in the order of time.
    They are never empty. A static history gives its last rotation for every time.
    """

    __slots__ = ('is_static', 'parents', 'quaternions', 'stamps')

    def __init__(self, is_static: bool, stamp: int, parent: str, xyzw: QuaternionXyzw) -> None:
        self.is_static = is_static
        self.stamps = [stamp]
        self.parents = [parent]
        self.quaternions = [xyzw]

    def insert(self, stamp: int, parent: str, xyzw: QuaternionXyzw) -> None:
        """Add a rotation at its place in time. It replaces an earlier one with the same stamp."""
        stamps = self.stamps
        if stamp > stamps[-1]:
            stamps.append(stamp)
            self.parents.append(parent)
            self.quaternions.append(xyzw)
        else:
            index = bisect_left(stamps, stamp)
            if stamps[index] == stamp:
                self.parents[index] = parent
                self.quaternions[index] = xyzw
            else:
                stamps.insert(index, stamp)
                self.parents.insert(index, parent)
                self.quaternions.insert(index, xyzw)
        if stamps[-1] - stamps[0] > _TRIM_AT_NS or len(stamps) > _TRIM_AT_LENGTH:
            self._drop_oldest()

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
        before = after - 1
        parent = self.parents[before]
        if parent != self.parents[after]:  # rotations in different parents cannot be mixed
            return parent, self.quaternions[before]
        share = (time_ns - stamps[before]) / (stamps[after] - stamps[before])
        return parent, _slerp(self.quaternions[before], self.quaternions[after], share)

    def _drop_oldest(self) -> None:
        too_old = bisect_left(self.stamps, self.stamps[-1] - HISTORY_NS)
        too_many = len(self.stamps) - MAX_HISTORY
        count = max(too_old, too_many)
        del self.stamps[:count]
        del self.parents[:count]
        del self.quaternions[:count]


def _slerp(first: QuaternionXyzw, second: QuaternionXyzw, share: float) -> QuaternionXyzw:
    """Return the rotation at `share` (0 to 1) of the shortest way from `first` to `second`."""
    a, b, c, d = first
    x, y, z, w = second
    if a * x + b * y + c * z + d * w < 0.0:  # q and -q are one rotation, so take the nearer
        x = -x
        y = -y
        z = -z
        w = -w
    # The angle between the two quaternions. Unlike acos, this form is accurate near zero.
    arc = 2.0 * atan2(hypot(a - x, b - y, c - z, d - w), hypot(a + x, b + y, c + z, d + w))
    if not arc:
        return first
    of_first = sin((1.0 - share) * arc) / sin(arc)
    of_second = sin(share * arc) / sin(arc)
    return (
        of_first * a + of_second * x,
        of_first * b + of_second * y,
        of_first * c + of_second * z,
        of_first * d + of_second * w,
    )
