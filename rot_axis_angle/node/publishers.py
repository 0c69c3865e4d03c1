"""Publishes a stream's samples on its output topics, where the path of a message ends."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import repeat

from rclpy.clock import Clock
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, HistoryPolicy

from ..pipeline.outputs import Output, output_serializer
from ..pipeline.samples import TrackedSample
from ..settings.table import StreamSettings
from .message_types import installed_type, message_class
from .qos import Endpoints
from .rclpy_internals import raw_sender, subscription_counter

# Stands in for the clock's stamps where the samples have their own, or the message has no header.
_UNUSED_STAMPS = repeat(0)


class _OutputPublisher:
    """The publisher of one output, with the functions that each sample needs."""

    def __init__(self, endpoints: Endpoints, output: Output, settings: StreamSettings) -> None:
        self.name = output.topic  # such as axis_angle
        self.publisher = endpoints.publisher(
            message_class(output.type_name), f'{settings.name}/{output.topic}', settings
        )
        self.topic: str = self.publisher.topic_name  # resolved, such as /vision/axis_angle
        message_type = installed_type(output.type_name)
        self.has_header = message_type.has_header
        self.serialize = output_serializer(output, message_type, settings)

        self.publish_raw = raw_sender(self.publisher)
        self.is_wanted = subscription_counter(self.publisher)
        if self.publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
            self.is_wanted = lambda: True  # a subscriber may come later


class StreamPublishers:
    """The publishers of one stream."""

    def __init__(
        self,
        endpoints: Endpoints,
        clock: Clock,
        settings: StreamSettings,
        outputs: Iterable[Output],
    ) -> None:
        self.unsent: Counter[str] = Counter()  # what the middleware refused, by resolved topic
        self._clock = clock
        self._outputs = [_OutputPublisher(endpoints, output, settings) for output in outputs]

    def publish(self, samples: Sequence[TrackedSample]) -> None:
        """Serialize and publish the samples on each output that has a subscriber or is latched."""
        clock_stamps: list[int] = []  # for samples that have no stamp, the same in every output
        for output in self._outputs:
            if not output.is_wanted():
                continue
            needs_clock = output.has_header and samples[0].stamp_ns is None
            if needs_clock and not clock_stamps:
                clock_stamps = [self._clock.now().nanoseconds for _ in samples]
            # Hot: all are serialized before the first call into DDS, which leaves the caches cold.
            messages = list(map(output.serialize, samples, clock_stamps or _UNUSED_STAMPS))
            for message in messages:
                if not message:  # the sample has no value for this output, such as no velocity
                    continue
                try:
                    output.publish_raw(message)
                except RuntimeError:  # as in `try_publish`
                    self.unsent[output.topic] += 1

    def topics(self) -> list[str]:
        """Return the resolved output topics."""
        return [output.topic for output in self._outputs]

    def topics_with_keep_all(self) -> list[str]:
        return [
            output.topic
            for output in self._outputs
            if output.publisher.qos_profile.history == HistoryPolicy.KEEP_ALL
        ]

    def subscribed(self) -> list[str]:
        """Return the names of the outputs that have a subscriber, such as axis_angle."""
        return [each.name for each in self._outputs if each.publisher.get_subscription_count()]


def try_publish(publisher: Publisher, message: object) -> bool:
    """Publish, or return False if the middleware refuses, as when a reliable subscriber lags."""
    try:
        publisher.publish(message)
    except RuntimeError:
        return False
    return True
