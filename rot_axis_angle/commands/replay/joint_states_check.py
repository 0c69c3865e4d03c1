"""Checks the node's ~/joint_states, where its content does not depend on the order of arrival."""

from rclpy.qos import DurabilityPolicy, QoSProfile

from ...bags.bag_pipeline import BagPipeline
from ...inputs.stamps import stamp_ns
from ...messages.description import Message
from ...node.message_types import message_class
from ...pipeline.joint_states import RESOLVED_JOINT_STATES_TOPIC, JointStates, JointStatesMerger
from ...pipeline.outputs import ANGLE
from ...pipeline.stream import Stream
from ..export.verdict import Verdict
from ..isolation.probe import Probe
from .output_check import OutputCheck
from .stream_check import QUEUE_DEPTH

_NAME = 'joint_states'
# No diagnostic shows when this output is matched, so the node keeps its first messages.
LATCHED_JOINT_STATES = {
    f'qos_overrides.{RESOLVED_JOINT_STATES_TOPIC}.publisher.durability': 'transient_local'
}


class JointStatesCheck:
    """Expects from the node the messages that the offline streams give."""

    def __init__(self, pipeline: BagPipeline, probe: Probe) -> None:
        self._merger = JointStatesMerger(pipeline.streams)
        self._probe = probe
        self._check = OutputCheck(_NAME)
        self._restamps = any(stream.settings.restamp for stream in self._merger.streams)
        self._obstacle = ''  # to the comparison
        if _moving_topic_count(pipeline, self._merger.streams) > 1:
            self._obstacle = 'the order in which several topics arrive'
        elif any(stream.settings.relative_to for stream in self._merger.streams):
            self._obstacle = 'when a parent releases its children'
        qos = QoSProfile(depth=QUEUE_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._heard = probe.listen(message_class(ANGLE.type_name), RESOLVED_JOINT_STATES_TOPIC, qos)

    def is_matched(self) -> bool:
        return (
            not self._merger.streams
            or self._probe.node.count_publishers(RESOLVED_JOINT_STATES_TOPIC) > 0
        )

    def update(self) -> None:
        """Await the messages that have been completed offline, and check those that have come."""
        for states in self._merger.take_messages():
            if states.stamp_ns is None or self._restamps:
                self._obstacle = self._obstacle or "the node's own clock"
            if not self._obstacle:
                self._check.expect(self._check.expected + 1, states)
        if not self._obstacle:
            for message in self._heard:
                self._check.receive(_as_joint_states(message))
        self._heard.clear()

    def finish(self) -> None:
        self._merger.finish()

    def is_done(self) -> bool:
        self.update()
        return bool(self._obstacle) or not self._check.pending

    def verdicts(self) -> list[Verdict]:
        """Return one, or none if the node has no such output."""
        if not self._merger.streams:
            return []
        if self._obstacle:
            return [Verdict(_NAME, f'not compared, since it depends on {self._obstacle}', [])]
        check = self._check
        score = f'{check.equal} of {check.expected} messages equal the offline result'
        fault = check.fault()
        return [Verdict(_NAME, score, [fault] if fault else [])]


def _as_joint_states(message: Message) -> JointStates:
    stamp = stamp_ns(message.header.stamp)
    return JointStates(tuple(message.name), tuple(message.position), tuple(message.velocity), stamp)


def _moving_topic_count(pipeline: BagPipeline, joints: list[Stream]) -> int:
    """Count the topics of the joints and their parents. The player keeps /tf_static in order."""
    parent_names = {stream.settings.parent for stream in joints}
    parents = [stream for stream in pipeline.streams if stream.settings.name in parent_names]
    topics = {
        recorded
        for stream in (*joints, *parents)
        for input_topic, recorded in pipeline.inputs[stream].items()
        if not input_topic.latched
    }
    return len(topics)
