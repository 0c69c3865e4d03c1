"""What the node does with a stream's outcomes: publish them, or warn."""

import math
from time import monotonic

from rclpy.node import Node

from ..core.errors import InvalidRotation
from ..pipeline.outputs import QUATERNION, outputs_of
from ..pipeline.pairing import MAX_WAIT_NS
from ..pipeline.samples import TrackedSample
from ..pipeline.stream import Stream
from .publishers import StreamPublishers
from .qos import Endpoints

_WARNING_PERIOD = 5.0


class StreamHandler:
    def __init__(self, node: Node, endpoints: Endpoints, stream: Stream, inputs: set[str]) -> None:
        """`inputs` are the resolved input topics of all streams."""
        self.stream = stream
        # A stream named imu may well read a driver's imu/quaternion.
        is_taken = node.resolve_topic_name(f'{stream.settings.name}/{QUATERNION.topic}') in inputs
        outputs = [
            each for each in outputs_of(stream.settings) if not (each is QUATERNION and is_taken)
        ]
        self.publishers = StreamPublishers(endpoints, node.get_clock(), stream.settings, outputs)
        self.topic: str = node.resolve_topic_name(stream.input.topics[0].name)
        self.children: list[StreamHandler] = []
        self.type_problem = ''  # why the publisher's type cannot be read
        self.received_at: float | None = None
        self.last_sample: TrackedSample | None = None
        self._logger = node.get_logger()
        self._warned_at: dict[str, float] = {}
        for topic in self.publishers.keeping_all():
            self._logger.warning(
                f'{topic} has the history keep_all, so a subscriber that stops reading will hold '
                'up the whole node, on Cyclone DDS without limit; use keep_last with a large depth'
            )

    def handle_messages(self) -> None:
        self.received_at = monotonic()
        self._handle_outcomes()
        for child in self.children:
            child._handle_outcomes()

    def end_long_wait(self) -> None:
        """A wait for the parent is measured on the stamps, which a silent input does not give."""
        if self.received_at is not None and monotonic() - self.received_at > MAX_WAIT_NS / 1e9:
            self.stream.flush()
            self._handle_outcomes()

    def _handle_outcomes(self) -> None:
        samples, outcomes, self.stream.outcomes = [], self.stream.outcomes, []
        for outcome in outcomes:
            if type(outcome) is TrackedSample:
                samples.append(outcome)
            elif isinstance(outcome, InvalidRotation) and self.may_warn(outcome.cause):
                count = self.stream.refused[outcome.cause]
                self.warn(f'dropped a message ({count} so far): {outcome}')
        if samples:
            self.last_sample = samples[-1]
            self.publishers.publish(samples)

    def warn(self, text: str) -> None:
        self._logger.warning(f'{self.topic}: {text}')

    def may_warn(self, cause: str, once: bool = False) -> bool:
        """Return True for each cause at most once a period, or only once."""
        # rclpy throttles by source line, which would let one stream silence another.
        now = monotonic()
        if now - self._warned_at.get(cause, -math.inf) < (math.inf if once else _WARNING_PERIOD):
            return False
        self._warned_at[cause] = now
        return True
