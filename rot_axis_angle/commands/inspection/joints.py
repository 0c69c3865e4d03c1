"""Lists the moving joints of JointState topics."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ...bags.bag import Bag, Topic
from ...core.errors import InvalidRotation
from ...messages.cdr_reader import CdrReader
from ...messages.description import plain_numbers

_JOINT_STATE = 'sensor_msgs/msg/JointState'
_LEAST_MOTION = 0.01
_MAX_JOINTS, _MAX_LISTED = 1000, 12


def moving_joints(bag: Bag, topics: Sequence[Topic]) -> Iterator[str]:
    """Yield two lines for each topic on which a joint moves."""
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
    for topic, joints in moving.items():
        if names := list(joints):
            more = f' and {len(names) - _MAX_LISTED} more' if len(names) > _MAX_LISTED else ''
            flags = '--topic', topic.name, '--field', f'position[name={names[0]}]', '--format=angle'
            yield f'moving joints on {topic.name}: {", ".join(names[:_MAX_LISTED])}{more}'
            yield f'  read one with {shlex.join(flags)}'
