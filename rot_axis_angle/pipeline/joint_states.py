"""Applies `in_joint_states`: merges the angles of several streams into one message for each cycle.

A message is complete when every live joint has a new sample. If a cycle ends before that, the
joints with no new sample repeat their latest one, or are left out if they have fallen silent:

    sample     a1   b1      a2   a3      b3      a4   a5      ...   a9
    message         a1 b1        a2 b1   a3 b3        a4 b3   ...   a9
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from heapq import merge
from operator import itemgetter
from typing import NamedTuple

from ..core.errors import UserError
from ..messages.cdr_writer import VARIABLE, MessageWriter, message_writer
from ..messages.description import FieldType
from ..settings.remapping import NameResolver
from ..tracking.clock import Timing
from ..tracking.period import longest_drop
from .samples import TrackedSample
from .stream import Stream

JOINT_STATES_TOPIC = '~/joint_states'
# Its full name in output bags and replays, where the node has its default name.
RESOLVED_JOINT_STATES_TOPIC = NameResolver().expand(JOINT_STATES_TOPIC)
# Two joints are measured together if their samples lie within this share of an interval.
_TOGETHER_SHARE = 0.25
_CACHED_WRITERS = 32  # a writer is prepared for each set of joints, and this many are kept


class JointStates(NamedTuple):
    """The contents of one message."""

    names: tuple[str, ...]
    positions: tuple[float, ...]
    velocities: tuple[float, ...]  # empty unless every joint has one
    stamp_ns: int | None  # of the newest sample, or None if none has a stamp


class JointStatesMerger:
    """Follows the streams that have `in_joint_states`. The caller calls `take_messages`."""

    def __init__(self, streams: Iterable[Stream]) -> None:
        """Raise UserError if two of the streams would give one joint."""
        self.streams = [stream for stream in streams if stream.settings.in_joint_states]
        self._messages: list[JointStates] = []
        self.has_backlog = False  # in any joint
        _refuse_shared_names(self.streams)
        self._joints = [_Joint(stream, self) for stream in self.streams]
        self._missing = len(self._joints)  # of those that are awaited
        self._has_news = False
        # The sensors' clocks may differ, so this time advances by the intervals within each.
        self._seconds = 0.0
        self._latest_ns = 0  # the time of the latest sample, on its own clock

    def take_messages(self) -> list[JointStates]:
        """Return the complete messages. Call it after each input, or batch of inputs."""
        if self.has_backlog:
            self._merge_backlogs()
        messages = self._messages
        self._messages = []
        return messages

    def finish(self) -> None:
        """Give a message for the samples that wait, because no more may come."""
        self._merge_backlogs()
        self._end_cycle()

    def add(self, joint: '_Joint', sample: TrackedSample, timing: Timing, time_ns: int) -> None:
        """Take a joint's next sample. `time_ns` is its stamp, or else its time of arrival."""
        if self._has_news and self._begins_cycle(joint, timing, time_ns):
            self._end_cycle()
        joint.time_ns = self._latest_ns = time_ns
        joint.seconds = self._seconds = max(self._seconds, joint.seconds + timing.seconds)
        if timing.kind in ('step back', 'rewind'):
            for each in self._joints:
                each.stamp_ns = each.stamp_ns if each.is_new else None
        joint.sample = sample
        joint.stamp_ns = sample.stamp_ns
        joint.period = timing.period
        joint.is_new = self._has_news = True
        self._stop_waiting_for(joint)

    def remove(self, joint: '_Joint') -> None:
        """Leave a joint out, until its next sample."""
        if joint.backlog:
            self._merge_backlogs()
        if joint.is_new:
            self._end_cycle()
        joint.sample = None
        self._stop_waiting_for(joint)

    def _merge_backlogs(self) -> None:
        backlogs = [joint.backlog for joint in self._joints]
        for time_ns, joint, sample, timing in merge(*backlogs, key=itemgetter(0)):
            self.add(joint, sample, timing, time_ns)
        for backlog in backlogs:
            backlog.clear()
        self.has_backlog = False

    def _end_cycle(self) -> None:
        """Give the cycle's message, if any joint has a new sample."""
        if not self._has_news:
            return
        names = []
        samples = []
        stamps = []
        for joint in self._joints:
            sample = joint.sample
            is_live = joint.is_new or self._seconds - joint.seconds <= longest_drop(joint.period)
            joint.is_awaited = is_live and sample is not None
            if is_live and sample is not None:
                names.append(joint.name)
                samples.append(sample)
                if joint.stamp_ns is not None:
                    stamps.append(joint.stamp_ns)
            joint.is_new = False
        self._missing = len(samples)
        self._has_news = False

        positions = tuple(sample.axis_angle[3] for sample in samples)
        rates = tuple(sample.velocity[0] for sample in samples if sample.velocity is not None)
        velocities = rates if len(rates) == len(samples) else ()
        stamp_ns = max(stamps, default=None)
        self._messages.append(JointStates(tuple(names), positions, velocities, stamp_ns))

    def _begins_cycle(self, joint: '_Joint', timing: Timing, time_ns: int) -> bool:
        """Tell whether a sample belongs to a later cycle than those that are waiting."""
        if joint.is_new:
            return True
        if joint.sample is None:
            return False
        # Without this, a start in the middle of a cycle would mix two cycles for ever.
        from_previous_ns = abs(self._latest_ns - joint.time_ns)
        is_previous_cycle = from_previous_ns < _TOGETHER_SHARE * (time_ns - joint.time_ns)
        waited_seconds = joint.seconds + timing.seconds - self._seconds
        return is_previous_cycle or waited_seconds > longest_drop(timing.period)

    def _stop_waiting_for(self, joint: '_Joint') -> None:
        if joint.is_awaited:
            joint.is_awaited = False
            self._missing -= 1
        if not self._missing:
            self._end_cycle()


