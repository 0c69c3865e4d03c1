"""Plays a bag through the real node, and compares each output with the offline result.

Each message goes first through the pipeline in this process, as for `convert`. That gives the
offline result. The message is then published to the node, which has to answer with the same.
"""

import dataclasses
from collections.abc import Callable, Sequence
from time import monotonic
from typing import Any, NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile

from ...bags.bag_pipeline import BagPipeline
from ...bags.topic import Topic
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
from .joint_states_check import LATCHED_JOINT_STATES, JointStatesCheck
from .stream_check import QUEUE_DEPTH, StreamCheck

# The node has stopped answering if the player has to wait for it this long.
_STALL_TIMEOUT_SECONDS = 10.0
# With paired streams, the node catches up after this much of the bag: well within a child's wait.
_CATCH_UP_PERIOD_NS = MAX_WAIT_NS // 10
# A failure quotes this much of the end of the node's log.
_LOG_TAIL_CHARACTERS = 2000


def replay(
    pipeline: BagPipeline,
    *,
    rate: float | None,
    loops: int,
    expectation: Expectation | None,
    unlisted: set[str],
) -> list[Verdict]:
    """Return a verdict for each stream, the node and the expectation. Call it when `isolated`.

    `rate` is a multiple of real time, or None for as fast as the node answers. The expectation
    applies to the first pass only, and not to the streams named in `unlisted`.
    """
    plan = _make_plan(pipeline)
    with node_process(plan.parameters, plan.ros_arguments) as node, open_probe() as probe:
        player = _Player(pipeline, plan.inputs, probe, node, unlisted)
        player.wait_for_match()
        has_sent_all = True
        for loop in range(loops):
            has_sent_all = player.play(rate, expectation if loop == 0 else None)
            if not has_sent_all:
                break
        player.finish()
        exit_code = node.stop()
        verdicts = player.verdicts()
        node_faults = []
        if not has_sent_all:
            node_faults.append('it stopped answering before the end of the bag')
        if exit_code:
            node_faults.append(f'its log ends:\n{node.log[-_LOG_TAIL_CHARACTERS:]}')
    verdicts.append(Verdict('node', f'exited with code {exit_code}', node_faults))
    if expectation is not None:
        verdicts.append(expectation.verdict())
    return verdicts


def with_parents_as_streams(streams: Sequence[OfflineStream]) -> list[OfflineStream]:
    """Give the parents that are topics outputs too, so that their progress can be checked."""
    result = []
    for stream in with_parent_topics(streams):
        # A stream with no owner has outputs. Its child then names it as a stream, not as a topic.
        settings = stream.settings
        changes: dict[str, Any] = {'owner': '', settings.second_input_setting: settings.parent}
        settings = dataclasses.replace(settings, **changes)
        result.append(stream._replace(settings=settings))
    return result


class _Plan(NamedTuple):
    """How the node is started, and where it is sent the bag's topics."""

    inputs: dict[Topic, InputTopic]  # for each recorded topic, the input that it is played on
    parameters: dict[str, object]
    ros_arguments: list[str]


def _make_plan(pipeline: BagPipeline) -> _Plan:
    """Play each topic on the default input of one stream that reads it, and remap the others.

    Its recorded name might clash with an output, or be invalid in ROS 2.
    """
    inputs: dict[Topic, InputTopic] = {}
    recorded_by_input: dict[str, Topic] = {}
    all_settings = []
    # TF streams come first, so that their topics are played on /tf and /tf_static.
    for stream in sorted(pipeline.streams, key=lambda each: not each.settings.reads_tf):
        recorded_topics = pipeline.inputs[stream]
        type_name = next(iter(recorded_topics.values())).ros2_type
        message_class(type_name)  # raises, before anything starts, if it is not installed
        settings = dataclasses.replace(stream.settings, type=type_name, topic='')
        all_settings.append(settings)
        default_names = dict(zip(stream.input.topics, settings.input_topics, strict=True))
        for input_topic, recorded in recorded_topics.items():
            name = default_names[input_topic]
            recorded_by_input.setdefault(name, recorded)
            if recorded_by_input[name] is not recorded:  # only TF streams share a default input
                raise UserError('replay can follow only one TF tree; replay the others separately')
            inputs.setdefault(recorded, input_topic._replace(name=name))

    ros_arguments = []
    for name, recorded in recorded_by_input.items():
        ros_arguments += ['-r', f'{name}:={inputs[recorded].name}']
    parameters = stream_parameters(all_settings, reliability='reliable', queue_depth=QUEUE_DEPTH)
    parameters.update(LATCHED_JOINT_STATES)
    return _Plan(inputs, parameters, ros_arguments)


class _PassTimes:
    """The times of one pass through the bag, which starts now with its first message."""

    def __init__(self, first_recorded_ns: int, previous_pass_end_ns: int) -> None:
        self._started_at = monotonic()
        self._first_recorded_ns = first_recorded_ns
        self._shift_ns = max(previous_pass_end_ns - first_recorded_ns, 0)

    def arrival_ns(self, recorded_ns: int) -> int:
        """Return the offline time of arrival. As in the node, it runs on from the previous pass."""
        return recorded_ns + self._shift_ns

    def seconds_until_due(self, recorded_ns: int, rate: float) -> float:
        due = self._started_at + (recorded_ns - self._first_recorded_ns) / 1e9 / rate
        return due - monotonic()


