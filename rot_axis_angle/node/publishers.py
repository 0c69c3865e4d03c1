"""Publishes a stream's outputs."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

from rclpy.clock import Clock
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, HistoryPolicy

from ..pipeline.outputs import Output, output_serializer
from ..pipeline.samples import TrackedSample
from ..settings.table import StreamSettings
from .message_types import installed_type, message_class
from .qos import Endpoints

_NO_STAMPS = repeat(0)


@dataclass(slots=True)
class _Outlet:
    topic: str
    has_header: bool
    serialize: Callable[[TrackedSample, int], bytes]
    publish: Callable[[bytes], None]


class StreamPublishers:
    def __init__(
        self,
        endpoints: Endpoints,
        clock: Clock,
        settings: StreamSettings,
        outputs: Iterable[Output],
    ) -> None:
        self.unsent: Counter[str] = Counter()  # by resolved topic
        self._clock = clock
        self._publishers: dict[str, Publisher] = {}
        self._outputs: list[tuple[Callable[[], int], _Outlet]] = []
        for output in outputs:
            self._publishers[output.topic] = publisher = endpoints.publisher(
                message_class(output.type_name), f'{settings.name}/{output.topic}', settings
            )
            message_type = installed_type(output.type_name)
            serialize = output_serializer(output, message_type, settings)
            publish, subscription_count = bytes_publisher(publisher)
            # A latched message is always published, since a subscriber may come later.
            is_latched = publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            is_wanted = (lambda: 1) if is_latched else subscription_count
            self._outputs.append(
                (
                    is_wanted,
                    _Outlet(publisher.topic_name, message_type.has_header, serialize, publish),
                )
            )

    def topics(self) -> list[str]:
        return [publisher.topic_name for publisher in self._publishers.values()]

    def keeping_all(self) -> list[str]:
        publishers = self._publishers.values()
        return [
            each.topic_name
            for each in publishers
            if each.qos_profile.history == HistoryPolicy.KEEP_ALL
        ]

    def subscribed(self) -> list[str]:
        return [topic for topic, each in self._publishers.items() if each.get_subscription_count()]

    def publish(self, samples: Sequence[TrackedSample]) -> None:
        clock_stamps: list[int] = []  # for input that has no stamp, the same in every output
        for is_wanted, outlet in self._outputs:
            if is_wanted():
                if outlet.has_header and not clock_stamps and samples[0].stamp_ns is None:
                    clock_stamps = [self._clock.now().nanoseconds for _ in samples]
                for data in list(map(outlet.serialize, samples, clock_stamps or _NO_STAMPS)):
                    try:
                        if data:
                            outlet.publish(data)
                    except RuntimeError:  # as in `try_publish`
                        self.unsent[outlet.topic] += 1


def try_publish(publisher: Publisher, message: object) -> bool:
    """Return False if the middleware refuses, as it may while a reliable subscriber lags."""
    try:
        publisher.publish(message)
    except RuntimeError:
        return False
    return True


class BytesPublisher(NamedTuple):
    """A publisher's methods without rclpy's wrappers, which take as long as a conversion.

    The wrappers only delay the publisher's destruction during a call. Once it is destroyed, these
    raise RuntimeError.
    """

    publish: Callable[[bytes], None]
    subscription_count: Callable[[], int]


def bytes_publisher(publisher: Publisher) -> BytesPublisher:
    return BytesPublisher(publisher.handle.publish_raw, publisher.handle.get_subscription_count)
