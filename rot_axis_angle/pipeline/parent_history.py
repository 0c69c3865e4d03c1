"""The recent rotations of a stream that others are relative to."""

from bisect import bisect_left
from itertools import pairwise
from statistics import median

from ..inputs.interface import StampedRotation
from ..inputs.rotation_history import RotationHistory
from ..settings.table import StreamSettings

# An interval is a gap if it lasts this many of the ones before it, and this long.
_GAP_PERIODS, _SHORTEST_GAP_NS = 4, 100_000_000
_FIRST_GAP_NS = 1_000_000_000  # with no interval to compare with


class ParentHistory:
    def __init__(self, settings: StreamSettings) -> None:
        self.name = settings.topic if settings.owner else settings.name
        self.remedy_for_no_stamp = settings.remedy('restamp', 'true')
        self.current: RotationHistory | None = None
        self.previous: RotationHistory | None = None  # from before a rewind
        self.latest: StampedRotation | None = None
        self._body_frame, self._rewind_ns = settings.body_frame, settings.rewind_reset * 1e9
        self._held: tuple[int, StampedRotation] | None = None

    @property
    def body_frame(self) -> str:
        latest = self.latest
        own = latest and (latest.frame_id if latest.frame_turns else latest.child_frame)
        return self._body_frame or own or ''

    def add(self, rotation: StampedRotation, is_static: bool) -> None:
        """A stamp that jumps is held until the next one confirms it, since it may be an odd one."""
        self.latest, stamp_ns, history = rotation, rotation.stamp_ns, self.current
        if stamp_ns is None:
            return
        if history is None or is_static or history.is_static:
            self.current = _new_history(stamp_ns, rotation, is_static)
            return
        held, self._held, end_ns = self._held, None, history.stamps[-1]
        if held and abs(stamp_ns - held[0]) < abs(stamp_ns - end_ns):
            if held[0] < end_ns:
                self.previous, self.current = history, (history := _new_history(*held))
            else:
                history.insert(held[0], held[1].frame_id, held[1].quaternion_xyzw)
        elif end_ns - stamp_ns > self._rewind_ns or _is_gap(history, len(history.stamps), stamp_ns):
            self._held = stamp_ns, rotation
            return
        history.insert(stamp_ns, rotation.frame_id, rotation.quaternion_xyzw)


def gap_at(history: RotationHistory, time_ns: int) -> float:
    """Return the seconds of the gap that holds a time within the history, or 0."""
    stamps = history.stamps
    after = bisect_left(stamps, time_ns)
    if history.is_static or stamps[after] == time_ns or not _is_gap(history, after, stamps[after]):
        return 0.0
    return (stamps[after] - stamps[after - 1]) / 1e9


def _is_gap(history: RotationHistory, index: int, end_ns: int) -> bool:
    """Only earlier stamps decide, so the answer does not depend on when it is asked."""
    interval_ns = end_ns - history.stamps[index - 1]
    if interval_ns <= _SHORTEST_GAP_NS:
        return False
    earlier = [end - start for start, end in pairwise(history.stamps[max(index - 9, 0) : index])]
    return interval_ns > (_GAP_PERIODS * median(earlier) if earlier else _FIRST_GAP_NS)


def _new_history(stamp_ns: int, first: StampedRotation, is_static: bool = False) -> RotationHistory:
    return RotationHistory(is_static, stamp_ns, first.frame_id, first.quaternion_xyzw)
