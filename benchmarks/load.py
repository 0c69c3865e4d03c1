"""A bounded load on a node in another process."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from itertools import cycle
from time import perf_counter
from typing import Any

import psutil
from rclpy.serialization import serialize_message
from rclpy.task import Future
from std_msgs.msg import Float64MultiArray

from rot_axis_angle.isolation.domain import isolated
from rot_axis_angle.isolation.node_process import NODE_COMMAND, NodeProcess, node_process
from rot_axis_angle.isolation.probe import Probe, open_probe
from rot_axis_angle.node.message_types import message_class
from rot_axis_angle.pipeline.outputs import Output
from test.support.rotations import random_matrices


def serialized(matrix: Any) -> bytes:
    return bytes(serialize_message(Float64MultiArray(data=matrix.ravel().tolist())))


class Load:
    """Sends and hears bytes only, so that the driver costs as little as it can."""

    def __init__(self, probe: Probe, node: NodeProcess, streams: Sequence[str]) -> None:
        self.probe, self.node = probe, node
        self._process = psutil.Process(node.process.pid)
        self._publishers = [
            probe.node.create_publisher(Float64MultiArray, f'{stream}/rotation_matrix', 100)
            for stream in streams
        ]
        for stream in streams:
            probe.node.create_subscription(
                Float64MultiArray, f'{stream}/axis_angle', self._on_reply, 100, raw=True
            )
        self._messages = cycle([serialized(each) for each in random_matrices(1000, seed=0)])
        self._turns = cycle(self._publishers)
        self._to_send = self._to_hear = 0
        self._times: list[float] = []
        self._done = Future()

    def also_hear(self, stream: str, outputs: Sequence[Output]) -> None:
        for output in outputs:
            kind, topic = message_class(output.type_name), f'{stream}/{output.topic}'
            self.probe.node.create_subscription(kind, topic, lambda _: None, 100, raw=True)
        self.probe.wait_for_match(self.node, [stream], {output.topic for output in outputs})

    def wait_for_replies(self) -> None:
        for publisher in self._publishers:
            self._times.clear()
            for _ in range(1500):
                publisher.publish(next(self._messages))
                if self.probe.wait_until(lambda: self._times, 0.02):
                    break
            else:
                raise RuntimeError(f'no reply: {self.node.log}')

    def closed_loop(self, count: int, in_flight: int) -> list[float]:
        """Send a message for each reply; return the time of the start and of every reply."""
        self._to_send, self._to_hear, self._done = count - in_flight, count, Future()
        with _on_core(min(os.sched_getaffinity(0))):
            self._times = [perf_counter()]
            for _ in range(in_flight):
                next(self._turns).publish(next(self._messages))
            self.probe.node.executor.spin_until_future_complete(self._done, timeout_sec=60)
        if self._to_hear > 0:
            raise RuntimeError(f'{self._to_hear} of {count} replies are missing')
        return self._times

    def cpu_seconds(self) -> float:
        return float(sum(self._process.cpu_times()[:2]))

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
    parameters: Mapping[str, Any], command: Sequence[str] = NODE_COMMAND
) -> Iterator[tuple[Load, float]]:
    """Yield the load once the node replies, and the seconds from its start until then."""
    # A core each: left to the scheduler, a round trip varies fivefold with who shares a core.
    cores = sorted(os.sched_getaffinity(0))
    with ExitStack() as stack:
        stack.enter_context(isolated())
        with _on_core(cores[0]):
            probe = stack.enter_context(open_probe())
        start = perf_counter()
        with _on_core(cores[-1]):
            node = stack.enter_context(node_process(parameters, command=command))
        load = Load(probe, node, parameters.get('streams', ['vision']))
        load.wait_for_replies()
        yield load, perf_counter() - start


@contextmanager
def _on_core(core: int) -> Iterator[None]:
    """Bind this thread, and the threads and processes that it starts meanwhile."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)
