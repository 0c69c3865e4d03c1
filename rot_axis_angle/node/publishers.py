"""Publishes a stream's outputs."""

from collections import Counter
from collections.abc import Callable

from rclpy.clock import Clock
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy

from ..pipeline.outputs import OUTPUTS, output_serializer
from ..pipeline.stream import TrackedSample
from ..settings.table import StreamSettings
from .message_types import installed_type, message_class
from .qos import Endpoints


class StreamPublishers:
    def __init__(self, endpoints: Endpoints, clock: Clock, settings: StreamSettings) -> None:
        self.unsent: Counter[str] = Counter()  # by resolved topic
        self._clock = clock
        self._publishers: dict[str, Publisher] = {}
        self._outputs = []
        for output in OUTPUTS:
            self._publishers[output.topic] = publisher = endpoints.publisher(
                message_class(output.type_name), f'{settings.name}/{output.topic}', settings
            )
            message_type = installed_type(output.type_name)
            serialize = output_serializer(output, message_type, settings)
            self._outputs.append(
                (_demand(publisher), publisher, serialize, message_type.has_header)
            )

    def topics(self) -> list[str]:
        return [publisher.topic_name for publisher in self._publishers.values()]

    def subscribed(self) -> list[str]:
        return [topic for topic, each in self._publishers.items() if each.get_subscription_count()]

    def publish(self, sample: TrackedSample) -> None:
        stamp_ns = sample.stamp_ns
        for is_wanted, publisher, serialize, has_header in self._outputs:
            if is_wanted():
                if stamp_ns is None and has_header:
                    stamp_ns = self._clock.now().nanoseconds
                if not try_publish(publisher, serialize(sample, stamp_ns or 0)):
                    self.unsent[publisher.topic_name] += 1


def try_publish(publisher: Publisher, message: object) -> bool:
    """Return False if the middleware refuses, as it may while a reliable subscriber lags."""
    try:
        publisher.publish(message)
    except RuntimeError:
        return False
    return True


def _demand(publisher: Publisher) -> Callable[[], int]:
    """Return a function that tells whether a message is worth publishing."""
    if publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
        return lambda: True  # a subscriber may come later
    count: Callable[[], int] = publisher.get_subscription_count
    return count