class _Joint:
    """One stream's part in the messages. It is the stream's `Follower`."""

    def __init__(self, stream: Stream, merger: JointStatesMerger) -> None:
        self.name = stream.settings.published_joint_name
        self.sample: TrackedSample | None = None  # the latest, unless the joint is left out
        self.is_new = False  # that sample has been in no message
        self.is_awaited = True  # the present cycle lacks its sample
        self.seconds = 0.0  # when that sample came, on the merger's time
        self.time_ns = 0  # and on its own clock
        self.stamp_ns: int | None = None  # unless time has gone back since
        self.period = 0.0
        # A slow parent releases many samples of one joint, and then those of the next. They wait
        # here to be put in order.
        self.backlog: list[tuple[int, _Joint, TrackedSample, Timing]] = []
        self._is_paired = bool(stream.settings.relative_to)
        self._merger = merger
        stream.followers.append(self)

    def follow(self, sample: TrackedSample, timing: Timing, arrival_ns: int | None) -> None:
        time_ns = arrival_ns if sample.stamp_ns is None else sample.stamp_ns
        if self._is_paired:
            self.backlog.append((time_ns or 0, self, sample, timing))
            self._merger.has_backlog = True
        else:
            self._merger.add(self, sample, timing, time_ns or 0)

    def lose(self) -> None:
        self._merger.remove(self)


def joint_states_serializer(message_type: FieldType) -> Callable[[JointStates, int], bytes]:
    """Return a function that serializes a message. It takes a stamp for one that has none."""

    @lru_cache(_CACHED_WRITERS)
    def writer_for(names: tuple[str, ...], velocity_count: int) -> MessageWriter:
        contents = {
            'header': {'stamp': {'sec': VARIABLE, 'nanosec': VARIABLE}},
            'name': names,
            'position': [VARIABLE] * len(names),
            'velocity': [VARIABLE] * velocity_count,
        }
        return message_writer(message_type, contents)

    def serialize(states: JointStates, now_ns: int) -> bytes:
        stamp_ns = now_ns if states.stamp_ns is None else states.stamp_ns
        write = writer_for(states.names, len(states.velocities))
        return write(divmod(stamp_ns, 1_000_000_000) + states.positions + states.velocities)

    return serialize


def _refuse_shared_names(streams: Iterable[Stream]) -> None:
    by_joint: dict[str, str] = {}
    for stream in streams:
        settings = stream.settings
        joint = settings.published_joint_name
        other = by_joint.setdefault(joint, settings.name)
        if other != settings.name:
            raise UserError(
                f'{other} and {settings.name} both give the joint {joint!r} to joint_states; '
                f'change {settings.spell("joint_name")} or {settings.spell("in_joint_states")}'
            )
