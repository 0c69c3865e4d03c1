"""Finds the likely reason why a stream receives nothing."""

from time import localtime, monotonic, strftime, time
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import DurabilityPolicy, QoSCompatibility, ReliabilityPolicy, qos_check_compatible

from ..settings.table import RESTART_NOTE
from .qos import PublisherInfo
from .stream_handler import StreamHandler
from .subscriptions import TopicSubscriber

_WARN = DiagnosticStatus.WARN
_ERROR = DiagnosticStatus.ERROR


class Status(NamedTuple):
    """The level and the message of a DiagnosticStatus."""

    level: bytes
    message: str


def explain_silence(handler: StreamHandler, subscriber: TopicSubscriber) -> Status:
    """Return the cause and its remedy. It is an error if the settings are at fault.

    It goes through what a message needs to arrive: a publisher, the same type, and a QoS that fits.
    """
    publishers = subscriber.publishers()
    if not publishers:
        return _explain_no_publisher(handler)
    if handler.received_at is not None:
        problem = handler.stream.input.problem()
        if problem:
            return Status(_WARN, problem)
    if handler.type_problem:
        return Status(_ERROR, f'{handler.type_problem}; correct the setting{RESTART_NOTE}')
    if handler not in subscriber.receivers:
        return Status(_WARN, "waiting for the topic's type")
    same_type = [each for each in publishers if each.topic_type == subscriber.type_name]
    if not same_type:
        return _explain_other_type(handler, subscriber, publishers[0].topic_type)
    return _explain_qos(handler, subscriber, same_type)


def _explain_no_publisher(handler: StreamHandler) -> Status:
    if handler.received_at is not None:
        age_seconds = monotonic() - handler.received_at
        time_of_day = strftime('%H:%M:%S', localtime(time() - age_seconds))
        return Status(
            _WARN,
            f'the publisher has gone, and its last message came at {time_of_day}; the stream keeps '
            'its turns, and resumes by itself when the publisher is back',
        )
    settings = handler.stream.settings
    if settings.owner:  # the stream is a parent that its child gave as a topic
        remedy = f'correct {settings.spell("goal" if settings.is_goal else "relative_to")}'
    else:
        topic = handler.stream.input.topics[0]
        remedy = f'remap {topic.name} to your topic, or leave {settings.name} out of streams'
    return Status(_WARN, f'no publisher; {remedy}, then restart the node, or start the sensor')


def _explain_other_type(
    handler: StreamHandler, subscriber: TopicSubscriber, their_type: str
) -> Status:
    if subscriber.follows_type:
        return Status(_WARN, f'changing to {their_type}')
    remedy = handler.stream.settings.remedy('type', their_type)
    return Status(_ERROR, f'the publisher sends {their_type}, not {subscriber.type_name}; {remedy}')


def _explain_qos(
    handler: StreamHandler, subscriber: TopicSubscriber, publishers: list[PublisherInfo]
) -> Status:
    """Explain the silence of publishers that have the right type."""
    settings = handler.stream.settings
    requested = subscriber.receivers[handler].subscription.qos_profile
    offered = [publisher.qos_profile for publisher in publishers]
    overrides = f'qos_overrides.{subscriber.topic}.subscription'

    conflicts = []
    for profile in offered:
        compatibility, reason = qos_check_compatible(profile, requested)
        if compatibility == QoSCompatibility.ERROR:
            conflicts.append(reason.replace('ERROR: ', '').strip('; '))
    if len(conflicts) == len(offered):
        offers_best_effort = offered[0].reliability == ReliabilityPolicy.BEST_EFFORT
        if offers_best_effort and settings.reliability == 'reliable':
            remedy = settings.remedy('reliability', 'best_effort')
        else:
            remedy = f'change {overrides}{RESTART_NOTE}'
        return Status(_ERROR, f'incompatible QoS ({conflicts[0]}); {remedy}')

    latched = DurabilityPolicy.TRANSIENT_LOCAL
    offers_latched = any(profile.durability == latched for profile in offered)
    if offers_latched and requested.durability != latched and handler.received_at is None:
        return Status(
            _WARN,
            'the publisher is latched, and may have sent its message before we subscribed; '
            f'set {overrides}.durability to transient_local{RESTART_NOTE}',
        )
    return Status(_WARN, 'a publisher is connected, but sends nothing')
