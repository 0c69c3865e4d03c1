"""Goes through a bag once, and gathers what `inspect` reports."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from tempfile import TemporaryFile
from typing import NamedTuple

from ..bags.bag import Bag, Topic
from ..bags.hints import require_topic
from ..core.errors import InvalidRotation, UserError
from ..inputs.tf_input import is_tf_message
from ..inputs.tf_tree import MAX_LINKS, TF_FIELDS
from ..messages.description import Message
from .motion import Motion, analyse
from .topic_scan import MAX_ELEMENTS, Found, TopicScan


class Rotation(NamedTuple):
    topic: Topic
    found: Found
    motion: Motion

    @property
    def is_useful(self) -> bool:
        return self.motion.kind != 'rest' and not self.found.by_position

    @property
    def settings(self) -> dict[str, object]:
        field = {'field': self.found.field} if self.found.field else {}
        return {**field, **self.found.reading.settings, **self.motion.settings}


class Frame(NamedTuple):
    parent: str
    is_static: bool


@dataclass
class Survey:
    rotations: list[Rotation] = field(default_factory=list)  # the useful ones first
    frames: dict[str, Frame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def survey_bag(bag: Bag, names: Sequence[str] = ()) -> Survey:
    """Survey the named topics, or all of them."""
    survey, scans, tf_topics = Survey(), {}, set()
    with TemporaryFile() as file:
        for topic in _chosen(bag, names):
            try:
                if is_tf_message(topic.message_type):
                    tf_topics.add(topic)
            except UserError as error:
                survey.notes.append(f'cannot decode {topic.name} ({topic.type_name}): {error}')
                continue
            scan = TopicScan(topic, file, TF_FIELDS if topic in tf_topics else set())
            if scan.scans:
                scans[topic] = scan

        for topic, time_ns, serialized in bag.messages_with_progress(scans):
            with suppress(InvalidRotation):
                message = scans[topic].decode(serialized)
                is_static = topic in tf_topics and topic.name.endswith('_static')
                if topic in tf_topics:
                    _add_frames(survey.frames, message, is_static)
                if not is_static:
                    scans[topic].add(message, time_ns)

        for topic, scan in scans.items():
            survey.rotations += [Rotation(topic, each, analyse(each.log)) for each in scan.found()]
            if scan.has_more_elements:
                survey.notes.append(
                    f'{topic.name} has more than the {MAX_ELEMENTS} ids that were examined'
                )
    # An Imu that marks a constant orientation as missing really has none.
    survey.rotations = [
        each
        for each in survey.rotations
        if each.motion.fit.spread > 1e-6 or 'ignore_covariance' not in each.settings
    ]
    survey.rotations.sort(
        key=lambda each: (not each.is_useful, each.found.by_position, -each.found.log.count)
    )
    return survey


def _chosen(bag: Bag, names: Sequence[str]) -> list[Topic]:
    topics = [topic for topic in bag.topics.values() if topic.count]
    return [require_topic(bag, '/' + name.lstrip('/')) for name in dict.fromkeys(names)] or topics


def _add_frames(frames: dict[str, Frame], message: Message, is_static: bool) -> None:
    for transform in message.transforms:
        if len(frames) < MAX_LINKS:
            parent = transform.header.frame_id.lstrip('/')
            frames[transform.child_frame_id.lstrip('/')] = Frame(parent, is_static)
