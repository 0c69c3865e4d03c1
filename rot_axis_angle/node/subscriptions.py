"""Decides which subscriptions the streams need, and keeps their type equal to the publisher's.

A stream's setting `type` is one of three things. A type's name is fixed. `auto` waits for a
publisher, and follows its type. An empty setting follows too, but starts with the default type.
"""

from collections import Counter
from collections.abc import Iterable
from time import monotonic
from typing import NamedTuple

from rclpy.node import Node

from ..core.errors import UserError
from ..inputs.interface import InputTopic
from ..pipeline.topic_decoder import TopicDecoder
from ..settings.table import DEFAULT_TYPE, StreamSettings
from .goal_receiver import GoalReceiver
from .message_types import deserializer, installed_type, message_class
from .qos import Endpoints, InputQos, PublisherInfo
from .rclpy_internals import count_publishers, overwrite_parameter
from .receiver import Receiver, SimulatedTime
from .stream_handler import StreamHandler

_AUTO = 'auto'
# Only a topic that has been silent for this long is checked for a new type.
_SILENCE_SECONDS = 0.5
# The middleware refuses a new type until the executor has let go of the old subscription.
_MAX_ATTEMPTS = 5


class _Listener(NamedTuple):
    """A stream with one of its input topics. A TF stream has two."""

    handler: StreamHandler
    topic: InputTopic

    @property
    def qos(self) -> InputQos:
        depth = self.handler.stream.settings.queue_depth
        return InputQos(self.topic.reliability, self.topic.latched, depth)

    @property
    def has_fixed_type(self) -> bool:
        return self.topic.type_name not in ('', _AUTO)


