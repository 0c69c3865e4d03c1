"""Checks the node's outputs and counters for one stream."""

from collections.abc import Callable
from math import remainder, tau
from typing import NamedTuple

from ...core.quaternion import AxisAngleTuple, Vector
from ...inputs.stamps import stamp_ns
from ...messages.description import Message
from ...node.message_types import message_class
from ...pipeline.outputs import ANGLE, ANGULAR_VELOCITY, AXIS, AXIS_ANGLE, EULER, Output
from ...pipeline.samples import Outcome, TrackedSample
from ...pipeline.stream import Stream
from ..export.verdict import Verdict
from ..isolation.probe import Probe
from .output_check import OutputCheck
from .rosbag2_check import received_count

# No more inputs than this are ever unconfirmed, so no queue of this depth overflows.
QUEUE_DEPTH = 2000
# The player sends nothing more while this many messages of one output are still to come.
_MAX_AWAITED_OUTPUTS = 64
# Angles that differ by whole turns are equal within this, which allows for the rounding.
_WHOLE_TURN_TOLERANCE_RAD = 1e-9

_StampedVector = tuple[Vector, int | None, str]  # with its stamp and its frame


class _HeardOutput(NamedTuple):
    """One output topic of the node."""

    messages: list[Message]  # the probe adds to it
    read: Callable[[Message], object]  # gives the values to compare
    check: OutputCheck


