"""Finds the likely reason why a stream receives nothing."""

from time import localtime, monotonic, strftime, time
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import DurabilityPolicy, QoSCompatibility, ReliabilityPolicy, qos_check_compatible

from ..settings.table import RESTART_NOTE
from .stream_handler import StreamHandler
from .subscriptions import TopicSubscriber

_WARN, _ERROR = DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Status(NamedTuple):
    level: bytes
    message: str


def explain_silence(handler: StreamHandler, subscriber: TopicSubscriber) -> Status:
    """Return the cause and its remedy. It is an error if the settings are at fault."""
    settings, topic = handler.stream.settings, handler.stream.input.topics[0]
    publishers = subscriber.publishers()
    if handler.received_at is not None and not publishers:
        since = strftime('%H:%M:%S', localtime(time() - monotonic() + handler.received_at))
        return Status(
            _WARN,
            f'the publisher has gone, and its last message came at {since}; the stream keeps its '
            'turns, and resumes by itself when the publisher is back',
        )
    if handler.received_at is not None and (problem := handler.stream.input.problem()):
        return Status(_WARN, problem)
    if not publishers:
        remedy = f'remap {topic.name} to your topic, or leave {settings.name} out of streams'
        if settings.owner:
            remedy = f'correct {settings.spell("relative_to")}'
        return Status(_WARN, f'no publisher; {remedy}, then restart the node, or start the sensor')
    if handler.type_problem:
        return Status(_ERROR, f'{handler.type_problem}; correct the setting{RESTART_NOTE}')
    if handler not in subscriber.receivers:
        return Status(_WARN, "waiting for the topic's type")

    same_type = [each for each in publishers if each.topic_type == subscriber.type_name]
    if not same_type:
        theirs = publishers[0].topic_type
        if subscriber.follows_type:
            return Status(_WARN, f'changing to {theirs}')
        remedy = settings.remedy('type', theirs)
        return Status(_ERROR, f'the publisher sends {theirs}, not {subscriber.type_name}; {remedy}')

    ours = subscriber.receivers[handler].subscription.qos_profile
    overrides = f'qos_overrides.{subscriber.topic}.subscription'
    checks = [qos_check_compatible(each.qos_profile, ours) for each in same_type]
    if any(compatibility != QoSCompatibility.ERROR for compatibility, _ in checks):
        latched = DurabilityPolicy.TRANSIENT_LOCAL
        offered = {each.qos_profile.durability for each in same_type}
        if handler.received_at is None and ours.durability != latched and latched in offered:
            return Status(
                _WARN,
                'the publisher is latched, and may have sent its message before we subscribed; '
                f'set {overrides}.durability to transient_local{RESTART_NOTE}',
            )
        return Status(_WARN, 'a publisher is connected, but sends nothing')
    remedy = f'change {overrides}{RESTART_NOTE}'
    if (
        same_type[0].qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
        and settings.reliability == 'reliable'
    ):
        remedy = settings.remedy('reliability', 'best_effort')
    reason = checks[0][1].replace('ERROR: ', '').strip('; ')
    return Status(_ERROR, f'incompatible QoS ({reason}); {remedy}')
