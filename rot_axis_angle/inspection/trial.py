"""Runs the real pipeline over a recording with some settings, and judges the result."""

import math

import numpy as np

from ..core.batch import distances
from ..core.validation import Floats
from ..inputs.field_input import FieldInput
from ..inputs.interface import StampedRotation
from ..pipeline.samples import TrackedSample
from ..pipeline.stream import Stream
from ..settings.table import StreamSettings
from .rotation_log import Block, RotationLog
from .steps import Steps

# A refused sample counts as much as a jump of this many radians that is left in the output.
_REFUSAL_COST = 0.01


class Trial:
    def __init__(
        self, log: RotationLog, steps: Steps, settings: dict[str, object], start: int = 0
    ) -> None:
        """The samples before `start` are left out."""
        self.settings = settings
        full = StreamSettings('trial', 'flags').changed(settings)
        self.stream = Stream(full, FieldInput(full))
        self.lowest, self.highest = math.inf, -math.inf  # of the angle
        self.jumps = 0
        self._steps, self._jump_sizes = steps, 0.0
        # For the latest input and the latest output: time, allowance so far, and x, y, z, w.
        self._input = self._output = np.empty((6, 0))
        excerpts = [
            self._run(block)[:, :: log.excerpt_stride].copy() for block in log.blocks(start)
        ]
        self.excerpt = np.hstack(excerpts)  # of the accepted rotations

    @property
    def cost(self) -> float:
        return self._jump_sizes + _REFUSAL_COST * self.stream.refused.total()

    @property
    def has_jumps(self) -> bool:
        return self._jump_sizes > 0

    def _run(self, block: Block) -> Floats:
        stream, times = self.stream, block.times(self.stream.settings.restamp)
        times_ns = (times * 1e9).astype(np.int64).tolist()
        for time_ns, xyzw in zip(times_ns, zip(*block.xyzw.tolist(), strict=True), strict=True):
            stream.add(StampedRotation(xyzw, time_ns, '', 0.0, False), None, False)
        accepted = [type(each) is TrackedSample for each in stream.outcomes]
        angles = [each.axis_angle[3] for each in stream.outcomes if type(each) is TrackedSample]
        stream.outcomes.clear()
        self.lowest, self.highest = min([self.lowest, *angles]), max([self.highest, *angles])

        last_time, allowed = self._input[:2, 0] if self._input.size else (times[0], 0.0)
        allowances = np.minimum(self._steps.allowance(np.diff(times, prepend=last_time)), math.pi)
        inputs = np.vstack((times, allowed + np.cumsum(allowances), block.xyzw))
        outputs = np.hstack((self._output, inputs[:, accepted]))
        self._input, self._output = inputs[:, -1:], outputs[:, -1:]
        if outputs.shape[1] > 1:
            self._count_jumps(outputs)
        return block.xyzw[:, accepted]

    def _count_jumps(self, outputs: Floats) -> None:
        steps, (seconds, allowance) = self._steps, np.diff(outputs[:2])
        sizes = distances(outputs[2:, :-1], outputs[2:, 1:])
        is_jump = sizes > steps.max_step + allowance
        # The body may have moved while samples were refused. Such a step counts half.
        is_certain = is_jump & (sizes > steps.max_step + steps.fastest * seconds / steps.period)
        self._jump_sizes += (sizes[is_jump].sum() + sizes[is_certain].sum()) / 2
        self.jumps += int(is_certain.sum())
