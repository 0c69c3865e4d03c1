"""Tries settings on a recording by running the real pipeline over it, and judges the result."""

import math

import numpy as np

from ...core.validation import Floats
from ...inputs.field_input import FieldInput
from ...inputs.interface import StampedRotation
from ...pipeline.samples import TrackedSample
from ...pipeline.wiring import create_streams
from ...settings.table import StreamSettings
from ...tracking.clock import Clock
from ..rotation_log import Block, RotationLog
from .choices import Settings

# A refused sample costs as much as a jump of this many radians that is left in the output.
_REFUSAL_COST = 0.01


class Trial:
    """One run of a stream over a recording. Of two trials, the one with the lower `cost` is better.

    `report` has the counts and the advice that the node would have given with `settings`.
    """

    def __init__(self, log: RotationLog, settings: Settings, start: int = 0) -> None:
        """Run the stream over the samples from the number `start` on."""
        self.settings = settings
        stream_settings = StreamSettings('trial', 'flags').changed(settings)
        (self.stream,) = create_streams([stream_settings])
        assert isinstance(self.stream.input, FieldInput)
        self.stream.input.has_separate_position = log.may_be_marker  # for the advice
        self.report = self.stream.report
        self.lowest_angle = math.inf  # in the output
        self.highest_angle = -math.inf
        self.angles: list[Floats] = []  # for each block, if the log keeps them; NaN for a refusal
        self._keeps_angles = log.keeps_angles
        self.stretches = Stretches()
        self.most_refused_in_a_row = 0
        self._refused_in_a_row = 0  # at the end of the latest block

        excerpts = []
        for block in log.blocks(start):
            accepted_xyzw = self._run(block)
            excerpts.append(log.thinned(accepted_xyzw))
        self.stream.flush()
        self.excerpt = np.hstack(excerpts)  # (4, N) of the rotations that the stream accepted

    @property
    def cost(self) -> float:
        """The radians of all jumps that are left in the output, plus a little for each refusal.

        A wild sample that is 1 rad off costs 2 if it passes, for the jump there and the jump back,
        and 0.01 if it is refused. So a limit that removes it may refuse nearly 200 good samples.
        """
        return self.report.jumps.tally().radians + _REFUSAL_COST * self.report.refused.total()

    @property
    def has_jumps(self) -> bool:
        return self.report.jumps.tally().jumps > 0

    @property
    def largest_angle(self) -> float:
        """The output's furthest distance from zero."""
        return max(-self.lowest_angle, self.highest_angle)

    def _run(self, block: Block) -> Floats:
        """Give a block to the stream, note its angles, and return the rotations it accepted."""
        stream = self.stream
        times_ns = block.times_ns(stream.settings.restamp)
        for xyzw, time_ns in zip(block.quaternions(), times_ns, strict=True):
            stream.add(StampedRotation(xyzw, time_ns))

        # With no parent to wait for, each sample has had its outcome at once.
        is_accepted = [type(each) is TrackedSample for each in stream.outcomes]
        angles = [each.axis_angle[3] for each in stream.outcomes if type(each) is TrackedSample]
        stream.outcomes.clear()

        self.lowest_angle = min([self.lowest_angle, *angles])
        self.highest_angle = max([self.highest_angle, *angles])
        if self._keeps_angles:
            self.angles.append(np.full(len(is_accepted), np.nan))
            self.angles[-1][is_accepted] = angles
        self._count_refused_in_a_row(is_accepted)
        self.stretches.add(np.array(times_ns)[is_accepted] / 1e9, angles)
        return block.xyzw[:, is_accepted]

    def _count_refused_in_a_row(self, is_accepted: list[bool]) -> None:
        """Measure the runs between the accepted samples. The first goes on from the last block."""
        last_accepted = -1 - self._refused_in_a_row
        bounds = np.concatenate(([last_accepted], np.flatnonzero(is_accepted), [len(is_accepted)]))
        runs = np.diff(bounds) - 1
        self._refused_in_a_row = int(runs[-1])
        self.most_refused_in_a_row = max(self.most_refused_in_a_row, int(runs.max()))


class Stretches:
    """How long, and through how wide an angle, the body was seen with no gap."""

    def __init__(self) -> None:
        self.most_seconds = 0.0
        self.most_radians = 0.0
        self._clock = Clock()
        # The least and the greatest time and angle of the stretch that the next samples continue.
        self._bounds = np.empty((0, 2))

    def add(self, times: Floats, angles: list[float]) -> None:
        """Take the next samples of the output."""
        gaps = np.flatnonzero(self._clock.find_gaps(times))
        before_gaps, *after_gaps = np.split(np.column_stack((times, angles)), gaps)
        continued = np.vstack((self._bounds, before_gaps))
        for stretch in (continued, *after_gaps):
            if not len(stretch):
                continue
            self._bounds = np.array((stretch.min(axis=0), stretch.max(axis=0)))
            seconds, radians = np.ptp(stretch, axis=0)
            self.most_seconds = max(self.most_seconds, seconds)
            self.most_radians = max(self.most_radians, radians)
