"""Creates publishers and subscriptions with their QoS and the user's `qos_overrides`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum
from typing import NamedTuple, Protocol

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
from .rclpy_internals import ask_for_message_info

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks


def _choice(policy: type[Enum]) -> kinds.Kind:
    """Accept the names of a policy's values, such as best_effort."""
    return kinds.choice([name.lower() for name in policy.__members__ if name != 'UNKNOWN'])


def _whole_number(value: object) -> int:
    if type(value) is not int or value < 0:
        raise ValueError
    return value


_WHOLE_NUMBER = kinds.Kind('a whole number, 0 or more', _whole_number)
# What each parameter qos_overrides.TOPIC.ROLE.POLICY accepts. Durations are in nanoseconds.
_POLICIES = {
    'history': _choice(HistoryPolicy),
    'depth': _WHOLE_NUMBER,
    'reliability': _choice(ReliabilityPolicy),
    'durability': _choice(DurabilityPolicy),
    'deadline': _WHOLE_NUMBER,
    'lifespan': _WHOLE_NUMBER,
    'liveliness': _choice(LivelinessPolicy),
    'liveliness_lease_duration': _WHOLE_NUMBER,
}


class PublisherInfo(Protocol):
    """What we use of rclpy's TopicEndpointInfo, whose module differs between distributions."""

    @property
    def topic_type(self) -> str: ...

    @property
    def qos_profile(self) -> QoSProfile: ...


class InputQos(NamedTuple):
    """The QoS that a stream's settings ask for, before any overrides."""

    reliability: str  # as in the setting: reliable or best_effort
    latched: bool  # the durability is transient_local
    depth: int


class Endpoints:
    """Creates a node's publishers and subscriptions, or raises UserError if ROS refuses.

    They have no QoS event handlers. Those slow down the standard executor, and destroying them
    can crash the events executor.
    """

    def __init__(self, node: Node, given: Mapping[str, object]) -> None:
        """`given` holds all the parameters that the user gave."""
        self._node = node
        self._given = given
        # Checked now, since a stream that follows its publisher may subscribe only later.
        for name, value in given.items():
            policy = name.rpartition('.')[2]
            if name.startswith('qos_overrides.') and policy in _POLICIES:
                _POLICIES[policy].checked(value, name)

    def publisher(self, message_class: type, topic: str, settings: StreamSettings) -> Publisher:
        with self._as_user_error(topic):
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
        profile = self._input_profile(topic, qos)
        with self._as_user_error(topic):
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

    def _input_profile(self, topic: str, qos: InputQos) -> QoSProfile:
        reliability = ReliabilityPolicy[qos.reliability.upper()]
        given_durability = self._given.get(self._prefix(topic, 'subscription') + 'durability', '')
        # DDS hands a latched sample only to a reliable reader.
        if str(given_durability).lower() == 'transient_local':
            reliability = ReliabilityPolicy.RELIABLE
        profile = QoSProfile(depth=qos.depth, reliability=reliability)
        if qos.latched:
            profile.durability = DurabilityPolicy.TRANSIENT_LOCAL
        return profile

    @contextmanager
    def _as_user_error(self, topic: str) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            reason = one_line(error).partition(', at ')[0]  # without the place in ROS's source
            raise UserError(
                f'cannot open {self._node.resolve_topic_name(topic)} ({reason}); check that '
                'everything remapped to it has the same type, and check its qos_overrides'
            ) from None

    def _overrides(self, topic: str, role: str) -> QoSOverridingOptions:
        """Let rclpy declare and apply only those overrides that the user gave.

        It has one parameter for each topic and policy, so the first subscription to a topic would
        otherwise pass its own QoS to the second.
        """
        prefix = self._prefix(topic, role)
        return QoSOverridingOptions(
            [QoSPolicyKind[name.upper()] for name in _POLICIES if prefix + name in self._given]
        )

    def _prefix(self, topic: str, role: str) -> str:
        """Return how the overrides' names begin. The role is publisher or subscription."""
        return f'qos_overrides.{self._node.resolve_topic_name(topic)}.{role}.'