class TopicSubscriber:
    """Subscribes to one topic for the streams that read it, once for each QoS that they ask for."""

    def __init__(
        self,
        node: Node,
        endpoints: Endpoints,
        simulated_time: SimulatedTime,
        listeners: list[_Listener],
    ) -> None:
        self._node = node
        self._endpoints = endpoints
        self._simulated_time = simulated_time
        self._listeners = listeners
        self._unresolved_topic = listeners[0].topic.name
        self.topic: str = node.resolve_topic_name(self._unresolved_topic)
        self.receivers: dict[StreamHandler, Receiver] = {}  # streams with one QoS share a receiver
        self.type_name = _AUTO  # until there is a subscription
        self._type_in_parameters = _AUTO
        self._attempts: Counter[str] = Counter()  # to subscribe, by type

        fixed_type = _first_fixed_type(listeners)
        self.follows_type = not fixed_type
        if fixed_type:
            self._start_with_fixed_type(fixed_type)
        elif any(listener.topic.type_name == '' for listener in listeners):
            self._start_with_default_type()

    @property
    def handlers(self) -> list[StreamHandler]:
        """Those whose streams read this topic, even if they are not subscribed yet."""
        return [listener.handler for listener in self._listeners]

    def publishers(self) -> list[PublisherInfo]:
        # rclpy remaps the name that it is given, so the resolved one would be remapped twice.
        return list(self._node.get_publishers_info_by_topic(self._unresolved_topic))

    def check_receivers(self) -> None:
        """Do the work that is too slow for a callback. Call it once a second."""
        publisher_count = count_publishers(self._node, self.topic)
        if publisher_count:
            self._show_type_in_parameters()
        for receiver in set(self.receivers.values()):
            receiver.loss.confirm(publisher_count)
            receiver.arrivals.forget_old_delays()

    def follow_publishers_type(self) -> None:
        """Change to the publisher's type. One call unsubscribes, and the next one subscribes."""
        if self._is_receiving() or not count_publishers(self._node, self.topic):
            return
        published_types = [publisher.topic_type for publisher in self.publishers()]
        if not self.receivers:
            self._try_types(published_types)
        elif self.type_name in published_types:
            self._log_problems()
        elif published_types:
            self._unsubscribe()

    def _start_with_fixed_type(self, type_name: str) -> None:
        """Subscribe, or raise UserError if a stream that names this type cannot read it."""
        self._subscribe(type_name)
        for listener in self._listeners:
            if listener.has_fixed_type and listener.handler.type_problem:
                raise UserError(listener.handler.type_problem)
        self._log_problems()

    def _start_with_default_type(self) -> None:
        """Subscribe at once, so that a publisher of the default type loses no first message."""
        if any(publisher.topic_type != DEFAULT_TYPE for publisher in self.publishers()):
            return
        self._subscribe(DEFAULT_TYPE)
        if not self.receivers:
            self._clear_problems()  # the type was only a guess

    def _is_receiving(self) -> bool:
        recently = monotonic() - _SILENCE_SECONDS
        return any((handler.received_at or 0.0) > recently for handler in self.receivers)

    def _show_type_in_parameters(self) -> None:
        """Fill in the streams' empty `type` parameters with the type that is being read.

        That waits until a publisher really has the type, so that a dump of the parameters never
        holds the guessed default.
        """
        if self._type_in_parameters == self.type_name:
            return
        if not any(publisher.topic_type == self.type_name for publisher in self.publishers()):
            return
        self._type_in_parameters = self.type_name
        for handler in self.receivers:
            settings = handler.stream.settings
            # A parent that is given as a topic has no parameters, and inherits its child's `type`.
            may_share_parameter = settings.owner or settings.second_input
            if not settings.type and not may_share_parameter:
                overwrite_parameter(self._node, settings.spell('type'), self.type_name)

    def _try_types(self, type_names: list[str]) -> None:
        """Subscribe with the first of the types that any stream can read."""
        for type_name in type_names:
            if self._attempts[type_name] >= _MAX_ATTEMPTS:
                continue
            self._attempts[type_name] += 1
            self._subscribe(type_name)
            if self.receivers:
                first_handler = next(iter(self.receivers))
                remedy = first_handler.stream.settings.remedy('type', type_name)
                self._node.get_logger().info(
                    f'{self.topic}: reading {type_name}; to miss no first message, {remedy}'
                )
                return
            if self._attempts[type_name] == _MAX_ATTEMPTS:
                self._log_problems()

    def _subscribe(self, type_name: str) -> None:
        """Subscribe for the streams whose settings fit the type, and tell the others why not."""
        by_qos: dict[InputQos, list[_Listener]] = {}
        for listener in self._listeners:
            by_qos.setdefault(listener.qos, []).append(listener)
        for qos, listeners in by_qos.items():
            try:
                self._add_receiver(qos, type_name, listeners)
            except UserError as error:
                for handler, _ in listeners:
                    handler.type_problem = self._explain(error, type_name, handler.stream.settings)

    def _add_receiver(self, qos: InputQos, type_name: str, listeners: list[_Listener]) -> None:
        """Create one subscription. Raise UserError if the type is missing or is refused."""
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

        all_settings = [handler.stream.settings for handler in handlers]
        has_only_goals = all(each.is_goal and not each.reads_tf for each in all_settings)
        receiver_class = GoalReceiver if has_only_goals else Receiver
        receiver = receiver_class(decoder, handlers, self._simulated_time)
        receiver.subscribe(self._endpoints, message_class(type_name), self._unresolved_topic, qos)
        self.type_name = type_name
        for handler in handlers:
            self.receivers[handler] = receiver
            handler.change_type(type_name)

    def _explain(self, error: UserError, type_name: str, settings: StreamSettings) -> str:
        """Word a failure to subscribe, with the setting that it concerns."""
        setting = settings.spell('child_frame' if settings.reads_tf else 'type')
        was_changing_type = bool(self._attempts) and not settings.type
        # rmw_fastrtps_dynamic_cpp holds on to the first type, and gives this reason.
        if was_changing_type and 'invalid allocator' in str(error):
            return (
                f'the middleware cannot change this topic to {type_name}; set {setting} to auto, '
                'which waits for the publisher'
            )
        return f'{setting}: {error}'

    def _unsubscribe(self) -> None:
        for receiver in set(self.receivers.values()):
            for subscription in receiver.subscriptions:
                self._node.destroy_subscription(subscription)
        self.receivers = {}
        self.type_name = _AUTO
        self._attempts.clear()
        self._clear_problems()

    def _clear_problems(self) -> None:
        for handler, _ in self._listeners:
            handler.type_problem = ''

    def _log_problems(self) -> None:
        for handler, _ in self._listeners:
            if handler.type_problem and handler.may_warn(handler.type_problem, once=True):
                self._node.get_logger().error(f'{self.topic}: {handler.type_problem}')


def subscribe_streams(
    node: Node,
    endpoints: Endpoints,
    simulated_time: SimulatedTime,
    handlers: Iterable[StreamHandler],
) -> list[TopicSubscriber]:
    """Return a subscriber for each resolved input topic, or one for each fixed type on it."""
    by_topic: dict[str, list[_Listener]] = {}
    for handler in handlers:
        for topic in handler.stream.input.topics:
            resolved = node.resolve_topic_name(topic.name)
            by_topic.setdefault(resolved, []).append(_Listener(handler, topic))
    subscribers = []
    for listeners in by_topic.values():
        for group in _group_by_type(listeners):
            subscribers.append(TopicSubscriber(node, endpoints, simulated_time, group))
    return subscribers


def _group_by_type(listeners: list[_Listener]) -> list[list[_Listener]]:
    """Group one topic's listeners. One with no fixed type joins the first that has one."""
    first_fixed = _first_fixed_type(listeners)
    by_type: dict[str, list[_Listener]] = {}
    for listener in listeners:
        type_name = listener.topic.type_name if listener.has_fixed_type else first_fixed
        by_type.setdefault(type_name, []).append(listener)
    return list(by_type.values())


def _first_fixed_type(listeners: list[_Listener]) -> str:
    """Return an empty string if all the listeners follow the publisher."""
    for listener in listeners:
        if listener.has_fixed_type:
            return listener.topic.type_name
    return ''
