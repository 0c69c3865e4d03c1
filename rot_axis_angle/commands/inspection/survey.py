"""Goes through a bag, and gathers what `inspect` reports."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple

from ...analysis.choices import given_settings, kept_settings, merged, without_chosen
from ...analysis.motion import Motion, analyse
from ...analysis.rotation_log import RotationLog
from ...bags.bag import Bag, Topic
from ...bags.bag_pipeline import BagPipeline
from ...bags.hints import require_topic
from ...core.errors import InvalidRotation, UserError
from ...inputs.tf_input import is_tf_message
from ...inputs.tf_tree import MAX_LINKS
from ...inputs.transforms import TF_FIELDS
from ...messages.description import Message
from ...pipeline.samples import TrackedSample
from ...settings.offline import OfflineStream
from .field_scan import Selections
from .found import Found
from .joints import moving_joints
from .topic_scan import TopicScan


class Rotation(NamedTuple):
    found: Found
    motion: Motion
    is_useful: bool

    @property
    def settings(self) -> dict[str, object]:
        return merged(self.found.settings, self.motion.settings, kept_settings(self.found.given))


@dataclass
class Survey:
    rotations: list[Rotation] = field(default_factory=list)  # the useful ones first
    frames: dict[str, str] = field(default_factory=dict)  # the parent of each
    joints: dict[Topic, list[str]] = field(default_factory=dict)  # that move
    notes: list[str] = field(default_factory=list)


def survey_streams(
    bag: Bag, streams: Sequence[OfflineStream], warn: Callable[[str], None]
) -> Survey:
    """Survey the streams that the user has named."""
    with TemporaryFile() as file:
        found, notes = scan_streams(bag, streams, file, warn)
        return Survey(
            [Rotation(each, analyse(each.log, each.given), True) for each in found], notes=notes
        )


def scan_streams(
    bag: Bag, streams: Sequence[OfflineStream], file: BinaryIO, warn: Callable[[str], None]
) -> tuple[list[Found], list[str]]:
    """Return what was found, and a note for each stream that gave nothing."""
    plain = [each._replace(settings=without_chosen(each.settings)) for each in streams]
    pipeline = BagPipeline(bag, plain, warn)
    logs = {stream: RotationLog(file) for stream in pipeline.streams}
    for result in pipeline.run():
        if type(sample := result.outcome) is TrackedSample:
            parent = sample.source.parent_xyzw
            logs[result.stream].add(result.time_ns, sample.stamp_ns, sample.quaternion_xyzw, parent)
    for stream, log in logs.items():
        log.parent_count = stream.parent.count if stream.parent else 0
    found = [
        Found(
            name=stream.settings.name,
            topic=next(iter(pipeline.inputs[stream].values())),
            settings=given_settings(stream.settings),
            log=log,
            refused=stream.refused.total(),
            remarks=[each.text(stream.settings) for each in stream.input.advice if each.count],
            given=stream.settings,
        )
        for stream, log in logs.items()
        if log.count
    ]
    return found, [f'passed over {pipeline.why_empty(each)}' for each in logs if not each.converted]


def survey_bag(bag: Bag, names: Sequence[str] = ()) -> Survey:
    """Survey the named topics, or all of them."""
    survey = Survey()
    topics = _readable(bag, names, survey)
    bodies: dict[Topic, list[Selections]] = {each: [()] for each in topics}
    with TemporaryFile() as file:
        while bodies:  # a topic is read again if it turns out to mix several bodies
            scans = {
                topic: TopicScan(topic, each, file, TF_FIELDS if _is_tf(topic) else set())
                for topic, each in bodies.items()
            }
            _read(bag, {topic: scan for topic, scan in scans.items() if scan.scans}, survey.frames)
            bodies = {topic: each for topic, scan in scans.items() if (each := scan.finer_bodies())}
            for scan in (scan for topic, scan in scans.items() if topic not in bodies):
                survey.notes += scan.notes()
                for found in scan.found():
                    _add_rotation(survey, found)
    survey.joints = moving_joints(bag, topics)
    survey.rotations.sort(
        key=lambda each: (not each.is_useful, not each.found.is_certain_body, -each.found.log.count)
    )
    return survey


def _add_rotation(survey: Survey, found: Found) -> None:
    motion = analyse(found.log, found.given)
    if 'ignore_covariance' in found.settings and motion.fit.spread <= 1e-6:
        survey.notes.append(
            f'passed over {found.topic.name}: its orientation is constant and marked as missing; '
            'run a fusion filter on this IMU'
        )
    else:
        is_useful = motion.kind != 'rest' and found.is_certain_body
        survey.rotations.append(Rotation(found, motion, is_useful))


def _readable(bag: Bag, names: Sequence[str], survey: Survey) -> list[Topic]:
    named = [require_topic(bag, '/' + name.lstrip('/')) for name in dict.fromkeys(names)]
    topics = []
    for topic in named or [topic for topic in bag.topics.values() if topic.count]:
        try:
            topics += [topic] if topic.message_type else []
        except UserError as error:
            survey.notes.append(f'cannot decode {topic.name} ({topic.type_name}): {error}')
    return topics


def _is_tf(topic: Topic) -> bool:
    return is_tf_message(topic.message_type)


def _read(bag: Bag, scans: dict[Topic, TopicScan], frames: dict[str, str]) -> None:
    tf_topics = set(filter(_is_tf, scans))
    for topic, time_ns, serialized in bag.messages_with_progress(scans):
        with suppress(InvalidRotation):
            message = scans[topic].decode(serialized)
            is_static = topic in tf_topics and topic.name.endswith('_static')
            if topic in tf_topics:
                _add_frames(frames, message)
            if not is_static:
                scans[topic].add(message, time_ns)


def _add_frames(frames: dict[str, str], message: Message) -> None:
    for transform in message.transforms:
        if len(frames) < MAX_LINKS:
            parent = transform.header.frame_id.lstrip('/')
            frames[transform.child_frame_id.lstrip('/')] = parent
