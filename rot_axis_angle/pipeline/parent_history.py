"""The recent rotations of a stream that others are relative to."""

from bisect import bisect_left
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.batch import distances
from ..inputs.interface import EncoderReading, StampedRotation
from ..inputs.rotation_history import RotationHistory
from ..settings.table import StreamSettings
from ..tracking.turns import NEARLY_HALF_A_TURN
from .mounting import Hinge
from .stamp_corrector import TimedRotation

_KEPT_GAPS = 1000  # this bounds the memory
_SPEED_SAMPLES = 16  # the latest samples, which show the parent's speed


class ParentPass(RotationHistory):
    """The parent's rotations from one step back of its clock to the next, and their gaps."""

    def __init__(self, first: TimedRotation, is_static: bool = False) -> None:
        rotation = first.rotation
        super().__init__(is_static, first.time_ns, rotation.frame_id, rotation.quaternion_xyzw)
        self.number = first.pass_number
        self.jump_ns = 0  # the time of the latest jump that `max_step` has accepted
        self._gap_ends: deque[int] = deque(maxlen=_KEPT_GAPS)
        self._readings: OrderedDict[int, EncoderReading] = OrderedDict()  # by time
        self._keep_reading(first)

    def add(self, sample: TimedRotation) -> None:
        rotation = sample.rotation
        if rotation.is_jump:
            self.jump_ns = sample.time_ns
        if not self._can_interpolate_to(sample):
            self._gap_ends.append(sample.time_ns)
        self.insert(sample.time_ns, rotation.frame_id, rotation.quaternion_xyzw)
        self._keep_reading(sample)

    def reading_at(self, time_ns: int) -> EncoderReading | None:
        """Interpolate an encoder's angle at a time within the history. Other sensors give None."""
        if not self._readings:
            return None
        after = bisect_left(self.stamps, time_ns)
        end_ns = self.stamps[after]
        end = self._readings[end_ns]
        if end_ns == time_ns:
            return end
        start_ns = self.stamps[after - 1]
        start = self._readings[start_ns]
        share = (time_ns - start_ns) / (end_ns - start_ns)
        return replace(end, angle=start.angle + share * (end.angle - start.angle))

    def gap_at(self, time_ns: int) -> float:
        """Return the seconds of the gap that holds a time within the history, or 0."""
        if not self._gap_ends or time_ns > self._gap_ends[-1]:
            return 0.0
        after = bisect_left(self.stamps, time_ns)
        end_ns = self.stamps[after]
        if end_ns == time_ns or end_ns not in self._gap_ends:
            return 0.0
        return (end_ns - self.stamps[after - 1]) / 1e9

    def _keep_reading(self, sample: TimedRotation) -> None:
        readings = self._readings
        if sample.rotation.reading is not None:
            readings[sample.time_ns] = sample.rotation.reading
            while readings and next(iter(readings)) < self.stamps[0]:
                readings.popitem(last=False)

    def _can_interpolate_to(self, sample: TimedRotation) -> bool:
        if sample.kind == 'gap' or sample.rotation.is_jump or sample.rotation.undoes_jump:
            return False
        return sample.kind != 'drop' or not self._may_make_half_turn(sample.time_ns)

    def _may_make_half_turn(self, end_ns: int) -> bool:
        """Tell whether the recent speed would take the parent nearly half a turn on by then."""
        stamps = self.stamps[-_SPEED_SAMPLES:]
        xyzw = np.array(self.quaternions[-_SPEED_SAMPLES:]).T
        path = float(distances(xyzw[:, :-1], xyzw[:, 1:]).sum())
        path_ns = stamps[-1] - stamps[0]  # it may be 0, so nothing is divided by it
        return path * (end_ns - stamps[-1]) > NEARLY_HALF_A_TURN * path_ns


class ParentHistory:
    """What a parent stream shares with its children: its current pass, and the one before."""

    def __init__(self, settings: StreamSettings, is_static: Callable[[], bool]) -> None:
        """`is_static` tells whether the parent's rotation is known to be constant."""
        self.name = settings.display_name
        self.settings = settings  # as at the start
        self.remedy_for_no_stamp = settings.remedy('restamp', 'true')
        self.current: ParentPass | None = None
        self.previous: ParentPass | None = None
        self.latest: StampedRotation | None = None
        self.hinge = Hinge.from_settings(settings)  # of an encoder
        self.count = 0  # of all its rotations
        self.on_growth: list[Callable[[], None]] = []  # one for each child
        self._is_static = is_static
        self._body_frame = settings.body_frame

    @property
    def body_frame(self) -> str:
        """The frame of the parent's body, which is the frame of its children's outputs."""
        if self._body_frame or self.latest is None:
            return self._body_frame
        return self.latest.frame_id if self.latest.frame_turns else self.latest.child_frame

    def configure(self, settings: StreamSettings) -> None:
        self.hinge = Hinge.from_settings(settings)

    def add(self, latest: StampedRotation, ready: list[TimedRotation]) -> None:
        """Take the parent's latest rotation, and the samples that it has made ready for pairing."""
        self.latest = latest
        self.count += 1
        if self._is_static():
            at_all_times = TimedRotation(time_ns=0, pass_number=-1, kind='stuck', rotation=latest)
            self.current = ParentPass(at_all_times, is_static=True)
        else:
            self._extend(ready)
        for tell_child in self.on_growth:
            tell_child()

    def _extend(self, ready: list[TimedRotation]) -> None:
        for sample in ready:
            if sample.has_odd_stamp or sample.rotation.stamp_ns is None:
                continue
            if self.current is not None and self.current.number == sample.pass_number:
                self.current.add(sample)
            else:
                self.previous = self.current
                self.current = ParentPass(sample)
