"""A stream's health, as a diagnostic status and as reminders in the log."""

import math
from time import monotonic
from weakref import WeakKeyDictionary

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..tracking.advice import Advisor
from .channel import Channel
from .silence import silence_cause

# Seconds without a message before a stream counts as silent, and for which trouble is reported.
_PATIENCE = 5.0
_LONGEST_REMINDER_GAP = 60.0


class _Trend:
    """Tells whether a counter has grown lately."""

    def __init__(self) -> None:
        self._count = 0
        self._grew_at = -math.inf

    def grew(self, count: int, now: float) -> bool:
        if count > self._count:
            self._grew_at = now
        self._count = count
        return now - self._grew_at < _PATIENCE


class Health:
    def __init__(self, node: Node, channel: Channel) -> None:
        self._node = node
        self._channel = channel
        self._started_at = self._checked_at = monotonic()
        self._received = 0
        self._remind_after = _PATIENCE
        self._converting, self._refusing, self._losing = _Trend(), _Trend(), _Trend()
        self._advised: WeakKeyDictionary[Advisor, _Trend] = WeakKeyDictionary()

    def check(self) -> DiagnosticStatus:
        """Log what is due, and return the status. Call it once a second."""
        now, channel, stream = monotonic(), self._channel, self._channel.stream
        rate = (stream.received - self._received) / max(now - self._checked_at, 1e-3)
        self._received, self._checked_at = stream.received, now
        level, message = self._verdict(now)
        values = {
            'topic': channel.topic,
            'type': channel.type_name,
            'publishers': self._node.count_publishers(channel.topic),
            'subscribed outputs': ' '.join(channel.publishers.subscribed()),
            'rate (Hz)': f'{rate:.1f}',
            'age (s)': 'never' if channel.heard_at is None else f'{now - channel.heard_at:.3f}',
            'converted': stream.converted,
            'repaired': stream.repaired,
            'skipped': stream.skipped,
            'refused': stream.refused.total(),
            **{f'refused: {cause}': count for cause, count in stream.refused.items()},
            'unsent': channel.publishers.unsent.total(),
            'rewinds': stream.rewinds,
        }
        for advisor in stream.advisors:
            values.update(advisor.diagnostics())
        return DiagnosticStatus(
            level=level,
            name=f'{self._node.get_fully_qualified_name().lstrip("/")}: {stream.settings.name}',
            message=message,
            hardware_id=channel.topic,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )

    def _verdict(self, now: float) -> tuple[bytes, str]:
        channel, stream = self._channel, self._channel.stream
        converting = self._converting.grew(stream.converted, now)
        refusing = self._refusing.grew(stream.refused.total(), now)
        advice = self._recent_advice(now)
        loss = self._recent_loss(now)

        silence = now - (channel.heard_at or self._started_at)
        if silence < _PATIENCE:
            self._remind_after = _PATIENCE
        if silence >= _PATIENCE or channel.heard_at is None:
            return self._silent_verdict(silence)
        if refusing:
            level = DiagnosticStatus.WARN if converting else DiagnosticStatus.ERROR
            return level, f'dropping messages: {stream.last_refusal}'
        if loss:
            return DiagnosticStatus.WARN, loss
        if advice:
            return DiagnosticStatus.WARN, advice
        if not converting and stream.skipped:
            return DiagnosticStatus.WARN, f'no recent message holds {stream.settings.field}'
        return DiagnosticStatus.OK, 'converting'

    def _recent_advice(self, now: float) -> str:
        stream, recent = self._channel.stream, []
        for advisor in (each for each in stream.advisors if each.count):
            advice = advisor.advice(stream.settings.spell)
            if advisor not in self._advised:
                self._advised[advisor] = _Trend()
                self._node.get_logger().warning(f'{self._channel.topic}: {advice}')
            if self._advised[advisor].grew(advisor.count, now):
                recent.append(advice)
        return '. '.join(recent)

    def _recent_loss(self, now: float) -> str:
        unsent = self._channel.publishers.unsent
        if not self._losing.grew(unsent.total(), now):
            return ''
        loss = (
            f'could not send {unsent.total()} messages on {", ".join(unsent)}; '
            'look for a reliable subscriber that does not keep up'
        )
        if self._channel.may_warn('unsent'):
            self._node.get_logger().warning(loss)
        return loss

    def _silent_verdict(self, silence: float) -> tuple[bytes, str]:
        misconfigured, cause = silence_cause(self._node, self._channel)
        if silence >= self._remind_after:
            self._remind_after = silence + min(silence, _LONGEST_REMINDER_GAP)
            self._node.get_logger().warning(
                f'{self._channel.topic}: no message for {silence:.0f} s: {cause}'
            )
        return (DiagnosticStatus.ERROR if misconfigured else DiagnosticStatus.WARN), cause
