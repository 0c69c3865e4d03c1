"""Checks the node's outputs and counters for one stream."""

from collections.abc import Callable
from math import remainder, tau
from typing import NamedTuple

from ...core.quaternion import AxisAngleTuple
from ...inputs.stamps import stamp_ns
from ...messages.description import Message
from ...node.message_types import message_class
from ...pipeline.outputs import ANGLE, ANGULAR_VELOCITY, AXIS, AXIS_ANGLE, Output
from ...pipeline.samples import Outcome, TrackedSample
from ...pipeline.stream import Stream
from ..export.verdict import Verdict
from ..isolation.probe import Probe
from .output_check import OutputCheck

# No more inputs than this are ever unconfirmed, so no queue of this depth overflows.
QUEUE_DEPTH = 2000
_MAX_AWAITED_OUTPUTS = 64


class _Heard(NamedTuple):
    messages: list[Message]
    read: Callable[[Message], object]
    check: OutputCheck


class StreamCheck:
    def __init__(self, stream: Stream, probe: Probe) -> None:
        """`stream` is the offline one, which gets each message before the node does."""
        self._stream, self._probe = stream, probe
        self.name = stream.settings.name
        self.outputs: dict[str, _Heard] = {}
        self._is_stamped = False  # if not, the node goes by its own clock
        self._values = self._listen(
            AXIS_ANGLE, lambda each: tuple(each.data), OutputCheck(AXIS_ANGLE.topic, self._is_equal)
        )
        self._axes = self._listen(AXIS, self._stamped_vector)
        if stream.settings.velocity:
            self._rates = self._listen(ANGLE, lambda each: tuple(each.velocity))
            self._angular_velocities = self._listen(ANGULAR_VELOCITY, self._stamped_vector)

    @property
    def _sent(self) -> int:
        return self._stream.received

    def expect(self, sample: Outcome) -> None:
        if not isinstance(sample, TrackedSample):
            return
        settings, velocity = self._stream.settings, sample.velocity
        self._is_stamped = sample.stamp_ns is not None and not settings.restamp
        stamp = sample.stamp_ns if self._is_stamped else None
        self._values.expect(self._sent, sample.axis_angle)
        self._axes.expect(self._sent, (sample.axis_angle[:3], stamp, sample.frame_id))
        if settings.velocity and self._is_stamped:
            self._rates.expect(self._sent, velocity[:1] if velocity else ())
            if velocity:
                frame_id = settings.body_frame or sample.frame_id
                self._angular_velocities.expect(self._sent, (velocity[1:], stamp, frame_id))

    def has_room(self) -> bool:
        # Skipped and refused inputs have no output, so only the node's counters confirm those.
        return self.awaited() < _MAX_AWAITED_OUTPUTS and (
            self._sent - self._values.confirmed < QUEUE_DEPTH
            or self._sent - self._counted() < QUEUE_DEPTH
        )

    def is_done(self) -> bool:
        return not self.awaited() and self._counted() >= self._sent

    def awaited(self) -> int:
        """Check the outputs that have arrived, and return how many are still missing."""
        for topic, (messages, read, check) in self.outputs.items():
            if self._is_stamped or topic in (AXIS_ANGLE.topic, AXIS.topic):
                for message in messages:
                    check.receive(read(message))
            messages.clear()
        return max(len(each.check.pending) for each in self.outputs.values())

    def verdict(self) -> Verdict:
        faults = [each.check.fault() for each in self.outputs.values()]
        if self._counted() != self._sent:
            faults.append(f'the node counted {self._counted()} of {self._sent} inputs')
        score = f'{self._values.equal} of {self._values.expected} outputs equal the offline result'
        return Verdict(self.name, score, [fault for fault in faults if fault])

    def _listen(
        self, output: Output, read: Callable[[Message], object], check: OutputCheck | None = None
    ) -> OutputCheck:
        messages = self._probe.listen(
            message_class(output.type_name), f'{self.name}/{output.topic}'
        )
        self.outputs[output.topic] = heard = _Heard(
            messages, read, check or OutputCheck(output.topic)
        )
        return heard.check

    def _stamped_vector(self, message: Message) -> object:
        vector, header = message.vector, message.header
        stamp = stamp_ns(header.stamp) if self._is_stamped else None
        return (vector.x, vector.y, vector.z), stamp, header.frame_id

    def _is_equal(self, expected: AxisAngleTuple, got: AxisAngleTuple) -> bool:
        if self._is_stamped or not self._stream.settings.max_gap:
            return expected == got
        # The node sees other gaps than the recorder did, so it may count other turns.
        return expected[:3] == got[:3] and abs(remainder(expected[3] - got[3], tau)) < 1e-9

    def _counted(self) -> int:
        status = self._probe.status(self.name)
        return sum(int(status.get(counter, 0)) for counter in ('converted', 'skipped', 'refused'))
