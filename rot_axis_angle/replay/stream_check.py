"""Checks the node's outputs and counters for one stream."""

from math import remainder, tau

from ..core.quaternion import AxisAngleTuple
from ..inputs.stamps import stamp_ns
from ..isolation.probe import Probe
from ..node.message_types import message_class
from ..pipeline.outputs import AXIS, AXIS_ANGLE
from ..pipeline.samples import Outcome, TrackedSample
from ..pipeline.stream import Stream
from .output_check import OutputCheck
from .verdict import Verdict

CHECKED_OUTPUTS = {AXIS_ANGLE.topic, AXIS.topic}
# No more inputs than this are ever unconfirmed, so no queue of this depth overflows.
QUEUE_DEPTH = 2000
_MAX_AWAITED_OUTPUTS = 64


class StreamCheck:
    def __init__(self, stream: Stream, probe: Probe) -> None:
        """`stream` is the offline one, which gets each message before the node does."""
        self._stream, self._probe = stream, probe
        self.name = name = stream.settings.name
        self._arrays, self._axes = (
            probe.listen(message_class(output.type_name), f'{name}/{output.topic}')
            for output in (AXIS_ANGLE, AXIS)
        )
        self._values = OutputCheck(AXIS_ANGLE.topic, self._is_equal)
        self._headers = OutputCheck(AXIS.topic)
        self._is_stamped = False  # if not, the node stamps the output with its own clock

    @property
    def _sent(self) -> int:
        return self._stream.received

    def expect(self, outcome: Outcome) -> None:
        if isinstance(outcome, TrackedSample):
            x, y, z, _ = outcome.axis_angle
            self._is_stamped = outcome.stamp_ns is not None and not self._stream.settings.restamp
            stamp = outcome.stamp_ns if self._is_stamped else None
            self._values.expect(self._sent, outcome.axis_angle)
            self._headers.expect(self._sent, ((x, y, z), stamp, outcome.frame_id))

    def has_room(self) -> bool:
        # Skipped and refused inputs have no output, so only the node's counters confirm those.
        return self._awaited() < _MAX_AWAITED_OUTPUTS and (
            self._sent - self._values.confirmed < QUEUE_DEPTH
            or self._sent - self._counted() < QUEUE_DEPTH
        )

    def is_done(self) -> bool:
        return not self._awaited() and self._counted() >= self._sent

    def verdict(self) -> Verdict:
        values = self._values
        faults = [values.fault(), self._headers.fault()]
        if self._counted() != self._sent:
            faults.append(f'the node counted {self._counted()} of {self._sent} inputs')
        score = f'{values.equal} of {values.expected} outputs equal the offline result'
        return Verdict(self.name, score, [fault for fault in faults if fault])

    def _is_equal(self, expected: AxisAngleTuple, got: AxisAngleTuple) -> bool:
        if self._is_stamped or not self._stream.settings.max_gap:
            return expected == got
        # The node sees other gaps than the recorder did, so it may count other turns.
        return expected[:3] == got[:3] and abs(remainder(expected[3] - got[3], tau)) < 1e-9

    def _awaited(self) -> int:
        """Check the outputs that have arrived, and return how many are still missing."""
        for message in self._arrays:
            self._values.receive(tuple(message.data))
        for message in self._axes:
            axis, header = message.vector, message.header
            stamp = stamp_ns(header.stamp) if self._is_stamped else None
            self._headers.receive(((axis.x, axis.y, axis.z), stamp, header.frame_id))
        self._arrays.clear()
        self._axes.clear()
        return max(len(self._values.pending), len(self._headers.pending))

    def _counted(self) -> int:
        status = self._probe.status(self.name)
        return sum(int(status.get(counter, 0)) for counter in ('converted', 'skipped', 'refused'))
