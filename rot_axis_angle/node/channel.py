"""Wires one stream to its topics."""

import math
from time import monotonic

from rclpy.node import Node
from rclpy.subscription import Subscription

from ..core.errors import InvalidRotation, UserError
from ..settings.table import INPUT_TOPIC, StreamSettings
from ..streams.stream import Stream
from .message_types import installed_shape, message_class
from .publishers import Publishers
from .qos import Endpoints
from .wire import deserializer

_WARNING_PERIOD = 5.0
_BURST = 32


class Channel:
    def __init__(self, node: Node, endpoints: Endpoints, settings: StreamSettings) -> None:
        self.stream = Stream(settings)
        self.publishers = Publishers(endpoints, node.get_clock(), settings)
        self._input = f'{settings.name}/{INPUT_TOPIC}'
        self.topic: str = node.resolve_topic_name(self._input)
        self.type_name = settings.type
        self.subscription: Subscription | None = None
        self.type_problem = ''
        self.heard_at: float | None = None
        self.sim_time = bool(node.get_parameter('use_sim_time').value)
        self._node = node
        self._endpoints = endpoints
        self._warned_at: dict[str, float] = {}
        if settings.type != 'auto':
            self._subscribe(settings.type)

    def adopt_publishers_type(self) -> None:
        """For type auto: subscribe if the topic has a publisher whose messages can be read."""
        for publisher in self._node.get_publishers_info_by_topic(self.topic):
            try:
                self._subscribe(publisher.topic_type)
            except UserError as error:
                if not self.type_problem:
                    self._node.get_logger().error(f'{self.topic}: {error}')
                self.type_problem = str(error)
            else:
                self._node.get_logger().info(f'{self.topic}: reading {self.type_name}')
                return

    def may_warn(self, cause: str) -> bool:
        """Return True at most once a period for each cause."""
        # rclpy throttles by source line, which would let one stream silence another.
        now = monotonic()
        if now - self._warned_at.get(cause, -math.inf) < _WARNING_PERIOD:
            return False
        self._warned_at[cause] = now
        return True

    def _subscribe(self, type_name: str) -> None:
        settings = self.stream.settings
        try:
            message = message_class(type_name)
        except UserError as error:
            raise UserError(f'{settings.spell("type")}: {error}') from None
        self.stream.bind(installed_shape(type_name))
        # Bytes, so that a message which rclpy cannot decode is ours to drop, and stops no executor.
        self._deserialize = deserializer(message)
        self.subscription = self._endpoints.raw_subscription(
            message, self._input, settings, self._on_message
        )
        self.type_name, self.type_problem = type_name, ''

    def _on_message(self, serialized: bytes) -> None:
        self._convert(serialized)
        # The standard executor spends several conversions' time on each wake, so make the most of
        # this one. The limit lets the other streams have their turn.
        subscription = self.subscription
        assert subscription is not None
        with subscription.handle:
            for _ in range(_BURST):
                taken = subscription.handle.take_message(subscription.msg_type, True)
                if taken is None:
                    break
                self._convert(taken[0])

    def _convert(self, serialized: bytes) -> None:
        self.heard_at = monotonic()
        clock_ns = self._node.get_clock().now().nanoseconds if self.sim_time else None
        try:
            sample = self.stream.convert(self._deserialize(serialized), clock_ns)
        except InvalidRotation as refusal:
            self._refuse(refusal)
        else:
            if sample is not None:
                self.publishers.publish(sample[0], sample[2])

    def _refuse(self, refusal: InvalidRotation) -> None:
        self.stream.refuse(refusal)
        if self.may_warn(refusal.cause):
            count = self.stream.refused[refusal.cause]
            self._node.get_logger().warning(
                f'{self.topic}: dropped a message ({count} so far): {refusal}'
            )
