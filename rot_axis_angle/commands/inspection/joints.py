"""Finds the moving joints of JointState topics."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from ...bags.bag import Bag, Topic
from ...core.errors import InvalidRotation
from ...inputs.field_path import fits_in_a_path
from ...messages.cdr_reader import CdrReader
from ...messages.description import Message, plain_numbers

_JOINT_STATE = 'sensor_msgs/msg/JointState'
_LEAST_MOTION = 0.01  # from a joint's first position, in radians (or metres, if it slides)
_MAX_JOINTS = 1000  # a topic is no longer examined once it has named this many


class _JointScan:
    """Notes which joints of one topic leave their first position."""

    def __init__(self, topic: Topic) -> None:
        self._decode: Callable[[bytes], Message] = topic.deserialize
        if topic.is_cdr:
            fields = [('name',), ('position',)]
            self._decode = CdrReader(topic.message_type, fields, topic.deserialize).read
        self._first_positions: dict[str, float] = {}
        self._moving: dict[str, None] = {}  # an ordered set

    def add(self, serialized: bytes) -> None:
        message = self._decode(serialized)
        first_positions = self._first_positions
        for name, position in zip(message.name, plain_numbers(message.position), strict=False):
            if len(first_positions) >= _MAX_JOINTS:
                return
            first_position = first_positions.setdefault(name, position)
            if abs(position - first_position) > _LEAST_MOTION:
                self._moving[name] = None

    def moving_names(self) -> list[str]:
        """Return the names that a `field` setting can spell, in the order in which they moved."""
        return [name for name in self._moving if fits_in_a_path(name)]


def moving_joints(bag: Bag, topics: Sequence[Topic]) -> dict[Topic, list[str]]:
    """Return the names of the joints that move, for each JointState topic among `topics`."""
    scans = {topic: _JointScan(topic) for topic in topics if topic.type_name == _JOINT_STATE}
    if not scans:
        return {}
    for topic, _, serialized in bag.messages_with_progress(scans):
        with suppress(InvalidRotation):  # an unreadable message
            scans[topic].add(serialized)
    return {topic: scan.moving_names() for topic, scan in scans.items()}


def joint_settings(name: str) -> dict[str, object]:
    """Return the settings that read one joint of a JointState as an encoder."""
    return {'field': f'position[name={name}]', 'format': 'angle', 'unwrap': True}
