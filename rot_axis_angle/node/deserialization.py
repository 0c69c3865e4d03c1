"""Serialized messages, with a short cut for Float64MultiArray.

That type's numbers are the last bytes of a message, and the bytes before them repeat from one
message to the next. rclpy reads those once, so nothing here knows their encoding.
"""

from collections.abc import Callable
from struct import Struct
from types import SimpleNamespace
from typing import Any

from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray

from ..core.errors import unreadable

_MOST_NUMBERS = 64


def deserializer(message_class: Any) -> Callable[[bytes], Any]:
    """Return a function from bytes to a message, which is valid until the next call."""
    if message_class is Float64MultiArray:
        return _ArrayDeserializer().deserialize
    return lambda serialized: _deserialize(serialized, message_class)


def _deserialize(serialized: bytes, message_class: Any) -> Any:
    try:
        return deserialize_message(serialized, message_class)
    except Exception as error:  # rclpy's errors for bad bytes and bad text share no base
        raise unreadable(error) from None


class _ArrayDeserializer:
    def __init__(self) -> None:
        self._size = -1
        self._head = b''
        self._numbers = Struct('')
        self._message = SimpleNamespace(layout=None, data=())

    def deserialize(self, serialized: bytes) -> Any:
        if len(serialized) == self._size and serialized.startswith(self._head):
            self._message.data = self._numbers.unpack_from(serialized, len(self._head))
            return self._message

        message = _deserialize(serialized, Float64MultiArray)
        data = message.data
        # Zeros would also match any padding after the numbers.
        if len(data) <= _MOST_NUMBERS and any(data) and serialized.endswith(data.tobytes()):
            self._numbers = Struct(f'={len(data)}d')
            self._size, self._head = len(serialized), serialized[: -self._numbers.size]
            self._message.layout = message.layout
        return message
