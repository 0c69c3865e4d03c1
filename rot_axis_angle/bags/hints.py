"""Looks into a bag for what the user may have meant, so that an error can name it."""

from contextlib import suppress
from itertools import islice

from ..core.errors import InvalidRotation, UserError
from ..inputs.rotation_search import rotation_paths
from ..inputs.tf_input import is_tf_message
from .bag import Bag
from .topic import Topic

_MESSAGES_SEARCHED = 2000  # so that an error does not wait for the whole bag to be read


def require_topic(bag: Bag, name: str) -> Topic:
    """Return a topic, or raise a UserError that lists the topics whose type can hold a rotation."""
    if name in bag.topics:
        return bag.topics[name]
    names = [topic.name for topic in bag.topics.values() if _may_hold_rotations(topic)]
    choices = ', '.join(names) if names else 'none'
    raise UserError(f'{bag.path} has no topic {name}; with rotations it has {choices}')


def _may_hold_rotations(topic: Topic) -> bool:
    if not topic.count:
        return False
    try:
        return bool(list(rotation_paths(topic.message_type, 'auto')))
    except UserError:  # its type cannot be decoded
        return False


def frames_hint(bag: Bag, topic: Topic) -> str:
    """Return a clause for an error that names the child frames in a TF topic's first messages.

    For any other topic it is empty.
    """
    if not is_tf_message(topic.message_type):
        return ''
    frames: set[str] = set()
    for _, _, serialized in islice(bag.messages([topic]), _MESSAGES_SEARCHED):
        with suppress(InvalidRotation):
            transforms = topic.deserialize(serialized).transforms
            frames.update(each.child_frame_id for each in transforms)
    names = sorted(frame for frame in frames if frame.isprintable())
    return f'; its child frames are {", ".join(names)}' if names else ''
