"""Writes the results as a ROS 2 bag with the node's output topics."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...bags.bag_pipeline import BagPipeline
from ...bags.writer import BagWriter, create_bag
from ...pipeline.joint_states import (
    RESOLVED_JOINT_STATES_TOPIC,
    JointStatesMerger,
    joint_states_serializer,
)
from ...pipeline.outputs import ANGLE, output_serializer, outputs_of
from ...pipeline.samples import TrackedSample
from ...settings.table import StreamSettings


class _OutputTopic(NamedTuple):
    """One topic of the new bag."""

    name: str
    serialize: Callable[[TrackedSample, int], bytes | None]  # takes the time of recording too


class _JointStatesTopic:
    """The node's ~/joint_states, which the new bag has if any stream is part of it."""

    def __init__(self, writer: BagWriter, pipeline: BagPipeline) -> None:
        self._writer = writer
        self._merger = JointStatesMerger(pipeline.streams)
        self._latest_ns = 0
        if self._merger.streams:
            message_type = writer.add_topic(RESOLVED_JOINT_STATES_TOPIC, ANGLE.type_name)
            self._serialize = joint_states_serializer(message_type)

    def write_complete(self, time_ns: int) -> None:
        self._latest_ns = time_ns
        for states in self._merger.take_messages():
            serialized = self._serialize(states, time_ns)
            self._writer.write(RESOLVED_JOINT_STATES_TOPIC, time_ns, serialized)

    def finish(self) -> None:
        self._merger.finish()
        self.write_complete(self._latest_ns)


def write_bag(pipeline: BagPipeline, path: Path) -> None:
    with create_bag(path) as writer:
        topics = {stream: _add_topics(writer, stream.settings) for stream in pipeline.streams}
        joint_states = _JointStatesTopic(writer, pipeline)
        for result in pipeline.run():
            sample = result.outcome
            if isinstance(sample, TrackedSample):
                for name, serialize in topics[result.stream]:
                    if serialized := serialize(sample, result.time_ns):
                        writer.write(name, result.time_ns, serialized)
                joint_states.write_complete(result.time_ns)
        joint_states.finish()


def _add_topics(writer: BagWriter, settings: StreamSettings) -> list[_OutputTopic]:
    """Add a topic to the bag for each output of one stream."""
    topics = []
    for output in outputs_of(settings):
        name = f'/{settings.name}/{output.topic}'
        message_type = writer.add_topic(name, output.type_name)
        topics.append(_OutputTopic(name, output_serializer(output, message_type, settings)))
    return topics
