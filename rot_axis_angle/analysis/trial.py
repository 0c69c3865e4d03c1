"""Runs the real pipeline over a recording with some settings, and judges the result."""

import math

import numpy as np

from ..core.validation import Floats
from ..inputs.field_input import FieldInput
from ..inputs.interface import StampedRotation
from ..pipeline.samples import TrackedSample
from ..pipeline.stream import Stream
from ..settings.table import StreamSettings
from ..tracking.clock import Clock
from .rotation_log import Block, RotationLog

# A refused sample counts as much as a jump of this many radians that is left in the output.
_REFUSAL_COST = 0.01


class Trial:
    def __init__(self, log: RotationLog, settings: dict[str, object], start: int = 0) -> None:
        """The samples before `start` are left out."""
        self.settings = settings
        full = StreamSettings('trial', 'flags').changed(settings)
        self.stream = Stream(full, FieldInput(full))
        self.lowest, self.highest = math.inf, -math.inf  # of the angle
        self.reach = np.zeros(2)  # the most seconds and the most radians between two gaps
        self._clock, self._stretch = Clock(), np.empty((0, 2))
        excerpts = [
            self._run(block)[:, :: log.excerpt_stride].copy() for block in log.blocks(start)
        ]
        self.stream.flush()
        self.excerpt = np.hstack(excerpts)  # of the accepted rotations

    @property
    def cost(self) -> float:
        return self.stream.jumps.radians + _REFUSAL_COST * self.stream.refused.total()

    @property
    def has_jumps(self) -> bool:
        return self.stream.jumps.count > 0

    def _run(self, block: Block) -> Floats:
        stream, times_ns = self.stream, block.times_ns(self.stream.settings.restamp)
        for time_ns, xyzw in zip(times_ns, zip(*block.xyzw.tolist(), strict=True), strict=True):
            stream.add(StampedRotation(xyzw, time_ns))
        accepted = [type(each) is TrackedSample for each in stream.outcomes]
        angles = [each.axis_angle[3] for each in stream.outcomes if type(each) is TrackedSample]
        stream.outcomes.clear()
        self.lowest, self.highest = min([self.lowest, *angles]), max([self.highest, *angles])

        rows = np.column_stack((np.array(times_ns)[accepted] / 1e9, angles))
        first, *others = np.split(rows, np.flatnonzero(self._clock.find_gaps(rows[:, 0])))
        for stretch in filter(len, (np.vstack((self._stretch, first)), *others)):
            self._stretch = np.array((stretch.min(axis=0), stretch.max(axis=0)))
            self.reach = np.maximum(self.reach, np.ptp(stretch, axis=0))
        return block.xyzw[:, accepted]
