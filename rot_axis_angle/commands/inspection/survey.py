"""Goes through a bag, analyses the motion of each rotation, and gathers what `inspect` reports.

`survey_bag` searches topics for rotations, and `survey_streams` reads those that the user named.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple

from ...analysis.find_settings.choices import (
    Settings,
    for_inspection,
    given_settings,
    kept_settings,
    merged,
)
from ...analysis.find_settings.motion import Motion, analyse
from ...analysis.rotation_log import RotationLog
from ...bags.bag import Bag
from ...bags.bag_pipeline import BagPipeline
from ...bags.hints import require_topic
from ...bags.topic import Topic
from ...core.errors import InvalidRotation, UserError
from ...inputs.tf_input import is_tf_message
from ...inputs.tf_tree import MAX_LINKS
from ...inputs.transforms import TF_FIELDS
from ...messages.description import Message
from ...pipeline.samples import TrackedSample
from ...pipeline.stream import Stream
from ...pipeline.wording import word_all
from ...settings.offline import OfflineStream
from ...tracking.findings import findings_of
from .field_scan import EVERY_MESSAGE
from .found import Found
from .joints import Joint, moving_joints
from .quaternion_order import with_settled_order
from .topic_scan import TopicScan

# An orientation that stays within this many radians of its mean is a constant, not a measurement.
_CONSTANT_SPREAD = 1e-6


class Rotation(NamedTuple):
    """One body in a bag: how to read its rotation, and how it moves."""

    found: Found
    motion: Motion
    is_useful: bool  # the user named it, or it moves and is certainly one body

    @property
    def settings(self) -> dict[str, object]:
        """The settings to suggest: those that read the rotation, and those that suit its motion."""
        return merged(self.found.settings, self.motion.settings, kept_settings(self.found.given))


@dataclass
class Survey:
    """Everything that `inspect` has learnt about a bag."""

    rotations: list[Rotation] = field(default_factory=list)  # the useful ones first
    frames: dict[str, str] = field(default_factory=dict)  # the parent of each TF frame
    joints: dict[Topic, list[Joint]] = field(default_factory=dict)  # those that move
    notes: list[str] = field(default_factory=list)  # what was left out, and why

    @property
    def useful_rotations(self) -> list[Rotation]:
        return [rotation for rotation in self.rotations if rotation.is_useful]


def survey_bag(bag: Bag, names: Sequence[str] = (), given: Settings | None = None) -> Survey:
    """Search the named topics, or all of them, for rotations, and analyse each.

    Each gets the `given` settings, which must not say how an input is read.
    """
    survey = Survey()
    topics = _decodable_topics(bag, names, survey.notes)
    with TemporaryFile() as log_file:
        for scan in _scan_topics(bag, topics, log_file, survey.frames):
            survey.notes += scan.notes()
            on_topic = scan.found()
            for as_read in on_topic:
                found = _with_given(with_settled_order(as_read, on_topic), given or {})
                motion = analyse(found.log, found.given)
                _add_rotation(survey, found, motion)
    for topic, joints in moving_joints(bag, topics).items():
        survey.joints[topic] = [joint._replace(given=given or {}) for joint in joints]
    survey.rotations.sort(key=_listing_order)
    return survey


def survey_streams(
    bag: Bag, streams: Sequence[OfflineStream], warn: Callable[[str], None]
) -> Survey:
    """Read the streams that the user has named as `convert` does, and analyse each."""
    # The settings that the analysis will choose anew must not shape the samples that it sees.
    plain = [stream._replace(settings=for_inspection(stream.settings)) for stream in streams]
    pipeline = BagPipeline(bag, plain, warn)
    survey = Survey()
    with TemporaryFile() as log_file:
        for stream, log in _log_streams(pipeline, log_file).items():
            if not stream.report.converted:
                survey.notes.append(f'passed over {pipeline.why_empty(stream)}')
            if log.count:
                found = _found_by_stream(pipeline, stream, log)
                motion = analyse(found.log, found.given)
                survey.rotations.append(Rotation(found, motion, is_useful=True))
    return survey


def _decodable_topics(bag: Bag, names: Sequence[str], notes: list[str]) -> list[Topic]:
    """Return the topics to search, and add to `notes` those whose type cannot be decoded."""
    if names:
        wanted = [require_topic(bag, '/' + name.lstrip('/')) for name in dict.fromkeys(names)]
    else:
        wanted = [topic for topic in bag.topics.values() if topic.count]
    decodable = []
    for topic in wanted:
        try:
            _ = topic.message_type
        except UserError as error:
            notes.append(f'cannot decode {topic.name} ({topic.type_name}): {error}')
        else:
            decodable.append(topic)
    return decodable


def _scan_topics(
    bag: Bag, topics: Sequence[Topic], log_file: BinaryIO, frames: dict[str, str]
) -> Iterator[TopicScan]:
    """Yield the finished scan of each topic, and add the links of the TF tree to `frames`.

    One pass through the bag is usually enough. A topic on which the messages of several bodies
    turn out to alternate is read again, with a selection for each body.
    """
    bodies_to_scan = {topic: [EVERY_MESSAGE] for topic in topics}
    while bodies_to_scan:
        scans = {}
        for topic, bodies in bodies_to_scan.items():
            extra_fields = TF_FIELDS if is_tf_message(topic.message_type) else set()
            scans[topic] = TopicScan(topic, bodies, log_file, extra_fields)
        _feed_scans(bag, scans, frames)

        bodies_to_scan = {}
        for topic, scan in scans.items():
            if finer_bodies := scan.finer_bodies():
                bodies_to_scan[topic] = finer_bodies
            else:
                yield scan


def _feed_scans(bag: Bag, scans: dict[Topic, TopicScan], frames: dict[str, str]) -> None:
    """Make one pass through the bag, giving each message to its topic's scan."""
    topics = {topic for topic, scan in scans.items() if scan.has_candidates}
    tf_topics = {topic for topic in topics if is_tf_message(topic.message_type)}
    static_topics = {topic for topic in tf_topics if topic.name.endswith('_static')}
    for topic, time_ns, serialized in bag.messages_with_progress(topics):
        with suppress(InvalidRotation):  # an unreadable message
            message = scans[topic].decode(serialized)
            if topic in tf_topics:
                _add_frames(frames, message)
            if topic not in static_topics:
                scans[topic].add(message, time_ns)


