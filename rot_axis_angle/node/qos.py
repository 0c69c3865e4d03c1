"""Creates publishers and subscriptions with their QoS and the user's `qos_overrides`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum
from typing import NamedTuple

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import (
    DurabilityPolicy,
    HistoryPolicy,
    LivelinessPolicy,
    QoSPolicyKind,
    QoSProfile,
    ReliabilityPolicy,
)
from rclpy.qos_overriding_options import QoSOverridingOptions
from rclpy.subscription import Subscription

from ..core.errors import UserError, one_line
from ..settings import kinds
from ..settings.table import StreamSettings

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks


def _choice(policy: type[Enum]) -> kinds.Kind:
    return kinds.choice([name.lower() for name in policy.__members__ if name != 'UNKNOWN'])


def _count(value: object) -> int:
    if type(value) is not int or value < 0:
        raise ValueError
    return value


_COUNT = kinds.Kind('a whole number, 0 or more', _count)
_POLICIES = {
    'history': _choice(HistoryPolicy),
    'depth': _COUNT,
    'reliability': _choice(ReliabilityPolicy),
    'durability': _choice(DurabilityPolicy),
    'deadline': _COUNT,
    'lifespan': _COUNT,
    'liveliness': _choice(LivelinessPolicy),
    'liveliness_lease_duration': _COUNT,
}


class InputQos(NamedTuple):
    reliability: str
    latched: bool
    depth: int


class Endpoints:
    """Creates endpoints without event handlers.

    Handlers slow down the standard executor, and destroying them can crash the events executor.
    """

    def __init__(self, node: Node, given: Mapping[str, object]) -> None:
        self._node = node
        self._given = given
        # Checked now, since a stream that follows its publisher may subscribe only later.
        for name, value in given.items():
            policy = name.rpartition('.')[2]
            if name.startswith('qos_overrides.') and policy in _POLICIES:
                _POLICIES[policy].checked(value, name)

    def publisher(self, message_class: type, topic: str, settings: StreamSettings) -> Publisher:
        with self._reporting(topic):
            return self._node.create_publisher(
                message_class,
                topic,
                QoSProfile(depth=settings.queue_depth),
                event_callbacks=PublisherEventCallbacks(use_default_callbacks=False),
                qos_overriding_options=self._overrides(topic, 'publisher'),
            )

    def raw_subscription(
        self,
        message_class: type,
        topic: str,
        qos: InputQos,
        callback: Callable[[bytes], None],
    ) -> Subscription:
        """Subscribe to bytes. That is faster, and a corrupt message cannot stop the executor."""
        reliability = ReliabilityPolicy[qos.reliability.upper()]
        durability = self._given.get(self._prefix(topic, 'subscription') + 'durability', '')
        # DDS hands a latched sample only to a reliable reader.
        if str(durability).lower() == 'transient_local':
            reliability = ReliabilityPolicy.RELIABLE
        profile = QoSProfile(depth=qos.depth, reliability=reliability)
        if qos.latched:
            profile.durability = DurabilityPolicy.TRANSIENT_LOCAL
        with self._reporting(topic):
            subscription = self._node.create_subscription(
                message_class,
                topic,
                callback,
                profile,
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
                qos_overriding_options=self._overrides(topic, 'subscription'),
                raw=True,
            )
        ask_for_message_info(subscription)
        return subscription

    @contextmanager
    def _reporting(self, topic: str) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            reason = one_line(error).partition(', at ')[0]  # without the place in ROS's source
            raise UserError(
                f'cannot open {self._node.resolve_topic_name(topic)} ({reason}); check that '
                'everything remapped to it has the same type, and check its qos_overrides'
            ) from None

    def _overrides(self, topic: str, role: str) -> QoSOverridingOptions:
        # Only the policies that the user gave are declared. rclpy has one parameter for each topic,
        # so the first subscription to a topic would otherwise pass its own QoS to the second.
        prefix = self._prefix(topic, role)
        return QoSOverridingOptions(
            [QoSPolicyKind[name.upper()] for name in _POLICIES if prefix + name in self._given]
        )

    def _prefix(self, topic: str, role: str) -> str:
        return f'qos_overrides.{self._node.resolve_topic_name(topic)}.{role}.'


def ask_for_message_info(subscription: Subscription) -> None:
    """The events executor then passes message and info as one tuple. Humble passes no info."""
    if hasattr(subscription, 'CallbackType'):
        subscription._callback_type = subscription.CallbackType.WithMessageInfo
