"""A recorded topic, and the interface of what decodes its messages."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

from ..core.errors import UserError
from ..inputs.tf_input import TF_TYPE
from ..messages.description import CDR_HEADER_SIZE, LITTLE_ENDIAN_CDR, FieldType, Message
from .storage import Channel, ros2_type_name

_OLD_TF_TYPE = 'tf/msg/tfMessage'  # of ROS 1's tf, which came before tf2


class Codec(Protocol):
    """Decodes the messages of one channel."""

    message_type: FieldType

    def deserialize(self, serialized: bytes) -> Message:
        """Decode a whole message, or raise InvalidRotation with the cause 'unreadable'."""

    def as_cdr(self, serialized: bytes) -> bytes:
        """Return a message as ROS 2 serializes it. An unreadable one stays unreadable."""


# Raises UserError if the channel's type is not known.
CodecFactory = Callable[[Channel], Codec]


class Topic:
    """A recorded topic: its type, its count of messages, and how to decode them."""

    def __init__(self, name: str, channels: list[Channel], create_codec: CodecFactory) -> None:
        self.name = name
        self.type_name = ros2_type_name(channels[0].type_name)
        # The type with which ROS 2 publishes these messages.
        self.ros2_type = TF_TYPE if self.type_name == _OLD_TF_TYPE else self.type_name
        self.is_cdr = channels[0].is_cdr
        self.count = sum(channel.count for channel in channels)
        self._channels = channels
        self._create_codec = create_codec

    @property
    def message_type(self) -> FieldType:
        """The description of the type. Raises UserError if the messages cannot be decoded."""
        return self._codec.message_type

    def deserialize(self, serialized: bytes) -> Message:
        """Decode a whole message, or raise InvalidRotation with the cause 'unreadable'."""
        return self._codec.deserialize(serialized)

    def as_ros2(self, serialized: bytes) -> bytes:
        """Return a message as CDR, to be published in ROS 2.

        One that cannot be sent becomes a bare CDR header, which is just as unreadable.
        """
        cdr = self._codec.as_cdr(serialized)
        if len(cdr) < CDR_HEADER_SIZE:  # a message of no bytes stalls Cyclone DDS
            return LITTLE_ENDIAN_CDR
        return cdr

    @cached_property
    def _codec(self) -> Codec:
        types = sorted({channel.type_name for channel in self._channels})
        if len(types) > 1:
            raise UserError(f'the topic mixes {" and ".join(types)}; record them separately')
        channel = self._channels[0]
        is_ros_message = channel.encoding in ('cdr', 'ros1', '') and '/' in channel.type_name
        if not is_ros_message:
            encoding = channel.encoding if channel.encoding else 'unknown'
            raise UserError(
                f'its messages are encoded as {encoding!r}, and only ROS 1 and '
                'ROS 2 messages are read; choose another topic'
            )
        return self._create_codec(channel)
