"""A stream's five output topics."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy

from ..core.quaternion import AxisAngleTuple
from ..settings.table import StreamSettings
from ..streams.outputs import AXIS_ANGLE, OUTPUTS, STAMPED_OUTPUTS, fill_header
from .message_types import RosFactory, message_class
from .qos import Endpoints
from .wire import turn_serializer


class Publishers:
    def __init__(self, endpoints: Endpoints, clock: Clock, settings: StreamSettings) -> None:
        self.unsent: Counter[str] = Counter()  # by resolved topic
        self._clock = clock
        self._settings = settings
        self._publishers = {
            output.topic: endpoints.publisher(
                message_class(output.type_name), f'{settings.name}/{output.topic}', settings
            )
            for output in OUTPUTS
        }
        factory = RosFactory()
        self._array = self._publishers[AXIS_ANGLE.topic]
        self._array_wanted = _demand(self._array)
        self._serialize = turn_serializer(AXIS_ANGLE.new_message(factory, settings))
        self._stamped = [
            (
                _demand(self._publishers[output.topic]),
                self._publishers[output.topic],
                output.fill,
                output.new_message(factory, settings),
            )
            for output in STAMPED_OUTPUTS
        ]

    def subscribed(self) -> list[str]:
        return [topic for topic, each in self._publishers.items() if each.get_subscription_count()]

    def publish(self, turn: AxisAngleTuple, header: Any) -> None:
        if self._array_wanted() and not try_publish(self._array, self._serialize(turn)):
            self.unsent[self._array.topic_name] += 1
        clock_ns = 0
        for wanted, publisher, fill, message in self._stamped:
            if wanted():
                if header is None and not clock_ns:
                    clock_ns = self._clock.now().nanoseconds
                fill_header(message.header, header, clock_ns, self._settings)
                fill(message, turn)
                if not try_publish(publisher, message):
                    self.unsent[publisher.topic_name] += 1


def try_publish(publisher: Publisher, message: Any) -> bool:
    """Return False if the middleware refuses, as it may while a reliable subscriber lags."""
    try:
        publisher.publish(message)
    except RuntimeError:
        return False
    return True


def _demand(publisher: Publisher) -> Callable[[], int]:
    """Return a test of whether a message is worth building."""
    if publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
        return lambda: True  # for subscribers still to come
    count: Callable[[], int] = publisher.get_subscription_count
    return count
