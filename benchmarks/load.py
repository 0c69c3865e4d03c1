"""Keeps a node in another process busy with a bounded number of messages in flight."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from itertools import cycle
from time import perf_counter
from typing import Any

import psutil
from rclpy.task import Future

from rot_axis_angle.commands.isolation.domain import isolated
from rot_axis_angle.commands.isolation.node_process import NODE_COMMAND, NodeProcess, node_process
from rot_axis_angle.commands.isolation.probe import Probe, open_probe
from rot_axis_angle.node.message_types import message_class
from rot_axis_angle.pipeline.outputs import OUTPUTS

from .traffic import Traffic, messages

IN_FLIGHT = 32  # messages that are sent and not yet answered
_WARM_UP = 200  # messages before each measurement


def peer_command(peer: str, traffic: Traffic) -> tuple[str, ...]:
    """Return the command that starts one of `peer_nodes.py` on the traffic's topics."""
    topics = *traffic.topics, *traffic.also_heard, *traffic.replies
    return sys.executable, '-m', 'benchmarks.peer_nodes', peer, traffic.type_name, *topics


class Load:
    """Sends traffic to a node, and times its replies.

    It handles bytes only, so that the driver costs as little as it can.
    """

    def __init__(
        self, probe: Probe, node: NodeProcess, traffic: Traffic, data: list[bytes]
    ) -> None:
        self.probe = probe
        self.node = node
        self._process = psutil.Process(node.process.pid)
        kind = message_class(traffic.type_name)
        self._publishers = [probe.node.create_publisher(kind, each, 100) for each in traffic.topics]
        types = {output.topic: message_class(output.type_name) for output in OUTPUTS}
        self._unheard = set(traffic.also_heard)
        for topic in (*traffic.replies, *traffic.also_heard):
            callback = self._on_reply if topic in traffic.replies else self._on_other(topic)
            _, _, output = topic.partition('/')
            probe.node.create_subscription(types[output], topic, callback, 100, raw=True)
        self._messages = cycle(data)
        self._turns = cycle(self._publishers)
        self._to_send = 0
        self._to_hear = 0
        self._times: list[float] = []
        self._done = Future()

    def wait_for_replies(self) -> None:
        """Send on each topic for up to 30 s, until the node answers on all of its outputs."""
        for publisher in self._publishers:
            self._times.clear()
            for _ in range(1500):
                publisher.publish(next(self._messages))
                if self.probe.wait_until(lambda: self._times and not self._unheard, 0.02):
                    break
            else:
                raise RuntimeError(f'no reply: {self.node.log}')

    def closed_loop(self, count: int, in_flight: int) -> list[float]:
        """Send a message for each reply; return the time of the start and of every reply."""
        self._to_send = count - in_flight
        self._to_hear = count
        self._done = Future()
        with _on_core(min(os.sched_getaffinity(0))):
            self._times = [perf_counter()]
            for _ in range(in_flight):
                next(self._turns).publish(next(self._messages))
            self.probe.node.executor.spin_until_future_complete(self._done, timeout_sec=60)
        if self._to_hear > 0:
            raise RuntimeError(f'{self._to_hear} of {count} replies are missing')
        return self._times

    def measure(self, count: int, in_flight: int) -> tuple[list[float], float]:
        """Return the times of `closed_loop`, and the node's CPU µs a message."""
        self.closed_loop(_WARM_UP, in_flight)
        before = self.cpu_seconds()
        times = self.closed_loop(count, in_flight)
        return times, (self.cpu_seconds() - before) / count * 1e6

    def cpu_seconds(self) -> float:
        times = self._process.cpu_times()
        return float(times.user + times.system)

    def _on_other(self, topic: str) -> Callable[[bytes], None]:
        return lambda _: self._unheard.discard(topic)

    def _on_reply(self, _: bytes) -> None:
        self._times.append(perf_counter())
        if self._to_send > 0:
            self._to_send -= 1
            next(self._turns).publish(next(self._messages))
        self._to_hear -= 1
        if self._to_hear == 0:
            self._done.set_result(None)


@contextmanager
def under_load(
    traffic: Traffic, parameters: Mapping[str, Any], command: Sequence[str] = NODE_COMMAND
) -> Iterator[tuple[Load, float]]:
    """Yield the load once the node replies, and the seconds from its start until then."""
    # A core each: left to the scheduler, a round trip varies fivefold with who shares a core.
    cores = sorted(os.sched_getaffinity(0))
    data = messages(traffic)
    with ExitStack() as stack:
        stack.enter_context(isolated())
        with _on_core(cores[0]):
            probe = stack.enter_context(open_probe())
        start = perf_counter()
        with _on_core(cores[-1]):
            node = stack.enter_context(node_process(parameters, command=command))
        load = Load(probe, node, traffic, data)
        load.wait_for_replies()
        seconds = perf_counter() - start
        probe.wait_until(lambda: False, 0.2)  # for late replies to those first messages
        yield load, seconds


@contextmanager
def _on_core(core: int) -> Iterator[None]:
    """Bind this thread, and the threads and processes that it starts meanwhile."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)
