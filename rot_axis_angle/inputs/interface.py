"""What a stream needs from its input, whichever kind of input that is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..core.quaternion import QuaternionXyzw
from ..messages.description import FieldName, FieldType, Message
from ..tracking.findings import Watcher


@dataclass(slots=True)
class EncoderReading:
    """What an encoder's value says beyond its rotation. All angles are in radians."""

    angle: float  # the value with the whole turns of its wraps
    step: float  # of the body since the previous value; the angle also jumps at a correction
    span: float  # of the range in which the values wrap, or inf if they are not known to
    counts_turns: bool  # it is more than a plain angle
    doubt: str = ''  # why whole turns may have been lost here, as the key of a phrase
    is_suspect: bool = False  # it may still prove misread, and its doubt with it
    follows_misread: bool = False  # it has shown that the values before it were misread


@dataclass(slots=True)
class StampedRotation:
    """A rotation as an input gives it to a stream, with what its header said."""

    quaternion_xyzw: QuaternionXyzw
    stamp_ns: int | None  # None if the message has no time of its own
    frame_id: str = ''
    error: float = 0.0  # how far the input was from an exact rotation
    frame_turns: bool = False  # `frame_id` names the turning body, as in an Imu, not its reference
    child_frame: str = ''  # the turning body's frame, if a child stream needs it
    angle: float | None = None  # as it was given, in format angle
    is_jump: bool = False  # `max_step` has accepted it as a real move
    undoes_jump: bool = False  # it is back where the sensor was before its latest jump
    number: int = 0  # of its row, if it came from an array
    parent_xyzw: QuaternionXyzw | None = None  # what it is relative to
    reading: EncoderReading | None = None  # of an encoder, or of one relative to another
    is_new_start: bool = False  # it has shown that the stream's first sample was misread
    position: Sequence[float] | None = None  # of a pose, if the settings ask for it


class InputTopic(NamedTuple):
    """A topic that an input has to be subscribed to."""

    name: str  # before remapping
    type_name: str  # as the setting `type`
    reliability: str
    latched: bool = False  # its durability is transient local, as for /tf_static


class MessageReader(NamedTuple):
    """The functions that read the messages of one topic and type, and the fields they need."""

    # Takes a message, the tolerance and the time of arrival. Returns None if the message holds no
    # rotation for this stream, and raises InvalidRotation if it holds a bad one.
    read: Callable[[Message, float, int | None], StampedRotation | None]
    fields: set[FieldName]  # all that `read` and `store` look at
    # Runs before `read`, and only once for each message if several streams give the same function.
    store: Callable[[Message, int | None], None] | None = None
    names_numbers: bool = True  # false if the flat list of a partial message's numbers is enough


class RotationInput(Protocol):
    """The source of a stream's rotations: a FieldInput or a TfInput."""

    topics: tuple[InputTopic, ...]

    @property
    def has_position(self) -> bool:
        """Whether a position could be read with the rotation, as `marker_normal` needs."""

    @property
    def watchers(self) -> Sequence[Watcher]:
        """What the input watches its messages for, to warn the user."""

    def reader(self, topic: InputTopic, message_type: FieldType) -> MessageReader:
        """Return the reader for one of `topics`. Raise UserError if the settings do not fit."""

    def problem(self) -> str:
        """Say what keeps the messages so far from giving a rotation, if that is known."""

    def is_static(self) -> bool:
        """Tell whether the rotation is known to be constant, so that one sample is enough."""
