"""A stream's health, as a diagnostic status and as reminders in the log."""

import math
from time import monotonic
from weakref import WeakKeyDictionary

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..tracking.advice import Advisor
from .silence import Verdict, explain_silence
from .stream_handler import StreamHandler
from .subscriptions import TopicSubscriber

# A stream is silent after this many seconds with no message. Trouble is reported for as long.
_TIMEOUT = 5.0
_LONGEST_REMINDER_GAP = 60.0


class _RecentGrowth:
    """Tells whether a counter has grown within the timeout."""

    def __init__(self) -> None:
        self._count = 0
        self._grew_at = -math.inf

    def grew(self, count: int, now: float) -> bool:
        if count > self._count:
            self._grew_at = now
        self._count = count
        return now - self._grew_at < _TIMEOUT


class StreamHealth:
    def __init__(self, node: Node, handler: StreamHandler, subscriber: TopicSubscriber) -> None:
        self._node, self._handler, self._subscriber = node, handler, subscriber
        self._stream = handler.stream
        self._started_at = self._checked_at = monotonic()
        self._received = 0
        self._remind_after = _TIMEOUT
        self._converted, self._refused, self._unsent = (_RecentGrowth() for _ in range(3))
        self._advised: WeakKeyDictionary[Advisor, _RecentGrowth] = WeakKeyDictionary()

    def check(self) -> DiagnosticStatus:
        """Log what is due, and return the status. Call it once a second."""
        now, handler, stream = monotonic(), self._handler, self._stream
        rate = (stream.received - self._received) / max(now - self._checked_at, 1e-3)
        self._received, self._checked_at = stream.received, now
        verdict, received_at = self._verdict(now), handler.received_at
        values = {
            'topic': handler.topic,
            'type': self._subscriber.type_name,
            'publishers': self._node.count_publishers(handler.topic),
            'subscribed outputs': ' '.join(handler.publishers.subscribed()),
            'rate (Hz)': f'{rate:.1f}',
            'age (s)': 'never' if received_at is None else f'{now - received_at:.3f}',
            'converted': stream.converted,
            'repaired': stream.repaired,
            'skipped': stream.skipped,
            'refused': stream.refused.total(),
            **{f'refused: {cause}': count for cause, count in stream.refused.items()},
            'unsent': handler.publishers.unsent.total(),
            'rewinds': stream.rewinds,
        }
        for advisor in stream.advisors:
            values.update(advisor.diagnostics())
        return DiagnosticStatus(
            level=verdict.level,
            name=f'{self._node.get_fully_qualified_name().lstrip("/")}: {stream.settings.name}',
            message=verdict.message,
            hardware_id=handler.topic,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )

    def _verdict(self, now: float) -> Verdict:
        stream, received_at = self._stream, self._handler.received_at
        converting = self._converted.grew(stream.converted, now)
        refusing = self._refused.grew(stream.refused.total(), now)
        advice, loss = self._recent_advice(now), self._recent_loss(now)

        silence = now - (received_at or self._started_at)
        if silence < _TIMEOUT:
            self._remind_after = _TIMEOUT
        if silence >= _TIMEOUT or received_at is None:
            return self._silent_verdict(silence)
        if refusing:
            level = DiagnosticStatus.WARN if converting else DiagnosticStatus.ERROR
            return Verdict(level, f'dropping messages: {stream.last_refusal}')
        if loss or advice:
            return Verdict(DiagnosticStatus.WARN, loss or advice)
        if not converting and stream.skipped:
            return Verdict(DiagnosticStatus.WARN, stream.input.explain_skips())
        return Verdict(DiagnosticStatus.OK, 'converting')

    def _recent_advice(self, now: float) -> str:
        recent = []
        for advisor in (each for each in self._stream.advisors if each.count):
            advice = advisor.advice(self._stream.settings.spell)
            if advisor not in self._advised:
                self._advised[advisor] = _RecentGrowth()
                self._handler.warn(advice)
            if self._advised[advisor].grew(advisor.count, now):
                recent.append(advice)
        return '. '.join(recent)

    def _recent_loss(self, now: float) -> str:
        unsent = self._handler.publishers.unsent
        if not self._unsent.grew(unsent.total(), now):
            return ''
        loss = (
            f'could not send {unsent.total()} messages on {", ".join(unsent)}; '
            'look for a reliable subscriber that does not keep up'
        )
        if self._handler.may_warn('unsent'):
            self._node.get_logger().warning(loss)
        return loss

    def _silent_verdict(self, silence: float) -> Verdict:
        verdict = explain_silence(self._node, self._handler, self._subscriber)
        if silence >= self._remind_after:
            self._remind_after = silence + min(silence, _LONGEST_REMINDER_GAP)
            self._handler.warn(f'no message for {silence:.0f} s: {verdict.message}')
        return verdict
