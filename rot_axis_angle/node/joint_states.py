"""Publishes ~/joint_states."""

from collections import Counter

from rclpy.node import Node

from ..core.errors import UserError
from ..pipeline.joint_states import JOINT_STATES_TOPIC, JointStatesMerger, joint_states_serializer
from ..pipeline.outputs import ANGLE
from ..pipeline.pairing import MAX_WAIT_NS
from .message_types import installed_type, message_class
from .qos import Endpoints
from .rclpy_internals import raw_sender


class JointStatesPublisher:
    """Sends the messages that a merger has completed."""

    def __init__(
        self, node: Node, endpoints: Endpoints, merger: JointStatesMerger, input_topics: set[str]
    ) -> None:
        """`input_topics` are the resolved input topics of all streams."""
        self.topic: str = node.resolve_topic_name(JOINT_STATES_TOPIC)
        self.unsent: Counter[str] = Counter()  # as in StreamPublishers
        if self.topic in input_topics:
            raise UserError(
                f'{JOINT_STATES_TOPIC} is remapped to {self.topic}, which a stream reads; give '
                'the input or the output another name'
            )
        all_settings = (stream.settings for stream in merger.streams)
        deepest = max(all_settings, key=lambda settings: settings.queue_depth)
        publisher = endpoints.publisher(message_class(ANGLE.type_name), JOINT_STATES_TOPIC, deepest)
        self._send = raw_sender(publisher)
        self._serialize = joint_states_serializer(installed_type(ANGLE.type_name))
        self._merger = merger
        self._clock = node.get_clock()

    def publish(self) -> None:
        for states in self._merger.take_messages():
            now_ns = self._clock.now().nanoseconds if states.stamp_ns is None else 0
            try:
                self._send(self._serialize(states, now_ns))
            except RuntimeError:  # as in `try_publish`
                self.unsent[self.topic] += 1

    def end_long_wait(self, silent_seconds: float) -> None:
        """Send an incomplete cycle once all the joints' inputs have long been silent."""
        if silent_seconds > MAX_WAIT_NS / 1e9:
            self._merger.finish()
        self.publish()
