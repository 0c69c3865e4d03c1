"""Finds the moving joints of JointState topics."""

from collections.abc import Sequence
from contextlib import suppress

from ...bags.bag import Bag, Topic
from ...core.errors import InvalidRotation
from ...inputs.field_path import fits_in_a_path
from ...messages.cdr_reader import CdrReader
from ...messages.description import plain_numbers

_JOINT_STATE = 'sensor_msgs/msg/JointState'
_LEAST_MOTION = 0.01
_MAX_JOINTS = 1000


def moving_joints(bag: Bag, topics: Sequence[Topic]) -> dict[Topic, list[str]]:
    decoders = {
        topic: CdrReader(topic.message_type, [('name',), ('position',)], topic.deserialize).read
        if topic.is_cdr
        else topic.deserialize
        for topic in topics
        if topic.type_name == _JOINT_STATE
    }
    starts: dict[Topic, dict[str, float]] = {topic: {} for topic in decoders}
    moving: dict[Topic, dict[str, None]] = {topic: {} for topic in decoders}
    for topic, _, serialized in bag.messages_with_progress(decoders) if decoders else ():
        with suppress(InvalidRotation):
            message, start = decoders[topic](serialized), starts[topic]
            for name, position in zip(message.name, plain_numbers(message.position), strict=False):
                if (
                    len(start) < _MAX_JOINTS
                    and abs(position - start.setdefault(name, position)) > _LEAST_MOTION
                ):
                    moving[topic][name] = None
    return {topic: list(filter(fits_in_a_path, names)) for topic, names in moving.items()}


def joint_settings(name: str) -> dict[str, object]:
    return {'field': f'position[name={name}]', 'format': 'angle', 'unwrap': True}
