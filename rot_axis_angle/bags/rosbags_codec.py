"""Decodes a topic's messages with rosbags, by the definitions that `definitions` finds."""

from functools import cached_property

from rosbags.typesys.store import Typestore

from ..core.errors import unreadable
from ..messages.description import CDR_HEADER_SIZE, LITTLE_ENDIAN_CDR, PLAIN_CDR_ENCODINGS, Message
from .definitions import stored_type, typestore_for, with_ros2_header
from .interface_files import FilesByInterface
from .storage import Channel, ros2_type_name


class RosbagsCodec:
    """A Codec for ROS 1 and ROS 2 messages. It needs no ROS."""

    def __init__(self, channel: Channel, given: FilesByInterface) -> None:
        self._store = typestore_for(channel, given)
        self._type_name = ros2_type_name(channel.type_name)
        self._is_cdr = channel.is_cdr
        self.message_type = stored_type(self._store, self._type_name)

    def deserialize(self, serialized: bytes) -> Message:
        try:
            if self._is_cdr:
                return self._deserialize_cdr(serialized)
            return self._store.deserialize_ros1(serialized, self._type_name)
        except Exception as error:  # bad bytes surface as errors of rosbags, struct or numpy
            raise unreadable(error) from None

    def as_cdr(self, serialized: bytes) -> bytes:
        if self._is_cdr:
            return bytes(serialized)
        try:
            return bytes(self._ros2_store.ros1_to_cdr(serialized, self._type_name))
        except Exception:  # as in `deserialize`
            return LITTLE_ENDIAN_CDR

    def _deserialize_cdr(self, serialized: bytes) -> Message:
        """Like rosbags' own method, but allow spare bytes at the end, as ROS 2 does."""
        definition = self._store.get_msgdef(self._type_name)
        if serialized[:2] not in PLAIN_CDR_ENCODINGS:
            raise ValueError('the encoding is not plain CDR')
        is_little_endian = serialized[1] == 1
        read = definition.deserialize_cdr_le if is_little_endian else definition.deserialize_cdr_be
        message, size = read(serialized[CDR_HEADER_SIZE:], 0, definition.cls, self._store)
        if CDR_HEADER_SIZE + size > len(serialized):
            raise ValueError('the message is cut short')
        return message

    @cached_property
    def _ros2_store(self) -> Typestore:
        return with_ros2_header(self._store)
