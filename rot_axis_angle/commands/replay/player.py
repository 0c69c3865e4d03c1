"""Plays a bag through the real node, and compares each output with the offline result."""

import dataclasses
from collections.abc import Callable, Sequence
from time import monotonic

from rclpy.qos import DurabilityPolicy, QoSProfile

from ...bags.bag import Topic
from ...bags.bag_pipeline import BagPipeline
from ...core.errors import UserError
from ...inputs.interface import InputTopic
from ...node.message_types import message_class
from ...node.publishers import try_publish
from ...pipeline.pairing import MAX_WAIT_NS
from ...settings.flat_parameters import stream_parameters
from ...settings.offline import OfflineStream, with_parent_topics
from ..export.verdict import Verdict
from ..isolation.node_process import NodeProcess, node_process
from ..isolation.probe import START_TIMEOUT_SECONDS, Probe, open_probe
from .expectation import Expectation
from .stream_check import QUEUE_DEPTH, StreamCheck

_STALL_TIMEOUT = 10.0


class _Player:
    def __init__(
        self,
        pipeline: BagPipeline,
        played: dict[Topic, InputTopic],
        probe: Probe,
        node: NodeProcess,
        unlisted: set[str],
    ) -> None:
        self._unlisted = unlisted
        self._pipeline, self._played, self._probe, self._node = pipeline, played, probe, node
        self._publishers = {
            topic: probe.node.create_publisher(
                message_class(topic.ros2_type), each.name, _qos(each)
            )
            for topic, each in played.items()
        }
        self.checks = {each: StreamCheck(each, probe) for each in pipeline.streams}
        self._was_static = False
        self._last_static = b''
        self._last_ns = self._caught_up_ns = 0
        self._has_pairs = any(each.children for each in pipeline.streams)
        for check in self.checks.values():
            probe.wait_for_match(node, [check.name], set(check.outputs))
        publishers = self._publishers.values()
        probe.wait_until(
            lambda: all(p.get_subscription_count() for p in publishers), START_TIMEOUT_SECONDS
        )

    def play(self, rate: float | None, expectation: Expectation | None) -> bool:
        """Send the bag once. Return False if the node stops answering."""
        start = shift_ns = None
        for topic, recorded_ns, serialized in self._pipeline.messages():
            # As for the node, the time of arrival runs on from one pass to the next.
            shift_ns = max(self._last_ns - recorded_ns, 0) if shift_ns is None else shift_ns
            self._last_ns = time_ns = recorded_ns + shift_ns
            if rate is not None:
                start = start or (monotonic(), time_ns)
                due = start[0] + (time_ns - start[1]) / 1e9 / rate
                self._probe.wait_until(lambda: not self._node.running, due - monotonic())
            if not (self._keep_tf_in_order(topic, serialized) and self._keep_pairs_near(time_ns)):
                return False
            if not self._wait(lambda: all(check.has_room() for check in self.checks.values())):
                return False
            for result in self._pipeline.process([(topic, time_ns, serialized)]):
                self.checks[result.stream].expect(result.outcome)
                if expectation is not None and result.stream.settings.name not in self._unlisted:
                    expectation.check(result)
            if not self._publish(topic, topic.as_ros2(serialized)):
                return False
        return True

    def finish(self) -> None:
        for result in self._pipeline.finish():
            self.checks[result.stream].expect(result.outcome)
        self._wait_for_all_answers()

    def _keep_pairs_near(self, time_ns: int) -> bool:
        """DDS keeps no order between topics, and a child waits only so long for its parent."""
        if not self._has_pairs or time_ns - self._caught_up_ns < MAX_WAIT_NS // 10:
            return True
        self._caught_up_ns = time_ns
        return self._wait(lambda: not any(check.awaited() for check in self.checks.values()))

    def _wait_for_all_answers(self) -> bool:
        return self._wait(lambda: all(check.is_done() for check in self.checks.values()))

    def _keep_tf_in_order(self, topic: Topic, serialized: bytes) -> bool:
        """DDS keeps no order between /tf and /tf_static, so wait for the node at each switch."""
        is_static = self._played[topic].latched
        if is_static:
            is_repeat, self._last_static = serialized == self._last_static, serialized
            if is_repeat:
                return True
        is_switch, self._was_static = is_static != self._was_static, is_static
        return not is_switch or self._wait_for_all_answers()

    def _publish(self, topic: Topic, data: bytes) -> bool:
        publisher = self._publishers[topic]
        return self._probe.wait_until(lambda: try_publish(publisher, data), _STALL_TIMEOUT)

    def _wait(self, condition: Callable[[], bool]) -> bool:
        self._probe.wait_until(lambda: condition() or not self._node.running, _STALL_TIMEOUT)
        return condition()


def with_parents_as_streams(streams: Sequence[OfflineStream]) -> list[OfflineStream]:
    """Give the parents that are topics outputs too, so that their progress can be checked."""
    return [
        each._replace(
            settings=dataclasses.replace(each.settings, owner='', relative_to=each.settings.parent)
        )
        for each in with_parent_topics(streams)
    ]


def replay(
    pipeline: BagPipeline,
    *,
    rate: float | None,
    loops: int,
    expectation: Expectation | None,
    unlisted: set[str],
) -> list[Verdict]:
    """Call it on an isolated domain.

    The expectation applies to the first pass only, and not to the streams named in `unlisted`.
    """
    played, parameters, remaps = _plan(pipeline)
    with node_process(parameters, remaps) as node, open_probe() as probe:
        player = _Player(pipeline, played, probe, node, unlisted)
        sent_all = all(player.play(rate, None if loop else expectation) for loop in range(loops))
        player.finish()
        exit_code = node.stop()
        verdicts = [check.verdict() for check in player.checks.values()]
        faults = [] if sent_all else ['it stopped answering before the end of the bag']
        if exit_code:
            faults.append(f'its log ends:\n{node.log[-2000:]}')
    verdicts.append(Verdict('node', f'exited with code {exit_code}', faults))
    return [*verdicts, expectation.verdict()] if expectation else verdicts


def _plan(pipeline: BagPipeline) -> tuple[dict[Topic, InputTopic], dict[str, object], list[str]]:
    """Return where each of the bag's topics is played, and the node's parameters and arguments.

    A topic is played on the default input of one stream that reads it. Its recorded name might
    clash with an output, or be invalid in ROS 2.
    """
    played: dict[Topic, InputTopic] = {}
    targets: dict[str, Topic] = {}
    settings = []
    for stream in sorted(pipeline.streams, key=lambda each: not each.settings.reads_tf):
        inputs = pipeline.inputs[stream]
        type_name = next(iter(inputs.values())).ros2_type
        message_class(type_name)  # raises, before anything starts, if it is not installed
        settings.append(dataclasses.replace(stream.settings, type=type_name, topic=''))
        names = dict(zip(stream.input.topics, settings[-1].input_topics, strict=True))
        for input_topic, topic in inputs.items():
            name = names[input_topic]
            if targets.setdefault(name, topic) is not topic:
                raise UserError('replay can follow only one TF tree; replay the others separately')
            played.setdefault(topic, input_topic._replace(name=name))
    rules = [f'{name}:={played[topic].name}' for name, topic in targets.items()]
    parameters = stream_parameters(settings, reliability='reliable', queue_depth=QUEUE_DEPTH)
    return played, parameters, [word for rule in rules for word in ('-r', rule)]


def _qos(topic: InputTopic) -> QoSProfile:
    durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.latched else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=QUEUE_DEPTH, durability=durability)
