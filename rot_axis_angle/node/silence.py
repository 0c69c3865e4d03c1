"""Finds the likely reason why a stream receives nothing."""

from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from rclpy.qos import QoSCompatibility, ReliabilityPolicy, qos_check_compatible

from .stream_handler import StreamHandler
from .subscriptions import TopicSubscriber

_WARN, _ERROR = DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Verdict(NamedTuple):
    level: bytes
    message: str


def explain_silence(node: Node, handler: StreamHandler, subscriber: TopicSubscriber) -> Verdict:
    """Return the cause and its remedy. It is an error if the settings are at fault."""
    settings, topic = handler.stream.settings, handler.stream.input.topics[0]
    publishers = node.get_publishers_info_by_topic(subscriber.topic)
    if not publishers:
        remedy = f'remap {topic.name} to your topic, or leave {settings.name} out of streams'
        return Verdict(_WARN, f'no publisher; {remedy}')
    if handler.type_problem:
        return Verdict(_ERROR, handler.type_problem)
    if handler not in subscriber.subscriptions:
        return Verdict(_WARN, "waiting for the topic's type")

    same_type = [each for each in publishers if each.topic_type == subscriber.type_name]
    if not same_type:
        theirs = publishers[0].topic_type
        remedy = f'set {settings.spell("type")} to {theirs}'
        return Verdict(
            _ERROR, f'the publisher sends {theirs}, not {subscriber.type_name}; {remedy}'
        )

    ours = subscriber.subscriptions[handler].qos_profile
    checks = [qos_check_compatible(each.qos_profile, ours) for each in same_type]
    if any(compatibility != QoSCompatibility.ERROR for compatibility, _ in checks):
        return Verdict(_WARN, 'a publisher is connected, but sends nothing')
    remedy = f'change qos_overrides.{subscriber.topic}.subscription'
    if (
        same_type[0].qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
        and settings.reliability == 'reliable'
    ):
        remedy = f'set {settings.spell("reliability")} to best_effort'
    reason = checks[0][1].replace('ERROR: ', '').strip('; ')
    return Verdict(_ERROR, f'incompatible QoS ({reason}); {remedy}')
