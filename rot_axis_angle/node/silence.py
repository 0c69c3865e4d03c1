"""Finds the likely reason why a stream hears nothing."""

from rclpy.node import Node
from rclpy.qos import QoSCompatibility, ReliabilityPolicy, qos_check_compatible

from ..settings.table import INPUT_TOPIC
from .channel import Channel


def silence_cause(node: Node, channel: Channel) -> tuple[bool, str]:
    """Return whether the settings are at fault, and the cause with its remedy."""
    settings = channel.stream.settings
    publishers = node.get_publishers_info_by_topic(channel.topic)
    if not publishers:
        return False, (
            f'no publisher; remap {settings.name}/{INPUT_TOPIC} to your topic, or leave '
            f'{settings.name} out of streams'
        )
    if channel.subscription is None:
        return bool(channel.type_problem), channel.type_problem or "waiting for the topic's type"

    same_type = [each for each in publishers if each.topic_type == channel.type_name]
    if not same_type:
        theirs = publishers[0].topic_type
        return True, (
            f'the publisher sends {theirs}, not {channel.type_name}; '
            f'set {settings.spell("type")} to {theirs}'
        )

    ours = channel.subscription.qos_profile
    verdicts = [qos_check_compatible(each.qos_profile, ours) for each in same_type]
    if any(verdict != QoSCompatibility.ERROR for verdict, _ in verdicts):
        return False, 'a publisher is connected, but sends nothing'
    remedy = f'change qos_overrides.{channel.topic}.subscription'
    if (
        same_type[0].qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
        and settings.reliability == 'reliable'
    ):
        remedy = f'set {settings.spell("reliability")} to best_effort'
    reason = verdicts[0][1].replace('ERROR: ', '').strip('; ')
    return True, f'incompatible QoS ({reason}); {remedy}'