def _add_frames(frames: dict[str, str], message: Message) -> None:
    for transform in message.transforms:
        if len(frames) < MAX_LINKS:
            parent = transform.header.frame_id.lstrip('/')
            child = transform.child_frame_id.lstrip('/')
            frames[child] = parent


def _with_given(found: Found, values: Settings) -> Found:
    given = for_inspection(found.given.with_values(values))
    return found._replace(settings={**found.settings, **given_settings(given)}, given=given)


def _add_rotation(survey: Survey, found: Found, motion: Motion) -> None:
    """Add a rotation that the search found, or only a note for an IMU that has no orientation."""
    is_marked_missing = 'ignore_covariance' in found.settings
    if is_marked_missing and motion.fit.spread <= _CONSTANT_SPREAD:
        survey.notes.append(
            f'passed over {found.topic.name}: its orientation is constant and marked as missing; '
            'run a fusion filter on this IMU'
        )
    else:
        is_useful = motion.kind != 'rest' and found.is_certain_body
        survey.rotations.append(Rotation(found, motion, is_useful))


def _listing_order(rotation: Rotation) -> tuple[bool, bool, int]:
    """Sort useful rotations first, then those of a certain body, then by the most samples."""
    return not rotation.is_useful, not rotation.found.is_certain_body, -rotation.found.log.count


def _log_streams(pipeline: BagPipeline, log_file: BinaryIO) -> dict[Stream, RotationLog]:
    """Run the bag through the pipeline, and return the rotations that each stream accepted."""
    logs = {stream: RotationLog(log_file) for stream in pipeline.streams}
    for result in pipeline.run():
        if isinstance(result.outcome, TrackedSample):
            logs[result.stream].add_sample(result.time_ns, result.outcome)
    for stream, log in logs.items():
        log.parent_count = stream.source.parent_count
        log.note_input(stream)
    return logs


def _found_by_stream(pipeline: BagPipeline, stream: Stream, log: RotationLog) -> Found:
    settings = stream.settings
    return Found(
        name=settings.name,
        topic=next(iter(pipeline.inputs[stream].values())),
        settings=given_settings(settings),
        log=log,
        refused=stream.report.refused.total(),
        remarks=word_all(findings_of(stream.input.watchers), settings),
        given=settings,
    )
