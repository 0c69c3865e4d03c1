"""Subscribes to each input topic once for every QoS that its streams ask for."""

from collections import Counter
from collections.abc import Iterable
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

from rclpy.node import Node

from ..core.errors import UserError
from ..inputs.interface import InputTopic
from ..pipeline.topic_decoder import TopicDecoder
from ..settings.table import DEFAULT_TYPE
from .message_types import deserializer, installed_type, message_class
from .parameters import overwrite_parameter
from .qos import Endpoints, InputQos
from .receiver import Receiver, SimulatedTime
from .stream_handler import StreamHandler

if TYPE_CHECKING:
    from rclpy.topic_endpoint_info import TopicEndpointInfo

# Only a topic that has been silent for this many seconds is checked for a new type.
_SILENCE = 0.5
# The middleware refuses a new type until the executor has let go of the old subscription.
_ATTEMPTS = 5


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
        self.receivers: dict[StreamHandler, Receiver] = {}
        self.type_name = self._shown_type = 'auto'
        self._attempts: Counter[str] = Counter()

        wanted = [listener.topic.type_name for listener in listeners]
        fixed = next(filter(_is_fixed, wanted), None)
        self.follows_type = fixed is None
        if fixed:
            self._subscribe(fixed)
            for handler, topic in listeners:
                if handler.type_problem and _is_fixed(topic.type_name):
                    raise UserError(handler.type_problem)
            self._log_problems()
        elif '' in wanted and all(each.topic_type == DEFAULT_TYPE for each in self.publishers()):
            # Subscribing at once keeps the first message of a publisher of the default type.
            self._subscribe(DEFAULT_TYPE)
            if not self.receivers:
                self._clear_problems()

    def serves(self, handler: StreamHandler) -> bool:
        return any(listener.handler is handler for listener in self._listeners)

    def publishers(self) -> list['TopicEndpointInfo']:
        # rclpy remaps the name that it is given, so the resolved one would be remapped twice.
        publishers: list[TopicEndpointInfo] = self._node.get_publishers_info_by_topic(self._name)
        return publishers

    def check_receivers(self) -> None:
        """Call it once a second."""
        publishers = count_publishers(self._node, self.topic)
        if publishers:
            self._show_type()
        for receiver in set(self.receivers.values()):
            receiver.loss.confirm(publishers)
            receiver.arrivals.forget_old_delays()

    def follow_publishers_type(self) -> None:
        """Change to the publisher's type. One call unsubscribes, and the next one subscribes."""
        recently = monotonic() - _SILENCE
        if any((handler.received_at or 0.0) > recently for handler in self.receivers):
            return
        if not count_publishers(self._node, self.topic):
            return
        types = [publisher.topic_type for publisher in self.publishers()]
        if not self.receivers:
            self._try_types(types)
        elif self.type_name in types:
            self._log_problems()
        elif types:
            for receiver in set(self.receivers.values()):
                self._node.destroy_subscription(receiver.subscription)
            self.receivers, self.type_name = {}, 'auto'
            self._attempts.clear()
            self._clear_problems()

    def _show_type(self) -> None:
        """A dump of the parameters should hold a type that a publisher really has, and no other."""
        if self._shown_type == self.type_name:
            return
        if any(each.topic_type == self.type_name for each in self.publishers()):
            self._shown_type = self.type_name
            for settings in (handler.stream.settings for handler in self.receivers):
                if not (settings.type or settings.owner or settings.relative_to):
                    overwrite_parameter(self._node, settings.spell('type'), self.type_name)

    def _try_types(self, types: list[str]) -> None:
        for type_name in types:
            if self._attempts[type_name] < _ATTEMPTS:
                self._attempts[type_name] += 1
                self._subscribe(type_name)
                if self.receivers:
                    remedy = next(iter(self.receivers)).stream.settings.remedy('type', type_name)
                    self._node.get_logger().info(
                        f'{self.topic}: reading {type_name}; to miss no first message, {remedy}'
                    )
                    return
                if self._attempts[type_name] == _ATTEMPTS:
                    self._log_problems()

    def _clear_problems(self) -> None:
        for handler, _ in self._listeners:
            handler.type_problem = ''

    def _log_problems(self) -> None:
        for handler, _ in self._listeners:
            if handler.type_problem and handler.may_warn(handler.type_problem, once=True):
                self._node.get_logger().error(f'{self.topic}: {handler.type_problem}')

    def _subscribe(self, type_name: str) -> None:
        """Subscribe for the streams whose settings fit the type, and tell the others why not."""
        by_qos: dict[InputQos, list[_Listener]] = {}
        for handler, topic in self._listeners:
            qos = InputQos(topic.reliability, topic.latched, handler.stream.settings.queue_depth)
            by_qos.setdefault(qos, []).append(_Listener(handler, topic))
        for qos, listeners in by_qos.items():
            try:
                self._subscribe_with(qos, type_name, listeners)
            except UserError as error:
                for handler, _ in listeners:
                    settings = handler.stream.settings
                    setting = settings.spell('child_frame' if settings.reads_tf else 'type')
                    handler.type_problem = f'{setting}: {error}'
                    # rmw_fastrtps_dynamic_cpp holds on to the first type, and gives this reason.
                    if self._attempts and 'invalid allocator' in str(error) and not settings.type:
                        handler.type_problem = (
                            f'the middleware cannot change this topic to {type_name}; set '
                            f'{setting} to auto, which waits for the publisher'
                        )

    def _subscribe_with(self, qos: InputQos, type_name: str, listeners: list[_Listener]) -> None:
        message = message_class(type_name)
        decoder = TopicDecoder(installed_type(type_name), deserializer(type_name))
        handlers = []
        for handler, topic in listeners:
            try:
                decoder.add(handler.stream, topic)
            except UserError as error:
                handler.type_problem = str(error)
            else:
                handler.type_problem = ''
                handlers.append(handler)
        if not handlers:
            return

        receiver = Receiver(decoder, handlers, self._time)
        receiver.subscribe(self._endpoints, message, self._name, qos)
        self.receivers.update(dict.fromkeys(handlers, receiver))
        self.type_name = type_name
        for stream in decoder.streams:
            stream.reset()  # another type means another publisher


def subscribe_streams(
    node: Node, endpoints: Endpoints, time: SimulatedTime, handlers: Iterable[StreamHandler]
) -> list[TopicSubscriber]:
    by_topic: dict[str, list[_Listener]] = {}
    for handler in handlers:
        for topic in handler.stream.input.topics:
            resolved = node.resolve_topic_name(topic.name)
            by_topic.setdefault(resolved, []).append(_Listener(handler, topic))
    subscribers = []
    for listeners in by_topic.values():
        # A stream with no fixed type takes that of another stream on its topic.
        first = next(filter(_is_fixed, (each.topic.type_name for each in listeners)), '')
        by_type: dict[str, list[_Listener]] = {}
        for each in listeners:
            type_name = each.topic.type_name
            by_type.setdefault(type_name if _is_fixed(type_name) else first, []).append(each)
        subscribers += [TopicSubscriber(node, endpoints, time, each) for each in by_type.values()]
    return subscribers


def _is_fixed(type_name: str) -> bool:
    return type_name not in ('', 'auto')


def count_publishers(node: Node, resolved_topic: str) -> int:
    """rclpy's own method validates the name on each call, which dominates an idle node's time."""
    with node.handle:
        return int(node.handle.get_count_publishers(resolved_topic))