class StreamCheck:
    """Expects from the node what the same stream gave offline, and tells how far behind it is."""

    def __init__(self, stream: Stream, probe: Probe) -> None:
        """`stream` is the offline one, which gets each message before the node does."""
        self.name = stream.settings.name
        self.outputs: dict[str, _HeardOutput] = {}
        self._stream = stream
        self._probe = probe
        # If it is not, the node goes by its own clock, and stamps and velocities cannot be checked.
        self._is_stamped = False

        self._axis_angles = OutputCheck(AXIS_ANGLE.topic, self._is_same_axis_angle)
        self._axes = OutputCheck(AXIS.topic, self._has_same_axis)
        self._rates = OutputCheck(ANGLE.topic)
        self._angular_velocities = OutputCheck(ANGULAR_VELOCITY.topic)
        self._euler_angles = OutputCheck(EULER.topic, self._has_same_euler_angles)
        self._listen(AXIS_ANGLE, self._axis_angles, lambda array: tuple(array.data))
        self._listen(AXIS, self._axes, self._read_stamped_vector)
        if stream.settings.euler_order:
            self._listen(EULER, self._euler_angles, self._read_stamped_vector)
        if stream.settings.velocity:
            self._listen(ANGLE, self._rates, lambda joint_state: tuple(joint_state.velocity))
            self._listen(ANGULAR_VELOCITY, self._angular_velocities, self._read_stamped_vector)

    def expect(self, sample: Outcome) -> None:
        """Await the messages that the node should publish for an offline outcome."""
        if not isinstance(sample, TrackedSample):
            return
        settings = self._stream.settings
        self._is_stamped = sample.stamp_ns is not None and not settings.restamp
        stamp = sample.stamp_ns if self._is_stamped else None
        input_number = self._sent()
        x, y, z, _ = sample.axis_angle
        self._axis_angles.expect(input_number, sample.axis_angle)
        self._axes.expect(input_number, ((x, y, z), stamp, sample.frame_id))
        if sample.euler_angles is not None:
            self._euler_angles.expect(input_number, (sample.euler_angles, stamp, sample.frame_id))

        if not (settings.velocity and self._is_stamped):
            return
        if sample.velocity is None:
            self._rates.expect(input_number, ())
            return
        rate, *angular_velocity = sample.velocity
        frame_id = settings.body_frame or sample.frame_id
        self._rates.expect(input_number, (rate,))
        self._angular_velocities.expect(input_number, (tuple(angular_velocity), stamp, frame_id))

    def has_room(self) -> bool:
        """Tell whether one more input can be sent with no risk that a queue overflows."""
        if self.awaited() >= _MAX_AWAITED_OUTPUTS:
            return False
        if self._sent() - self._axis_angles.confirmed < QUEUE_DEPTH:
            return True
        # Skipped and refused inputs have no output, so only the node's counters confirm those.
        return self._sent() - self._counted() < QUEUE_DEPTH

    def is_done(self) -> bool:
        """Tell whether the node has answered and counted every input so far."""
        return self.awaited() == 0 and self._counted() >= self._sent()

    def awaited(self) -> int:
        """Check the messages that have arrived, and return the most that any output still owes."""
        for topic, output in self.outputs.items():
            is_velocity = topic in (ANGLE.topic, ANGULAR_VELOCITY.topic)
            if self._is_stamped or not is_velocity:
                for message in output.messages:
                    output.check.receive(output.read(message))
            output.messages.clear()
        return max(len(output.check.pending) for output in self.outputs.values())

    def verdict(self) -> Verdict:
        faults = [output.check.fault() for output in self.outputs.values()]
        if self._counted() != self._sent():
            faults.append(f'the node counted {self._counted()} of {self._sent()} inputs')
        check = self._axis_angles
        score = f'{check.equal} of {check.expected} outputs equal the offline result'
        if check.expected and not self._is_stamped:
            score += f'; not compared, since the node goes by its own clock: {self._left_out()}'
        if self._stream.settings.goal:
            score += '; not checked: a latched goal, and how soon a goal takes effect'
        return Verdict(self.name, score, [fault for fault in faults if fault])

    def _left_out(self) -> str:
        """Name what depends on the times of arrival."""
        settings = self._stream.settings
        names = ['stamps']
        if settings.velocity:
            names.append('velocities')
        if settings.max_gap:
            names.append('whole turns')
        if settings.marker_normal:
            names.append("the marker's rotations")
        return ', '.join(names)

    def _listen(
        self, output: Output, check: OutputCheck, read: Callable[[Message], object]
    ) -> None:
        topic = f'{self.name}/{output.topic}'
        messages = self._probe.listen(message_class(output.type_name), topic)
        self.outputs[output.topic] = _HeardOutput(messages, read, check)

    def _read_stamped_vector(self, message: Message) -> _StampedVector:
        vector = message.vector
        stamp = stamp_ns(message.header.stamp) if self._is_stamped else None
        return (vector.x, vector.y, vector.z), stamp, message.header.frame_id

    def _is_same_axis_angle(self, expected: AxisAngleTuple, got: AxisAngleTuple) -> bool:
        *expected_axis, expected_angle = expected
        *axis, angle = got
        is_same_axis = axis == expected_axis or self._may_take_other_pose
        return is_same_axis and self._is_same_angle(expected_angle, angle)

    @property
    def _may_take_other_pose(self) -> bool:
        """Whether a marker's repair sees other intervals in the node than it did offline."""
        return bool(self._stream.settings.marker_normal) and not self._is_stamped

    def _has_same_axis(self, expected: _StampedVector, got: _StampedVector) -> bool:
        expected_axis, *expected_header = expected
        axis, *header = got
        return header == expected_header and (axis == expected_axis or self._may_take_other_pose)

    def _has_same_euler_angles(self, expected: _StampedVector, got: _StampedVector) -> bool:
        expected_angles, *expected_header = expected
        angles, *header = got
        return header == expected_header and all(map(self._is_same_angle, expected_angles, angles))

    def _is_same_angle(self, expected: float, got: float) -> bool:
        if self._may_take_other_pose:
            return True
        if self._is_stamped or not self._stream.settings.max_gap:
            return expected == got
        # The node sees other gaps than the recorder did, so it may count other turns.
        return abs(remainder(expected - got, tau)) < _WHOLE_TURN_TOLERANCE_RAD

    def _sent(self) -> int:
        """Return how many inputs have had their outcome offline."""
        return self._stream.report.received

    def _counted(self) -> int:
        """Return how many inputs have had their outcome in the node, by its latest diagnostics."""
        return received_count(self._probe.status(self.name))
