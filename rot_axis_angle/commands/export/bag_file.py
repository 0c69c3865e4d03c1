"""Writes the results as a ROS 2 bag with the node's output topics."""

from collections.abc import Callable
from pathlib import Path
from typing import Final, NamedTuple

from rosbags.interfaces import Connection
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from ...bags.bag_pipeline import BagPipeline
from ...bags.definitions import stored_type
from ...pipeline.joint_states import (
    RESOLVED_JOINT_STATES_TOPIC,
    JointStatesMerger,
    joint_states_serializer,
)
from ...pipeline.outputs import ANGLE, output_serializer, outputs_of
from ...pipeline.samples import TrackedSample
from ...settings.table import StreamSettings

_METADATA_VERSION: Final = 8  # the last one that Humble can read


class _OutputTopic(NamedTuple):
    """One topic of the new bag."""

    connection: Connection
    serialize: Callable[[TrackedSample, int], bytes | None]  # takes the time of recording too


class _JointStatesTopic:
    """The node's ~/joint_states, which the new bag has if any stream is part of it."""

    def __init__(self, writer: Writer, store: Typestore, pipeline: BagPipeline) -> None:
        self._writer = writer
        self._merger = JointStatesMerger(pipeline.streams)
        self._serialize = joint_states_serializer(stored_type(store, ANGLE.type_name))
        self._latest_ns = 0
        if self._merger.streams:
            topic = RESOLVED_JOINT_STATES_TOPIC
            self._connection = writer.add_connection(topic, ANGLE.type_name, typestore=store)

    def write_complete(self, time_ns: int) -> None:
        self._latest_ns = time_ns
        for states in self._merger.take_messages():
            self._writer.write(self._connection, time_ns, self._serialize(states, time_ns))

    def finish(self) -> None:
        self._merger.finish()
        self.write_complete(self._latest_ns)


def write_bag(pipeline: BagPipeline, path: Path) -> None:
    """Write a single .mcap or .db3 file, or else a folder with metadata and an MCAP file.

    rosbags always writes a folder. For a single file, that folder is left beside `path`, which
    should therefore come from `staged`.
    """
    is_single_file = path.suffix in ('.mcap', '.db3')
    folder = path.with_name('bag') if is_single_file else path
    storage = StoragePlugin.SQLITE3 if path.suffix == '.db3' else StoragePlugin.MCAP
    store = get_typestore(Stores.ROS2_JAZZY)

    with Writer(folder, version=_METADATA_VERSION, storage_plugin=storage) as writer:
        topics = {
            stream: _add_topics(writer, store, stream.settings) for stream in pipeline.streams
        }
        joint_states = _JointStatesTopic(writer, store, pipeline)
        for result in pipeline.run():
            sample = result.outcome
            if isinstance(sample, TrackedSample):
                for connection, serialize in topics[result.stream]:
                    if serialized := serialize(sample, result.time_ns):
                        writer.write(connection, result.time_ns, serialized)
                joint_states.write_complete(result.time_ns)
        joint_states.finish()
    if is_single_file:
        (folder / f'bag{path.suffix}').rename(path)


def _add_topics(writer: Writer, store: Typestore, settings: StreamSettings) -> list[_OutputTopic]:
    """Add a topic to the bag for each output of one stream."""
    topics = []
    for output in outputs_of(settings):
        name = f'/{settings.name}/{output.topic}'
        connection = writer.add_connection(name, output.type_name, typestore=store)
        serialize = output_serializer(output, stored_type(store, output.type_name), settings)
        topics.append(_OutputTopic(connection, serialize))
    return topics
