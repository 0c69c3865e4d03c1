"""A stream's health, as a diagnostic status and as reminders in the log."""

import math
from time import monotonic
from weakref import WeakKeyDictionary

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from ..settings.table import RESTART_NOTE
from ..tracking.advice import Advice
from .silence import Status, explain_silence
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
        self._started_at = self._checked_at = self._log_problem_at = monotonic()
        self._received = self._time_jumps = 0
        self._remind_after = _TIMEOUT
        self._converted, self._refused, self._unsent, self._lost = (
            _RecentGrowth() for _ in range(4)
        )
        self._advised: WeakKeyDictionary[Advice, _RecentGrowth] = WeakKeyDictionary()

    def check(self) -> DiagnosticStatus:
        """Log what is due, and return the status. Call it once a second."""
        now, handler, stream = monotonic(), self._handler, self._stream
        handler.end_long_wait()
        rate = (stream.received - self._received) / max(now - self._checked_at, 1e-3)
        self._received, self._checked_at = stream.received, now
        receiver = self._subscriber.receivers.get(handler)
        lost = receiver.loss.lost if receiver else None
        status, received_at = self._status(now, lost or 0), handler.received_at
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
            **({} if lost is None else {'lost': lost}),
            'unsent': handler.publishers.unsent.total(),
        }
        for advice in stream.advice:
            values.update(advice.diagnostics())
        self._check_marker_frame()
        self._log_time_jumps()
        return DiagnosticStatus(
            level=status.level,
            name=f'{self._node.get_fully_qualified_name().lstrip("/")}: {stream.settings.name}',
            message=status.message,
            hardware_id=handler.topic,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )

    def _status(self, now: float, lost: int) -> Status:
        stream, received_at = self._stream, self._handler.received_at
        converting = self._converted.grew(stream.converted, now)
        refusing = self._refused.grew(stream.refused.total(), now)
        advice = self._recent_advice(now)
        loss = '. '.join(filter(None, (self._recently_lost(lost, now), self._recently_unsent(now))))

        silence = now - (received_at or self._started_at)
        if silence < _TIMEOUT:
            self._remind_after = _TIMEOUT
        is_idle = silence >= _TIMEOUT or not (converting or refusing)
        if is_idle and stream.converted and self._is_latched():
            return Status(DiagnosticStatus.OK, 'the latched input was converted')
        if silence >= _TIMEOUT or received_at is None:
            return self._silent_status(silence)
        if refusing:
            level = DiagnosticStatus.WARN if converting else DiagnosticStatus.ERROR
            return Status(level, f'dropping messages: {stream.last_refusal}')
        if loss or advice:
            return Status(DiagnosticStatus.WARN, '. '.join(filter(None, (loss, advice))))
        if not converting and stream.skipped:
            return self._skipping_status(now)
        return Status(DiagnosticStatus.OK, 'converting')

    def _is_latched(self) -> bool:
        receiver = self._subscriber.receivers.get(self._handler)
        durability = receiver and receiver.subscription.qos_profile.durability
        return self._stream.input.is_static() or durability == DurabilityPolicy.TRANSIENT_LOCAL

    def _skipping_status(self, now: float) -> Status:
        problem = self._stream.input.problem()
        # The TF tree needs a moment to arrive.
        if problem and now - self._started_at >= _TIMEOUT and now >= self._log_problem_at:
            self._log_problem_at = now + _LONGEST_REMINDER_GAP
            self._handler.warn(problem)
        field = self._stream.settings.field
        return Status(DiagnosticStatus.WARN, problem or f'no recent message holds {field}')

    def _check_marker_frame(self) -> None:
        handler, sample = self._handler, self._handler.last_sample
        if (
            sample
            and not sample.frame_id
            and 'marker' in handler.publishers.subscribed()
            and handler.may_warn('marker frame', once=True)
        ):
            remedy = self._stream.settings.remedy('frame_id', 'a TF frame')
            handler.warn(f'the marker has no frame, so RViz cannot show it; {remedy}')

    def _log_time_jumps(self) -> None:
        clock = self._stream.clock
        jumps = clock.rewinds + clock.odd_stamps
        if jumps > self._time_jumps and self._handler.may_warn('time jump'):
            self._time_jumps = jumps
            self._node.get_logger().info(
                f'{self._handler.topic}: {clock.text(self._stream.settings)}'
            )

    def _recent_advice(self, now: float) -> str:
        recent = []
        for advice in (each for each in self._stream.advice if each.count):
            text = advice.text(self._stream.settings)
            if advice not in self._advised:
                self._advised[advice] = _RecentGrowth()
                if advice.is_warning:
                    self._handler.warn(text)
                else:
                    self._node.get_logger().info(f'{self._handler.topic}: {text}')
            if self._advised[advice].grew(advice.count, now) and advice.is_warning:
                recent.append(text)
        return '. '.join(recent)

    def _recently_lost(self, lost: int, now: float) -> str:
        if not self._lost.grew(lost, now):
            return ''
        settings = self._stream.settings
        remedy = f"raise {settings.spell('queue_depth')} and the publisher's depth"
        if self._stream.input.topics[0].reliability != 'reliable':
            remedy = f'set {settings.spell("reliability")} to reliable, or {remedy}'
        text = f'{lost} messages were lost before they reached the node; {remedy}{RESTART_NOTE}'
        if self._handler.may_warn('lost'):
            self._handler.warn(text)
        return text

    def _recently_unsent(self, now: float) -> str:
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

    def _silent_status(self, silence: float) -> Status:
        status = explain_silence(self._handler, self._subscriber)
        if silence >= self._remind_after:
            self._remind_after = silence + min(silence, _LONGEST_REMINDER_GAP)
            self._handler.warn(f'no message for {silence:.0f} s: {status.message}')
        return status
