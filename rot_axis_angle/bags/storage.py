"""What every kind of storage file offers."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Protocol

# A channel's id, the time of recording and the serialized message. It is a plain tuple because a
# named one would add a fifth to the time that reading takes.
StoredMessage = tuple[int, int, bytes]


@dataclass
class Channel:
    topic: str
    type_name: str
    encoding: str  # of the messages: cdr, ros1, or one that we cannot decode
    definition_encoding: str = ''  # ros2msg, ros2idl, ros1msg, or one that we ignore
    definition: str = ''
    count: int = 0


class StorageFile(Protocol):
    """It holds no file open between calls, since a bag may have more files than the limit."""

    @property
    def channels(self) -> dict[int, Channel]: ...

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        """Yield the messages in the order of recording."""


class CutShort(Exception):
    """The file lacks its end. The text says how that shows."""


class Unsupported(Exception):
    """The file may be intact, but we cannot read it. The text gives the cause and the remedy."""
