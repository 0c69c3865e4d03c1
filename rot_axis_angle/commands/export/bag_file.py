"""Writes the results as a ROS 2 bag with the node's output topics."""

from pathlib import Path

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ...bags.bag_pipeline import BagPipeline
from ...bags.definitions import stored_type
from ...pipeline.outputs import output_serializer, outputs_of
from ...pipeline.samples import TrackedSample


def write_bag(pipeline: BagPipeline, path: Path) -> None:
    """Write a single .mcap or .db3 file, or else a folder with metadata and an MCAP file."""
    is_single_file = path.suffix in ('.mcap', '.db3')
    folder = path.with_name('bag') if is_single_file else path
    storage = StoragePlugin.SQLITE3 if path.suffix == '.db3' else StoragePlugin.MCAP
    store = get_typestore(Stores.ROS2_JAZZY)

    # Version 8 is the last one whose metadata Humble can read.
    with Writer(folder, version=8, storage_plugin=storage) as writer:
        outputs = {
            stream: [
                (
                    writer.add_connection(
                        f'/{stream.settings.name}/{output.topic}', output.type_name, typestore=store
                    ),
                    output_serializer(
                        output, stored_type(store, output.type_name), stream.settings
                    ),
                )
                for output in outputs_of(stream.settings)
            ]
            for stream in pipeline.streams
        }
        for result in pipeline.run():
            if isinstance(sample := result.outcome, TrackedSample):
                for connection, serialize in outputs[result.stream]:
                    if data := serialize(sample, result.time_ns):
                        writer.write(connection, result.time_ns, data)
    if is_single_file:
        (folder / f'bag{path.suffix}').rename(path)
