"""What a stream needs from its input, whichever kind of input that is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..core.quaternion import QuaternionXyzw
from ..messages.description import FieldType, Message


@dataclass(slots=True)
class StampedRotation:
    quaternion_xyzw: QuaternionXyzw
    stamp_ns: int | None  # None if the message has no time of its own
    frame_id: str
    error: float  # how far the input was from an exact rotation


class InputTopic(NamedTuple):
    name: str  # before remapping
    type_name: str
    reliability: str


class MessageReader(NamedTuple):
    # Takes a message and the tolerance. Returns None if the message holds no rotation for us.
    read: Callable[[Message, float], StampedRotation | None]


class RotationInput(Protocol):
    topics: tuple[InputTopic, ...]

    def reader(self, topic: InputTopic, message_type: FieldType) -> MessageReader:
        """Raise UserError if the settings do not fit the type."""

    def explain_skips(self) -> str:
        """Say why messages give no rotation."""


def stamp_ns(stamp: Message) -> int:
    nanoseconds: int = stamp.sec * 1_000_000_000 + stamp.nanosec
    return nanoseconds
