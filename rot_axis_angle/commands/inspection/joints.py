"""Finds the moving joints of JointState topics, and of ros2_control's messages like them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ...analysis.find_settings.choices import without
from ...bags.bag import Bag
from ...bags.topic import Topic
from ...core.errors import InvalidRotation
from ...messages.cdr_reader import CdrReader
from ...messages.description import FieldName, FieldType, Message, plain_numbers
from ...settings.kinds import fits_in_a_path
from ...settings.table import names_with
from ...settings.traits import Trait

JOINT_STATE = 'sensor_msgs/msg/JointState'
_LEAST_MOTION = 0.01  # from a joint's first position, in radians (or metres, if it slides)
_MAX_JOINTS = 1000  # that are followed on one topic

# The name and the position of each joint in a message. A joint with no name has its index.
_Positions = Iterable[tuple[str | int, float]]


class Joint(NamedTuple):
    """A joint that moves."""

    name: str  # or for lack of one, the same as `field`
    field: str  # the setting that reads its position
    given: Mapping[str, object] = {}  # the user's settings for every stream

    @property
    def settings(self) -> dict[str, object]:
        """The settings that read the joint as an encoder."""
        kept = without(dict(self.given), names_with(Trait.CHOSEN))
        return {'field': self.field, 'format': 'angle', 'unwrap': True, **kept}


class _Layout(NamedTuple):
    """Where a message type keeps its joints."""

    fields: list[FieldName]  # that have to be decoded
    read: Callable[[Message], _Positions]
    field: str  # the setting for one joint, with {} in place of its name


def moving_joints(bag: Bag, topics: Sequence[Topic]) -> dict[Topic, list[Joint]]:
    """Return the joints that move, for each of `topics` that has joints."""
    scans = {}
    for topic in topics:
        if layout := _layout_of(topic.type_name, topic.message_type):
            scans[topic] = _JointScan(topic, layout)
    if not scans:
        return {}
    for topic, _, serialized in bag.messages_with_progress(scans):
        with suppress(InvalidRotation):  # an unreadable message
            scans[topic].add(serialized)
    return {topic: scan.moving_joints() for topic, scan in scans.items()}


class _JointScan:
    """Notes which joints of one topic leave their first position."""

    def __init__(self, topic: Topic, layout: _Layout) -> None:
        self._layout = layout
        self._decode: Callable[[bytes], Message] = topic.deserialize
        if topic.is_cdr:
            self._decode = CdrReader(topic.message_type, layout.fields, topic.deserialize).read
        self._first_positions: dict[str | int, float] = {}
        self._moving: dict[str | int, None] = {}  # an ordered set

    def add(self, serialized: bytes) -> None:
        first_positions = self._first_positions
        for key, position in self._layout.read(self._decode(serialized)):
            if key in first_positions:
                if abs(position - first_positions[key]) > _LEAST_MOTION:
                    self._moving[key] = None
            elif math.isfinite(position) and len(first_positions) < _MAX_JOINTS:
                first_positions[key] = position

    def moving_joints(self) -> list[Joint]:
        """Return those that a `field` setting can spell, in the order in which they moved."""
        joints = []
        for key in self._moving:
            if isinstance(key, int):
                joints.append(Joint(f'position[{key}]', f'position[{key}]'))
            elif fits_in_a_path(key):
                joints.append(Joint(key, self._layout.field.format(key)))
        return joints


def _layout_of(type_name: str, message_type: FieldType) -> _Layout | None:
    if type_name == JOINT_STATE:
        return _Layout([('name',), ('position',)], _read_joint_state, 'position[name={}]')
    if type_name == 'control_msgs/msg/DynamicJointState':
        field = 'interface_values[joint_names={}].values[interface_names=position]'
        return _Layout([('joint_names',), ('interface_values',)], _read_interfaces, field)
    if type_name == 'control_msgs/msg/JointTrajectoryControllerState':
        point = 'feedback' if 'feedback' in message_type.fields else 'actual'  # its name in ROS 1
        fields = [('joint_names',), (point, 'positions')]
        return _Layout(fields, partial(_read_point, point), point + '.positions[joint_names={}]')
    return None


def _read_joint_state(message: Message) -> _Positions:
    positions = plain_numbers(message.position)
    if not any(message.name):
        return enumerate(positions)
    return zip(message.name, positions, strict=False)


def _read_interfaces(message: Message) -> _Positions:
    for joint, interfaces in zip(message.joint_names, message.interface_values, strict=False):
        values = plain_numbers(interfaces.values)
        for interface, value in zip(interfaces.interface_names, values, strict=False):
            if interface == 'position':
                yield joint, value


def _read_point(point: str, message: Message) -> _Positions:
    positions = plain_numbers(getattr(message, point).positions)
    return zip(message.joint_names, positions, strict=False)
