"""Replays a bag through the real node, and checks each output against the offline result."""

import dataclasses
from collections.abc import Callable
from time import monotonic
from typing import Any

from ..bags.conversion import Conversion, Feed, Outcome
from ..node.message_types import message_class
from ..node.publishers import try_publish
from ..settings.parameters import stream_parameters
from ..settings.table import INPUT_TOPIC
from ..streams.outputs import AXIS, AXIS_ANGLE, frame_of
from ..streams.stream import stamp_ns
from .isolation import isolated
from .ledger import Ledger
from .node_process import node_process
from .probe import Probe, open_probe

# Inputs that may be unanswered: those that have an output, and all, which every queue must hold.
_WINDOW = 64
_DEPTH = 2000
_STALL_TIMEOUT = 10.0
_COUNTERS = ('converted', 'skipped', 'refused')


class _Lane:
    """One stream's way to the node and back."""

    def __init__(self, feed: Feed, probe: Probe) -> None:
        self._feed, self._probe, self._name = feed, probe, feed.settings.name
        self._publisher = probe.node.create_publisher(
            message_class(_ros2_type(feed)), f'{self._name}/{INPUT_TOPIC}', _DEPTH
        )
        self._arrays, self._axes = (
            probe.listen(message_class(output.type_name), f'{self._name}/{output.topic}')
            for output in (AXIS_ANGLE, AXIS)
        )
        self._values, self._headers = Ledger(AXIS_ANGLE.topic), Ledger(AXIS.topic)
        self._sent = 0
        self._has_header = False

    def send(self, serialized: bytes, outcome: Outcome) -> None:
        self._sent += 1
        if isinstance(outcome, tuple):
            turn, _, header = outcome
            self._has_header = header is not None
            self._values.expect(self._sent, turn)
            self._headers.expect(self._sent, self._stamped(turn[:3], header))
        message = self._feed.topic.as_ros2(serialized)
        self._probe.wait_until(lambda: try_publish(self._publisher, message), _STALL_TIMEOUT)

    def has_room(self) -> bool:
        # Skipped and refused inputs have no output; only the node's counters confirm those.
        return self._unanswered() < _WINDOW and (
            self._sent - self._values.confirmed < _DEPTH or self._sent - self._counted() < _DEPTH
        )

    def is_done(self) -> bool:
        return not self._unanswered() and self._counted() >= self._sent

    def faults(self) -> list[str]:
        faults = [self._values.fault(), self._headers.fault()]
        if self._counted() != self._sent:
            faults.append(f'the node counted {self._counted()} of {self._sent} inputs')
        return [fault for fault in faults if fault]

    def verdict(self) -> str:
        values = self._values
        score = (
            f'{self._name}: {values.equal} of {values.expected} outputs equal the offline result'
        )
        return '\n  '.join((score, *self.faults()))

    def _unanswered(self) -> int:
        for message in self._arrays:
            self._values.receive(tuple(message.data))
        for message in self._axes:
            axis = message.vector
            self._headers.receive(self._stamped((axis.x, axis.y, axis.z), message.header))
        self._arrays.clear()
        self._axes.clear()
        return max(len(self._values.pending), len(self._headers.pending))

    def _stamped(self, axis: tuple[float, ...], header: Any) -> tuple[Any, ...]:
        stamp = stamp_ns(header) if self._has_header else None  # else the node's own clock
        return axis, stamp, frame_of(header, self._feed.settings)

    def _counted(self) -> int:
        status = self._probe.status(self._name)
        return sum(int(status.get(counter, 0)) for counter in _COUNTERS)


def replay(conversion: Conversion, *, rate: float | None, loops: int, domain: int | None) -> bool:
    """Print a verdict, and return whether the node passed."""
    parameters = _node_parameters(conversion.feeds)
    with isolated(domain), node_process(parameters) as converter, open_probe() as probe:
        lanes = {feed: _Lane(feed, probe) for feed in conversion.feeds}
        outputs = {AXIS_ANGLE.topic, AXIS.topic}
        probe.wait_for_match(converter, [feed.settings.name for feed in lanes], outputs)

        def wait(condition: Callable[[], bool]) -> bool:
            probe.wait_until(lambda: condition() or not converter.running, _STALL_TIMEOUT)
            return condition()

        def send_once() -> bool:
            start = None
            for feed, time_ns, serialized, outcome in conversion.run():
                if rate is not None:
                    start = start or (monotonic(), time_ns)
                    due = start[0] + (time_ns - start[1]) / 1e9 / rate
                    probe.wait_until(lambda: not converter.running, due - monotonic())
                if not wait(lanes[feed].has_room):
                    return False
                lanes[feed].send(serialized, outcome)
            return True

        sent_all = all(send_once() for _ in range(loops))
        wait(lambda: all(lane.is_done() for lane in lanes.values()))
        exit_code = converter.stop()
        for feed, lane in lanes.items():
            print(feed.summary(), lane.verdict(), sep='\n')
        if not sent_all:
            print('the node stopped answering before the end of the bag')
        if exit_code:
            print(f'the node exited with code {exit_code}; its log ends:\n{converter.log[-2000:]}')
        passed = sent_all and not exit_code and not any(lane.faults() for lane in lanes.values())
    print('PASS' if passed else 'FAIL')
    return passed


def _ros2_type(feed: Feed) -> str:
    recorded = feed.topic.type_name
    return 'tf2_msgs/msg/TFMessage' if recorded == 'tf/msg/tfMessage' else recorded


def _node_parameters(feeds: list[Feed]) -> dict[str, Any]:
    streams = [dataclasses.replace(feed.settings, type=_ros2_type(feed)) for feed in feeds]
    for stream in streams:
        message_class(stream.type)  # raises, before anything starts, if it is not installed
    return stream_parameters(streams, reliability='reliable', queue_depth=_DEPTH)