class _Player:
    """Publishes the bag's messages, never so far ahead of the node that the result could differ.

    Each method that waits for the node returns False if the node stops answering.
    """

    def __init__(
        self,
        pipeline: BagPipeline,
        inputs: dict[Topic, InputTopic],
        probe: Probe,
        node: NodeProcess,
        unlisted: set[str],
    ) -> None:
        self._pipeline = pipeline
        self._inputs = inputs
        self._probe = probe
        self._node = node
        self._unlisted = unlisted
        self._publishers = {
            topic: probe.node.create_publisher(
                message_class(topic.ros2_type), input_topic.name, _publisher_qos(input_topic)
            )
            for topic, input_topic in inputs.items()
        }
        self._checks = {stream: StreamCheck(stream, probe) for stream in pipeline.streams}
        self._joint_states = JointStatesCheck(pipeline, probe)
        self._last_arrival_ns = 0

        self._was_static = False  # whether the previous message was on /tf_static
        self._last_static_message = b''
        self._has_pairs = any(stream.children for stream in pipeline.streams)
        self._caught_up_ns = 0
        goals = (stream for stream in pipeline.streams if stream.settings.is_goal)
        self._goal_topics = {topic for each in goals for topic in pipeline.inputs[each].values()}
        self._last_topic: Topic | None = None
        self._refused_count = 0  # at the latest wait for a goal

    def wait_for_match(self) -> None:
        """Wait until the node and the probe have found each other on all topics."""
        for check in self._checks.values():
            self._probe.wait_for_match(self._node, [check.name], set(check.outputs))
        self._probe.wait_until(
            lambda: all(each.get_subscription_count() for each in self._publishers.values()),
            START_TIMEOUT_SECONDS,
        )
        self._probe.wait_until(self._joint_states.is_matched, START_TIMEOUT_SECONDS)

    def play(self, rate: float | None, expectation: Expectation | None) -> bool:
        """Send the bag once."""
        times = None
        for topic, recorded_ns, serialized in self._pipeline.messages():
            if times is None:
                times = _PassTimes(recorded_ns, self._last_arrival_ns)
            arrival_ns = times.arrival_ns(recorded_ns)
            self._last_arrival_ns = arrival_ns
            if rate is not None:
                seconds = times.seconds_until_due(recorded_ns, rate)
                self._probe.wait_until(lambda: not self._node.running, seconds)
            if not self._keep_tf_in_order(topic, serialized):
                return False
            if not self._keep_goals_in_order(topic):
                return False
            if not self._keep_pairs_near(arrival_ns):
                return False
            if not self._wait_for_every_stream(StreamCheck.has_room):
                return False
            for result in self._pipeline.process([(topic, arrival_ns, serialized)]):
                self._checks[result.stream].expect(result.outcome)
                if expectation is not None and result.stream.settings.name not in self._unlisted:
                    expectation.check(result)
            self._joint_states.update()
            if not self._publish(topic, topic.as_ros2(serialized)):
                return False
        return True

    def finish(self) -> None:
        """Expect the samples that the streams still hold back, and wait for the last answers."""
        for result in self._pipeline.finish():
            self._checks[result.stream].expect(result.outcome)
        self._wait_for_every_stream(StreamCheck.is_done)
        self._joint_states.finish()
        self._probe.wait_until(self._joint_states.is_done, _STALL_TIMEOUT_SECONDS)

    def verdicts(self) -> list[Verdict]:
        return [*(each.verdict() for each in self._checks.values()), *self._joint_states.verdicts()]

    def _keep_tf_in_order(self, topic: Topic, serialized: bytes) -> bool:
        """Wait for the node at each switch between /tf and /tf_static, which DDS may reorder."""
        is_static = self._inputs[topic].latched
        if is_static:
            if serialized == self._last_static_message:  # a repeat changes nothing
                return True
            self._last_static_message = serialized
        if is_static == self._was_static:
            return True
        self._was_static = is_static
        return self._wait_for_every_stream(StreamCheck.is_done)

    def _keep_goals_in_order(self, topic: Topic) -> bool:
        """Wait for the node before and after each goal, since the latest one to arrive counts."""
        last_topic = self._last_topic
        self._last_topic = topic
        if topic is last_topic or self._goal_topics.isdisjoint((topic, last_topic)):
            return True
        refused_count = sum(each.report.refused.total() for each in self._pipeline.streams)
        has_refused = refused_count > self._refused_count
        self._refused_count = refused_count
        if has_refused:  # only the diagnostics confirm a refusal, which takes up to a second
            return self._wait_for_every_stream(StreamCheck.is_done)
        return self._wait_for_every_stream(lambda check: check.awaited() == 0)

    def _keep_pairs_near(self, arrival_ns: int) -> bool:
        """Let the node catch up at intervals, if any stream is relative to another.

        DDS keeps no order between topics, and a child waits only so long for its parent.
        """
        if not self._has_pairs or arrival_ns - self._caught_up_ns < _CATCH_UP_PERIOD_NS:
            return True
        self._caught_up_ns = arrival_ns
        return self._wait_for_every_stream(lambda check: check.awaited() == 0)

    def _publish(self, topic: Topic, data: bytes) -> bool:
        """Publish, and try again for as long as the middleware refuses."""
        publisher = self._publishers[topic]
        return self._probe.wait_until(lambda: try_publish(publisher, data), _STALL_TIMEOUT_SECONDS)

    def _wait_for_every_stream(self, condition: Callable[[StreamCheck], bool]) -> bool:
        def holds() -> bool:
            return all(map(condition, self._checks.values()))

        self._probe.wait_until(lambda: holds() or not self._node.running, _STALL_TIMEOUT_SECONDS)
        return holds()


def _publisher_qos(topic: InputTopic) -> QoSProfile:
    durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.latched else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=QUEUE_DEPTH, durability=durability)
