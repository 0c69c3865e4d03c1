"""The recent rotations of a stream that others are relative to."""

from bisect import bisect_left
from collections import deque

import numpy as np

from ..core.batch import distances
from ..inputs.interface import StampedRotation
from ..inputs.rotation_history import RotationHistory
from ..settings.table import StreamSettings
from ..tracking.turns import NEARLY_HALF_A_TURN
from .stamp_corrector import TimedRotation


class ParentPass(RotationHistory):
    """The rotations from one step back of the parent's clock to the next."""

    def __init__(self, first: TimedRotation, is_static: bool = False) -> None:
        rotation = first.rotation
        super().__init__(is_static, first.time_ns, rotation.frame_id, rotation.quaternion_xyzw)
        self.number, self.jump_ns = first.pass_number, 0
        self._gap_ends: deque[int] = deque(maxlen=1000)

    def add(self, sample: TimedRotation) -> None:
        time_ns, _, kind, rotation = sample
        if rotation.is_jump:
            self.jump_ns = time_ns
        if kind == 'gap' or rotation.is_jump or (kind == 'drop' and self._may_turn_over(time_ns)):
            self._gap_ends.append(time_ns)
        self.insert(time_ns, rotation.frame_id, rotation.quaternion_xyzw)

    def gap_at(self, time_ns: int) -> float:
        """Return the seconds of the gap that holds a time within the history, or 0."""
        if not self._gap_ends or time_ns > self._gap_ends[-1]:
            return 0.0
        after = bisect_left(self.stamps, time_ns)
        is_gap = self.stamps[after] != time_ns and self.stamps[after] in self._gap_ends
        return (self.stamps[after] - self.stamps[after - 1]) / 1e9 if is_gap else 0.0

    def _may_turn_over(self, end_ns: int) -> bool:
        stamps, xyzw = self.stamps[-16:], np.array(self.quaternions[-16:]).T
        path = float(distances(xyzw[:, :-1], xyzw[:, 1:]).sum())
        return path * (end_ns - stamps[-1]) > NEARLY_HALF_A_TURN * (stamps[-1] - stamps[0])


class ParentHistory:
    def __init__(self, settings: StreamSettings) -> None:
        self.name = settings.topic if settings.owner else settings.name
        self.remedy_for_no_stamp = settings.remedy('restamp', 'true')
        self.current: ParentPass | None = None
        self.previous: ParentPass | None = None
        self.latest: StampedRotation | None = None
        self._body_frame, self.count = settings.body_frame, 0

    @property
    def body_frame(self) -> str:
        latest = self.latest
        own = latest and (latest.frame_id if latest.frame_turns else latest.child_frame)
        return self._body_frame or own or ''

    def add(self, rotation: StampedRotation, samples: list[TimedRotation], is_static: bool) -> None:
        """`samples` are those that the rotation has made ready."""
        self.latest, self.count = rotation, self.count + 1
        if is_static:
            self.current = ParentPass(TimedRotation(0, -1, 'stuck', rotation), is_static)
            return
        for sample in samples:
            if sample.kind == 'odd' or sample.rotation.stamp_ns is None:
                continue
            if self.current is None or self.current.number != sample.pass_number:
                self.previous, self.current = self.current, ParentPass(sample)
            else:
                self.current.add(sample)
