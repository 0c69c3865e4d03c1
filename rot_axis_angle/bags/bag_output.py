"""Writes a conversion as a ROS 2 bag with the node's output topics."""

from pathlib import Path

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ..streams.outputs import AXIS_ANGLE, OUTPUTS, fill_header
from .conversion import Conversion
from .definitions import StoreFactory


def write_bag(conversion: Conversion, path: Path) -> None:
    """Write a bare .mcap or .db3 file, or else a folder with metadata and an MCAP file."""
    is_bare = path.suffix in ('.mcap', '.db3')
    folder = path.with_name('bag') if is_bare else path
    storage = StoragePlugin.SQLITE3 if path.suffix == '.db3' else StoragePlugin.MCAP
    store = get_typestore(Stores.ROS2_JAZZY)
    factory = StoreFactory(store)

    # Version 8 is the last whose metadata has the form that Humble reads.
    with Writer(folder, version=8, storage_plugin=storage) as writer:
        outlets = {
            feed: [
                (
                    output,
                    output.new_message(factory, feed.settings),
                    writer.add_connection(
                        f'/{feed.settings.name}/{output.topic}', output.type_name, typestore=store
                    ),
                )
                for output in OUTPUTS
            ]
            for feed in conversion.feeds
        }
        for feed, time_ns, _, outcome in conversion.run():
            if isinstance(outcome, tuple):
                turn, _plain, header = outcome
                for output, message, connection in outlets[feed]:
                    output.fill(message, turn)
                    if output is not AXIS_ANGLE:
                        fill_header(message.header, header, time_ns, feed.settings)
                    writer.write(
                        connection, time_ns, store.serialize_cdr(message, output.type_name)
                    )
    if is_bare:
        (folder / f'bag{path.suffix}').rename(path)
