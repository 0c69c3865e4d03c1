"""What the node does with a stream's outcomes: publish the samples, and warn of the refusals."""

import math
from collections import Counter
from time import monotonic

from rclpy.node import Node

from ..core.errors import InvalidRotation, refusal_for
from ..pipeline.outputs import QUATERNION, Output, outputs_of
from ..pipeline.pairing import MAX_WAIT_NS
from ..pipeline.samples import TrackedSample
from ..pipeline.stream import Stream
from ..settings.table import StreamSettings
from .cadence import Cadence
from .joint_states import JointStatesPublisher
from .publishers import StreamPublishers
from .qos import Endpoints

# The log has each kind of a stream's warnings at most once in this time.
_WARNING_PERIOD_SECONDS = 5.0


class StreamHandler:
    """The ROS side of one stream: its publishers and its warnings in the log."""

    def __init__(
        self, node: Node, endpoints: Endpoints, stream: Stream, input_topics: set[str]
    ) -> None:
        """`input_topics` are the resolved input topics of all streams."""
        outputs = _outputs_to_publish(node, stream.settings, input_topics)
        self.stream = stream
        self.publishers = StreamPublishers(endpoints, node.get_clock(), stream.settings, outputs)
        self.topic: str = node.resolve_topic_name(stream.input.topics[0].name)
        self.children: list[StreamHandler] = []  # of the streams that are relative_to this one
        self.joint_states: JointStatesPublisher | None = None  # if this stream is part of it
        self.type_problem = ''  # why the publisher's type cannot be read
        self.received_at: float | None = None  # the latest message's time, on `monotonic`
        self.cadence = Cadence()
        self.last_sample: TrackedSample | None = None
        self._logger = node.get_logger()
        self._warned_at: dict[str, float] = {}  # by cause
        for topic in self.publishers.topics_with_keep_all():
            self._logger.warning(
                f'{topic} has the history keep_all, so a subscriber that stops reading will hold '
                'up the whole node, on Cyclone DDS without limit; use keep_last with a large depth'
            )

    def handle_messages(self) -> None:
        """Publish what the stream has made of the messages that it was just given."""
        self.received_at = monotonic()
        self.cadence.observe(self.received_at)
        self._handle_outcomes()
        # A parent's message can release the samples of children that were waiting for it.
        for child in self.children:
            child._handle_outcomes()

    def change_type(self, type_name: str) -> None:
        """Start the stream afresh, since another type means another publisher."""
        if self.last_sample is not None:
            self.warn(f"the type has changed to {type_name}, which cleared the stream's memory")
        self.stream.change_sensor()

    def end_long_wait(self) -> None:
        """Release the samples that the stream holds back, if its input has fallen silent.

        The stream measures a wait for its parent on the stamps, which a silent input does not give.
        """
        if self.received_at is None:
            return
        if monotonic() - self.received_at > MAX_WAIT_NS / 1e9:
            self.stream.flush()
            self._handle_outcomes()

    def _handle_outcomes(self) -> None:
        outcomes = self.stream.outcomes
        self.stream.outcomes = []
        samples = []
        for outcome in outcomes:
            if type(outcome) is TrackedSample:
                samples.append(outcome)
            elif isinstance(outcome, InvalidRotation):
                self._log_refusal(outcome)
        if samples:
            self.last_sample = samples[-1]
            try:
                self.publishers.publish(samples)
            except Exception as error:
                self.report_failure(error)
        if self.joint_states is not None:
            self.joint_states.publish()

    def unsent(self) -> Counter[str]:
        """Return the outputs that the middleware has refused, by resolved topic."""
        if self.joint_states is None:
            return self.publishers.unsent
        return self.publishers.unsent + self.joint_states.unsent

    def report_failure(self, error: Exception) -> InvalidRotation:
        """Count and log an unexpected exception, so that it need not stop the other streams."""
        refusal = refusal_for(error)
        self.stream.report.count_refusal(refusal)
        self._log_refusal(refusal)
        return refusal

    def _log_refusal(self, refusal: InvalidRotation) -> None:
        if self.may_warn(refusal.cause):
            count = self.stream.report.refused[refusal.cause]
            self.warn(f'dropped a message ({count} so far): {refusal}')

    def warn(self, text: str) -> None:
        """Log a warning under the name of the input topic."""
        self._logger.warning(f'{self.topic}: {text}')

    def may_warn(self, cause: str, *, once: bool = False) -> bool:
        """Throttle the log: return True for each cause at most once a period, or only once.

        rclpy throttles by source line, which would let one stream silence another.
        """
        now = monotonic()
        period = math.inf if once else _WARNING_PERIOD_SECONDS
        if cause in self._warned_at and now - self._warned_at[cause] < period:
            return False
        self._warned_at[cause] = now
        return True


def _outputs_to_publish(
    node: Node, settings: StreamSettings, input_topics: set[str]
) -> list[Output]:
    """Return the stream's outputs, without the quaternion if its topic is one of the inputs.

    A stream named imu may well read a driver's imu/quaternion.
    """
    outputs = outputs_of(settings)
    if node.resolve_topic_name(f'{settings.name}/{QUATERNION.topic}') in input_topics:
        return [output for output in outputs if output is not QUATERNION]
    return outputs
