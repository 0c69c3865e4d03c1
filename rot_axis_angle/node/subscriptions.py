"""Subscribes to each input topic once for every QoS that its streams ask for."""

from collections.abc import Iterable
from typing import NamedTuple

from rclpy.node import Node
from rclpy.subscription import Subscription

from ..core.errors import UserError
from ..inputs.interface import InputTopic
from ..pipeline.topic_decoder import TopicDecoder
from .deserialization import deserializer
from .message_types import installed_type, message_class
from .qos import Endpoints, InputQos
from .stream_handler import StreamHandler
from .workarounds import SimulatedTime, waiting_messages


class _Listener(NamedTuple):
    handler: StreamHandler
    topic: InputTopic


class TopicSubscriber:
    """One resolved topic, with the streams that read it."""

    def __init__(
        self, node: Node, endpoints: Endpoints, time: SimulatedTime, listeners: list[_Listener]
    ) -> None:
        self._node, self._endpoints, self._time, self._listeners = node, endpoints, time, listeners
        self._name = listeners[0].topic.name
        self.topic: str = node.resolve_topic_name(self._name)
        self.type_name = listeners[0].topic.type_name
        self.subscriptions: dict[StreamHandler, Subscription] = {}
        if self.type_name != 'auto':
            self._subscribe(self.type_name)
            for handler, _ in listeners:
                if handler.type_problem:
                    raise UserError(handler.type_problem)

    def serves(self, handler: StreamHandler) -> bool:
        return any(listener.handler is handler for listener in self._listeners)

    def follow_publishers_type(self) -> None:
        """Subscribe if the topic has a publisher whose messages can be read."""
        for publisher in self._node.get_publishers_info_by_topic(self.topic):
            known = [handler.type_problem for handler, _ in self._listeners]
            self._subscribe(publisher.topic_type)
            for (handler, _), problem in zip(self._listeners, known, strict=True):
                if handler.type_problem and not problem:
                    self._node.get_logger().error(f'{self.topic}: {handler.type_problem}')
            if self.subscriptions:
                self._node.get_logger().info(f'{self.topic}: reading {self.type_name}')
                return

    def _subscribe(self, type_name: str) -> None:
        """Subscribe for the streams whose settings fit the type, and tell the others why not."""
        by_qos: dict[InputQos, list[_Listener]] = {}
        for listener in self._listeners:
            qos = InputQos(listener.topic.reliability, listener.handler.stream.settings.queue_depth)
            by_qos.setdefault(qos, []).append(listener)
        for qos, listeners in by_qos.items():
            try:
                self._subscribe_with(qos, type_name, listeners)
            except UserError as error:
                for handler, _ in listeners:
                    handler.type_problem = f'{handler.stream.settings.spell("type")}: {error}'

    def _subscribe_with(self, qos: InputQos, type_name: str, listeners: list[_Listener]) -> None:
        message = message_class(type_name)
        decoder = TopicDecoder(installed_type(type_name), deserializer(message))
        handlers = []
        for handler, topic in listeners:
            try:
                decoder.add(handler.stream, topic)
            except UserError as error:
                handler.type_problem = str(error)
            else:
                handler.type_problem = ''
                handlers.append(handler)

        def receive(first: bytes) -> None:
            for serialized in waiting_messages(subscription, first):
                outcomes = decoder.process(serialized, self._time.now_ns())
                for handler, outcome in zip(handlers, outcomes, strict=True):
                    handler.handle(outcome)

        if handlers:
            subscription = self._endpoints.raw_subscription(message, self._name, qos, receive)
            self.subscriptions.update(dict.fromkeys(handlers, subscription))
            self.type_name = type_name


def subscribe_streams(
    node: Node, endpoints: Endpoints, time: SimulatedTime, handlers: Iterable[StreamHandler]
) -> list[TopicSubscriber]:
    groups: dict[tuple[str, str], list[_Listener]] = {}
    for handler in handlers:
        for topic in handler.stream.input.topics:
            key = node.resolve_topic_name(topic.name), topic.type_name
            groups.setdefault(key, []).append(_Listener(handler, topic))
    return [TopicSubscriber(node, endpoints, time, listeners) for listeners in groups.values()]
