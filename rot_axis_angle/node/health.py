"""A stream's health, as a status on /diagnostics and as reminders in the log."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from time import monotonic
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from ..pipeline.wording import word
from ..settings.table import RESTART_NOTE, StreamSettings
from ..tracking.findings import Finding
from .cadence import SHORT_SILENCE
from .silence import Status, explain_silence
from .stream_handler import StreamHandler
from .subscriptions import TopicSubscriber

# Any stream is silent after this long with no message. Trouble stays in the status for as long.
_RECENT_SECONDS = 5.0
# Trouble that lasts is logged again at least this often.
_LONGEST_REMINDER_SECONDS = 60.0
# The rate is measured over at least this time, so that it never divides by zero.
_SHORTEST_RATE_SECONDS = 1e-3
_LASTING_NOTE = '; the angle stays in doubt until you confirm or correct it on ~/home'
# These kinds of finding are logged again whenever they recur, as far as the throttle allows.
_LOGGED_EACH_TIME = 'rewinds', 'odd stamps'


class _Logged(NamedTuple):
    """A finding as it was when it was last logged, and the settings that it had come from."""

    finding: Finding
    settings: StreamSettings


class _RecentGrowth:
    """Tells whether a counter has grown recently. It has to be shown the counter at every check."""

    def __init__(self) -> None:
        self._count = 0
        self._grew_at = -math.inf

    def grew(self, count: int, now: float) -> bool:
        if count > self._count:
            self._grew_at = now
        self._count = count
        return now - self._grew_at < _RECENT_SECONDS


class _RateMeter:
    """Measures how fast a counter grows, from one check to the next."""

    def __init__(self, now: float) -> None:
        self._count = 0
        self._measured_at = now

    def measure(self, count: int, now: float) -> float:
        rate_hz = (count - self._count) / max(now - self._measured_at, _SHORTEST_RATE_SECONDS)
        self._count = count
        self._measured_at = now
        return rate_hz


class StreamHealth:
    """Watches one stream's counters and advice. All its times are seconds on `monotonic`."""

    def __init__(
        self,
        node: Node,
        handler: StreamHandler,
        subscriber: TopicSubscriber,
        node_warnings: Callable[[], list[str]],
    ) -> None:
        """`node_warnings` returns those that concern every stream."""
        self._node = node
        self._node_warnings = node_warnings
        self._handler = handler
        self._subscriber = subscriber
        self._stream = handler.stream
        self._started_at = monotonic()
        self._rate = _RateMeter(self._started_at)

        self._converted = _RecentGrowth()
        self._refused = _RecentGrowth()
        self._lost = _RecentGrowth()
        self._unsent = _RecentGrowth()
        self._findings: dict[str, _RecentGrowth] = defaultdict(_RecentGrowth)  # by kind
        self._logged: dict[str, _Logged] = {}  # by kind

        self._log_silence_after = _RECENT_SECONDS  # a length of silence
        self._log_problem_at = self._started_at

    def check(self) -> DiagnosticStatus:
        """Return the stream's status, and log what is due. Call it once a second."""
        now = monotonic()
        try:
            self._handler.end_long_wait()
            status = self._status(now)
            values = self._values(now)
            self._log_missing_marker_frame()
        except Exception as error:
            status = Status(DiagnosticStatus.ERROR, str(self._handler.report_failure(error)))
            values = {}
        node_name = self._node.get_fully_qualified_name().lstrip('/')
        return DiagnosticStatus(
            level=status.level,
            name=f'{node_name}: {self._stream.settings.name}',
            message=status.message,
            hardware_id=self._handler.topic,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )

    def _values(self, now: float) -> dict[str, object]:
        """Return the diagnostic keys and values, which docs/node.md describes."""
        handler = self._handler
        report = self._stream.report
        rate_hz = self._rate.measure(report.received, now)
        age = 'never' if handler.received_at is None else f'{now - handler.received_at:.3f}'
        values: dict[str, object] = {
            'topic': handler.topic,
            'type': self._subscriber.type_name,
            'publishers': self._node.count_publishers(handler.topic),
            'subscribed outputs': ' '.join(handler.publishers.subscribed()),
            'rate (Hz)': f'{rate_hz:.1f}',
            'age (s)': age,
            'converted': report.converted,
            'repaired': report.repaired,
            'skipped': report.skipped,
            'refused': report.refused.total(),
        }
        for cause, count in report.refused.items():
            values[f'refused: {cause}'] = count
        lost = self._lost_count()
        if lost is not None:
            values['lost'] = lost
        values['unsent'] = handler.unsent().total()
        values.update(report.diagnostics())
        return values

    def _status(self, now: float) -> Status:
        """Return the state of the input, with all the warnings that apply now."""
        advice = self._current_advice(now)
        warnings = [*self._recently_lost(now), *self._recently_unsent(now), *advice]
        warnings += self._node_warnings()
        status = self._input_status(now)
        if not warnings:
            return status
        if status.level == DiagnosticStatus.OK:
            return Status(DiagnosticStatus.WARN, '. '.join(warnings))
        return Status(status.level, '. '.join([status.message, *warnings]))

    def _input_status(self, now: float) -> Status:
        """Tell whether messages arrive, and whether they are converted."""
        report = self._stream.report
        received_at = self._handler.received_at
        is_converting = self._converted.grew(report.converted, now)
        is_refusing = self._refused.grew(report.refused.total(), now)

        silent_seconds = now - (received_at or self._started_at)
        allowed_silence = SHORT_SILENCE if self._handler.cadence.is_steady else _RECENT_SECONDS
        is_silent = silent_seconds >= allowed_silence
        if not is_silent:
            self._log_silence_after = _RECENT_SECONDS
        is_idle = is_silent or not (is_converting or is_refusing)

        if is_idle and report.converted and self._is_latched():
            return Status(DiagnosticStatus.OK, 'the latched input was converted')
        if (is_idle or received_at is None) and self._stream.settings.is_goal:
            return self._idle_goal_status(silent_seconds)
        if is_silent or received_at is None:
            return self._silent_status(silent_seconds)
        if is_refusing:
            level = DiagnosticStatus.WARN if is_converting else DiagnosticStatus.ERROR
            return Status(level, f'dropping messages: {report.last_refusal}')
        if report.skipped and not is_converting:
            return self._skipping_status(now)
        return Status(DiagnosticStatus.OK, 'converting')

    def _idle_goal_status(self, silent_seconds: float) -> Status:
        """A goal may be silent for ever. Only a type or a QoS that does not fit is a fault."""
        if explain_silence(self._handler, self._subscriber).level == DiagnosticStatus.ERROR:
            return self._silent_status(silent_seconds)
        has_goal = self._stream.report.converted > 0
        return Status(DiagnosticStatus.OK, 'the latest goal holds' if has_goal else 'no goal yet')

    def _silent_status(self, silent_seconds: float) -> Status:
        """Explain the silence, and log it after 5, 10, 20, 40 and 80 s, and then each minute."""
        status = explain_silence(self._handler, self._subscriber)
        if silent_seconds >= self._log_silence_after:
            pause = min(silent_seconds, _LONGEST_REMINDER_SECONDS)
            self._log_silence_after = silent_seconds + pause
            self._handler.warn(f'no message for {silent_seconds:.0f} s: {status.message}')
        return status

    def _skipping_status(self, now: float) -> Status:
        """Explain why the messages that arrive hold no rotation for this stream."""
        problem = self._stream.input.problem()
        if not problem:
            field = self._stream.settings.field
            return Status(DiagnosticStatus.WARN, f'no recent message holds {field}')
        has_just_started = now - self._started_at < _RECENT_SECONDS  # a TF tree needs a moment
        if not has_just_started and now >= self._log_problem_at:
            self._log_problem_at = now + _LONGEST_REMINDER_SECONDS
            self._handler.warn(problem)
        return Status(DiagnosticStatus.WARN, problem)

    def _is_latched(self) -> bool:
        """Tell whether one message may be all that this input ever sends."""
        if self._stream.input.is_static():
            return True
        receiver = self._subscriber.receivers.get(self._handler)
        if receiver is None:
            return False
        durability = receiver.subscription.qos_profile.durability
        return bool(durability == DurabilityPolicy.TRANSIENT_LOCAL)

    def _lost_count(self) -> int | None:
        """Return None if the count is not known."""
        receiver = self._subscriber.receivers.get(self._handler)
        return receiver.loss.lost if receiver else None

    def _current_advice(self, now: float) -> list[str]:
        """Return the warnings that last or are recent, and log the findings that are new."""
        findings = list(map(self._for_subscribers, self._stream.report.findings()))
        for kind in self._logged.keys() - {finding.kind for finding in findings}:
            del self._logged[kind]
            del self._findings[kind]

        current = []
        for finding in findings:
            text = word(finding, self._stream.settings)
            is_lasting = finding.level == 'lasting'
            if is_lasting:
                text += _LASTING_NOTE
            self._log_if_due(finding, text)
            is_recent = self._findings[finding.kind].grew(finding.count, now)
            if is_lasting or (is_recent and finding.is_warning):
                current.append(text)
        return current

    def _for_subscribers(self, finding: Finding) -> Finding:
        """Make the jumps of the rotation vector a warning while that output is in use."""
        if finding.kind != 'vector jumps':
            return finding
        is_used = 'rotation_vector' in self._handler.publishers.subscribed()
        return replace(finding, level='warning') if is_used else finding

    def _log_if_due(self, finding: Finding, text: str) -> None:
        """Log a finding that is new, has become a warning, or goes on under new settings."""
        settings = self._stream.settings
        logged = self._logged.get(finding.kind)
        has_recurred = logged is not None and finding.count != logged.finding.count
        if (
            logged is None
            or (finding.is_warning and not logged.finding.is_warning)
            or (has_recurred and settings != logged.settings)
        ):
            log = self._handler.warn if finding.is_warning else self._log_info
        elif has_recurred and finding.kind in _LOGGED_EACH_TIME:
            if not self._handler.may_warn(finding.kind):
                return
            log = self._log_info
        else:
            return
        log(text)
        self._logged[finding.kind] = _Logged(finding, settings)

    def _recently_lost(self, now: float) -> list[str]:
        """Return and log a warning if inputs have recently failed to reach the node."""
        lost = self._lost_count() or 0
        if not self._lost.grew(lost, now):
            return []
        settings = self._stream.settings
        remedy = f"raise {settings.spell('queue_depth')} and the publisher's depth"
        if self._stream.input.topics[0].reliability != 'reliable':
            remedy = f'set {settings.spell("reliability")} to reliable, or {remedy}'
        text = f'{lost} messages were lost before they reached the node; {remedy}{RESTART_NOTE}'
        if self._handler.may_warn('lost'):
            self._handler.warn(text)
        return [text]

    def _recently_unsent(self, now: float) -> list[str]:
        """Return and log a warning if the middleware has recently refused outputs."""
        unsent = self._handler.unsent()
        if not self._unsent.grew(unsent.total(), now):
            return []
        text = (
            f'could not send {unsent.total()} messages on {", ".join(unsent)}; '
            'look for a reliable subscriber that does not keep up'
        )
        if self._handler.may_warn('unsent'):
            self._node.get_logger().warning(text)
        return [text]

    def _log_missing_marker_frame(self) -> None:
        handler = self._handler
        if handler.last_sample is None or handler.last_sample.frame_id:
            return
        is_watched = 'marker' in handler.publishers.subscribed()
        if is_watched and handler.may_warn('marker frame', once=True):
            remedy = self._stream.settings.remedy('frame_id', 'a TF frame')
            handler.warn(f'the marker has no frame, so RViz cannot show it; {remedy}')

    def _log_info(self, text: str) -> None:
        self._node.get_logger().info(f'{self._handler.topic}: {text}')
