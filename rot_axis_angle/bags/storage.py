"""The interface that the readers of MCAP, SQLite and ROS 1 files share."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Protocol

# A channel's id, the time of recording in nanoseconds, and the serialized message. It is a plain
# tuple because a named one would add a fifth to the time that reading takes.
StoredMessage = tuple[int, int, bytes]

# Shows a warning of one line to the user.
Warn = Callable[[str], None]


@dataclass
class Channel:
    """A topic as one file lists it. The word is MCAP's; a ROS 1 bag calls it a connection.

    A topic may have several channels, such as one in each file of a split bag.
    """

    topic: str
    type_name: str
    encoding: str  # of the messages: cdr, ros1, or one that we cannot decode
    definition_encoding: str = ''  # ros2msg, ros2idl, ros1msg, or one that we ignore
    definition: str = ''  # the text of the type's .msg or .idl file, and of the types that it uses
    count: int = 0  # of messages

    @property
    def is_cdr(self) -> bool:
        return self.encoding != 'ros1'


def ros2_type_name(name: str) -> str:
    """Turn a ROS 1 name such as geometry_msgs/Pose into geometry_msgs/msg/Pose. Others stay."""
    return name.replace('/', '/msg/') if name.count('/') == 1 else name


class StorageFile(Protocol):
    """One file of a bag.

    It is not held open between calls, since a bag may have more files than a process may open.
    """

    @property
    def channels(self) -> dict[int, Channel]:
        """The file's channels, by their ids."""

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        """Yield the messages of these channels in the order of recording."""


class RecoveredFile(StorageFile, Protocol):
    """The whole messages of a file that was cut short or torn."""

    @property
    def other_loss(self) -> str:
        """A clause that tells the user what is lost besides the file's end, or '' if nothing is."""


class Recoverable(Exception):
    """The file is not whole, but --recover can read what is. The text says how that shows."""

    state: str  # as in 'drive.mcap was cut short'


class CutShort(Recoverable):
    """The file lacks its end, as after a crash of the recorder."""

    state = 'was cut short'


class Torn(Recoverable):
    """Parts of the file do not fit each other, as when only some of them reached the disk."""

    state = 'is damaged'


class Unsupported(Exception):
    """The file may be intact, but we cannot read it. The text gives the cause and the remedy."""


class Damaged(Exception):
    """Some of the file's bytes are wrong. The text says how that shows."""
