"""Tells the user what a bag holds that can be converted."""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from ..core.errors import InvalidRotation, UserError
from ..inputs.rotation_search import rotation_paths
from .bag import Bag, Topic

_MESSAGES_SEARCHED = 2000
_FRAMES_LISTED = 8


def rotation_topics(bag: Bag) -> dict[Topic, list[str]]:
    """Return each topic whose type holds rotations, with their paths."""
    found = {}
    for topic in bag.topics.values():
        with suppress(UserError):  # a type that cannot be read holds nothing for us
            if topic.count and (paths := list(rotation_paths(topic.message_type, 'auto'))):
                found[topic] = paths
    return found


def flag_suggestions(bag: Bag) -> Iterator[str]:
    """Yield a line for each rotation in the bag, with the flags that select it."""
    for topic, paths in rotation_topics(bag).items():
        frames = child_frames(bag, topic)
        if 0 < len(frames) <= _FRAMES_LISTED:
            paths = [f'transforms[child_frame_id={frame}]' for frame in frames]
        for path in paths:
            field = ['--field', path] if len(paths) > 1 or '[' in path else []
            flags = shlex.join(['--topic', topic.name, *field])
            yield f'{flags}  # {topic.type_name}, {topic.count} messages'
        if len(frames) > _FRAMES_LISTED:
            yield f'  FRAME is one of {", ".join(frames)}'


def child_frames(bag: Bag, topic: Topic) -> list[str]:
    """Return the child frames in the first messages of a TF topic; none for any other topic."""
    frames: set[str] = set()
    if topic.type_name.lower().endswith('/tfmessage'):
        for _, _, serialized in islice(bag.messages([topic]), _MESSAGES_SEARCHED):
            with suppress(InvalidRotation):
                transforms = topic.deserialize(serialized).transforms
                frames.update(each.child_frame_id for each in transforms)
    return sorted(frame for frame in frames if frame.isprintable())


def frames_hint(bag: Bag, topic: Topic) -> str:
    frames = child_frames(bag, topic)
    return f'; its child frames are {", ".join(frames)}' if frames else ''
