"""Quick looks into a bag, for error messages."""

from contextlib import suppress
from itertools import islice

from ..core.errors import InvalidRotation, UserError
from ..inputs.rotation_search import rotation_paths
from ..inputs.tf_input import is_tf_message
from .bag import Bag, Topic

_MESSAGES_SEARCHED = 2000


def require_topic(bag: Bag, name: str) -> Topic:
    """Return a topic, or raise UserError with those whose type can hold a rotation."""
    if name in bag.topics:
        return bag.topics[name]
    names = []
    for topic in bag.topics.values():
        with suppress(UserError):  # a type that cannot be decoded holds nothing for us
            if topic.count and list(rotation_paths(topic.message_type, 'auto')):
                names.append(topic.name)
    choices = ', '.join(names) or 'none'
    raise UserError(f'{bag.path} has no topic {name}; with rotations it has {choices}')


def frames_hint(bag: Bag, topic: Topic) -> str:
    """Name the child frames in the first messages of a TF topic."""
    frames: set[str] = set()
    if is_tf_message(topic.message_type):
        for _, _, serialized in islice(bag.messages([topic]), _MESSAGES_SEARCHED):
            with suppress(InvalidRotation):
                transforms = topic.deserialize(serialized).transforms
                frames.update(each.child_frame_id for each in transforms)
    names = sorted(filter(str.isprintable, frames))
    return f'; its child frames are {", ".join(names)}' if names else ''
