"""Plays a bag through the real node, and compares each output with the offline result."""

import dataclasses
from collections.abc import Callable
from time import monotonic

from ..bags.bag import Topic
from ..bags.bag_pipeline import BagPipeline, ProcessedMessage
from ..isolation.domain import isolated
from ..isolation.node_process import NodeProcess, node_process
from ..isolation.probe import Probe, open_probe
from ..node.message_types import message_class
from ..node.publishers import try_publish
from ..settings.flat_parameters import stream_parameters
from .stream_check import CHECKED_OUTPUTS, QUEUE_DEPTH, StreamCheck

_STALL_TIMEOUT = 10.0


class _Player:
    def __init__(self, pipeline: BagPipeline, probe: Probe, node: NodeProcess) -> None:
        self._pipeline, self._probe, self._node = pipeline, probe, node
        self._publishers = {
            topic: probe.node.create_publisher(message_class(topic.ros2_type), name, QUEUE_DEPTH)
            for topic, name in _played_names(pipeline).items()
        }
        self.checks = {
            stream: StreamCheck(stream.settings.name, probe) for stream in pipeline.streams
        }
        probe.wait_for_match(node, [each.settings.name for each in self.checks], CHECKED_OUTPUTS)

    def play(self, rate: float | None) -> bool:
        """Send the bag once. Return False if the node stops answering."""
        start = None
        for message in self._pipeline.run():
            if rate is not None:
                start = start or (monotonic(), message.time_ns)
                due = start[0] + (message.time_ns - start[1]) / 1e9 / rate
                self._probe.wait_until(lambda: not self._node.running, due - monotonic())
            if not self._send(message):
                return False
        return True

    def wait_for_all_answers(self) -> bool:
        return self._wait(lambda: all(check.is_done() for check in self.checks.values()))

    def _send(self, message: ProcessedMessage) -> bool:
        if not all(self._wait(self.checks[stream].has_room) for stream, _ in message.outcomes):
            return False
        for stream, outcome in message.outcomes:
            self.checks[stream].expect(outcome)
        publisher, data = self._publishers[message.topic], message.topic.as_ros2(message.serialized)
        return self._probe.wait_until(lambda: try_publish(publisher, data), _STALL_TIMEOUT)

    def _wait(self, condition: Callable[[], bool]) -> bool:
        self._probe.wait_until(lambda: condition() or not self._node.running, _STALL_TIMEOUT)
        return condition()


def replay(pipeline: BagPipeline, *, rate: float | None, loops: int, domain: int | None) -> bool:
    """Print a verdict, and return whether the node passed."""
    with isolated(domain), node_process(*_node_arguments(pipeline)) as node, open_probe() as probe:
        player = _Player(pipeline, probe, node)
        sent_all = all(player.play(rate) for _ in range(loops))
        player.wait_for_all_answers()
        exit_code = node.stop()
        for stream, check in player.checks.items():
            print(pipeline.summaries[stream], check.verdict(), sep='\n')
        if not sent_all:
            print('the node stopped answering before the end of the bag')
        if exit_code:
            print(f'the node exited with code {exit_code}; its log ends:\n{node.log[-2000:]}')
        passed = sent_all and not exit_code and not any(c.faults() for c in player.checks.values())
    print('PASS' if passed else 'FAIL')
    return passed


def _played_names(pipeline: BagPipeline) -> dict[Topic, str]:
    """Each of the bag's topics is played on the input of the first stream that reads it."""
    return {
        topic: each.streams[0].input.topics[0].name for topic, each in pipeline.decoders.items()
    }


def _node_arguments(pipeline: BagPipeline) -> tuple[dict[str, object], list[str]]:
    names, settings, remaps = _played_names(pipeline), [], []
    for stream, topic in pipeline.topics.items():
        message_class(topic.ros2_type)  # raises, before anything starts, if it is not installed
        settings.append(dataclasses.replace(stream.settings, type=topic.ros2_type))
        remaps += ['-r', f'{stream.input.topics[0].name}:={names[topic]}']
    return stream_parameters(settings, reliability='reliable', queue_depth=QUEUE_DEPTH), remaps
