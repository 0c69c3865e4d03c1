"""Reads an MCAP file, or a whole compressed bag, through rosbag2_py."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import rosbag2_py

from ...core.errors import MAX_QUOTED_CHARACTERS, one_line
from ..extra import NeedsExtra
from ..storage import Channel, Damaged, StoredMessage
from .plugins import prepare


class Rosbag2File:
    """A StorageFile with one channel for each topic and type.

    `path` is a single file, or the folder of a bag whose files or messages are compressed.
    """

    def __init__(self, path: Path, storage_id: str) -> None:
        prepare(storage_id, rosbag2_py.get_registered_readers())
        self._path = path
        self._storage_id = storage_id
        with self._reporting_errors():
            metadata = rosbag2_py.Info().read_metadata(str(path), storage_id)

        by_name_and_type: dict[tuple[str, str], Channel] = {}
        for each in metadata.topics_with_message_count:
            topic = each.topic_metadata
            channel = Channel(topic.name, topic.type, topic.serialization_format)
            channel = by_name_and_type.setdefault((topic.name, topic.type), channel)
            channel.count += each.message_count
        self.channels = dict(enumerate(by_name_and_type.values()))

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        ids = {self.channels[each].topic: each for each in channel_ids}
        found_count = 0
        previous_ns = 0
        is_single_file = not self._path.is_dir()
        with self._reporting_errors(), self._open_reader() as reader:
            reader.set_filter(rosbag2_py.StorageFilter(topics=list(ids)))
            while reader.has_next():
                topic, data, time_ns = reader.read_next()
                if time_ns < previous_ns and is_single_file:
                    raise NeedsExtra(
                        f'sorting {self._path}, which has no index, needs packages from pip'
                    )
                previous_ns = time_ns
                found_count += 1
                yield ids[topic], time_ns, data
        # rosbag2 stops at damage with no error.
        listed_count = sum(self.channels[each].count for each in channel_ids)
        if found_count < listed_count:
            raise Damaged(f'rosbag2 finds {found_count} of {listed_count} messages')

    @contextmanager
    def _open_reader(self) -> Iterator[Any]:
        if not self._path.is_dir():
            yield self._opened(rosbag2_py.SequentialReader(), self._path)
            return
        # rosbag2 unpacks each file beside it, and leaves the copy there. So it gets only links.
        folder = self._path.resolve()
        with TemporaryDirectory() as scratch:
            links = Path(scratch, folder.name)  # old metadata has this name in its paths
            links.mkdir()
            for file in folder.iterdir():
                is_unpacked_copy = file.with_name(f'{file.name}.zstd').exists()
                if not is_unpacked_copy:
                    (links / file.name).symlink_to(file)
            yield self._opened(rosbag2_py.SequentialCompressionReader(), links)

    def _opened(self, reader: Any, path: Path) -> Any:
        options = rosbag2_py.StorageOptions(uri=str(path), storage_id=self._storage_id)
        reader.open(options, rosbag2_py.ConverterOptions('', ''))
        return reader

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, ValueError) as error:
            cause = one_line(error)[:MAX_QUOTED_CHARACTERS]
            raise NeedsExtra(
                f'rosbag2 cannot read {self._path} ({cause}); packages from pip may help'
            ) from None
