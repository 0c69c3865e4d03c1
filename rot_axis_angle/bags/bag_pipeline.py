"""Feeds a bag's messages to the streams, as the node's subscriptions do live."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from ..core.errors import UserError
from ..inputs.interface import InputTopic
from ..pipeline.samples import Outcome, TrackedSample
from ..pipeline.stream import Stream
from ..pipeline.topic_decoder import TopicDecoder
from ..pipeline.wiring import create_streams, finish_streams
from ..settings.offline import OfflineStream, with_parent_topics
from .bag import Bag, BagMessage
from .hints import frames_hint, require_topic
from .storage import Warn
from .summary import StreamSummary
from .topic import Topic


class NoInput(UserError):
    """The bag has none of the streams' topics."""


@dataclass(slots=True)
class BagResult:
    """An outcome of a stream, such as a converted sample, and when in the bag it came."""

    stream: Stream
    outcome: Outcome
    time_ns: int  # the time of recording of the latest message that was read

    def stamp_ns(self, sample: TrackedSample) -> int:
        """Return the sample's stamp, or the time of recording if it has none."""
        return self.time_ns if sample.stamp_ns is None else sample.stamp_ns


class BagPipeline:
    """The wanted streams that a bag has input for, connected to its topics.

    `run` converts the whole bag. To do something between the messages, pass those of `messages` to
    `process`, and then call `finish`.

    Where `relative_to` or `goal` names a topic, a stream is added to read it. Such a stream has an
    `owner`, and no outputs or summary of its own.
    """

    def __init__(self, bag: Bag, wanted: Sequence[OfflineStream], warn: Warn) -> None:
        present = _streams_in_bag(bag, with_parent_topics(wanted), warn)
        _warn_of_other_types(bag, present, warn)
        self.bag = bag
        self._all_streams = create_streams(each.settings for each in present)
        self.streams = [each for each in self._all_streams if not each.settings.owner]
        self.inputs: dict[Stream, dict[InputTopic, Topic]] = {}  # only those that the bag has
        self.summaries: dict[Stream, StreamSummary] = {}
        self._decoders: dict[Topic, TopicDecoder] = {}
        self._latest_ns = 0
        for stream, offline in zip(self._all_streams, present, strict=True):
            self._add_stream(stream, offline)

    def run(self) -> Iterator[BagResult]:
        """Yield the results of the whole bag. Raise UserError if nothing was converted."""
        return chain(self.process(self.messages()), self.finish())

    def messages(self) -> Iterator[BagMessage]:
        """Yield the recorded messages that the streams read."""
        return self.bag.messages_with_progress(self._decoders)

    def process(self, messages: Iterable[BagMessage]) -> Iterator[BagResult]:
        """Pass messages to their streams, and yield the results as they come."""
        for topic, time_ns, serialized in messages:
            self._latest_ns = time_ns
            decoder = self._decoders[topic]
            decoder.process(serialized, time_ns)
            yield from self._take_results(decoder.affected)

    def finish(self) -> Iterator[BagResult]:
        """Yield what the streams still hold back. Raise UserError if nothing was converted."""
        finish_streams(self._all_streams)
        yield from self._take_results(self._all_streams)
        if not any(stream.report.converted for stream in self.streams):
            reasons = '; '.join(self.why_empty(stream) for stream in self.streams)
            raise UserError(f'nothing to convert: {reasons}')

    def why_empty(self, stream: Stream) -> str:
        """Say why a stream has converted nothing."""
        topic = next(iter(self.inputs[stream].values()))
        settings = stream.settings
        report = stream.report
        if report.refused:
            return f'{topic.name}: {report.refused.total()} refused, last as {report.last_refusal}'
        if not report.skipped:
            return f'{topic.name} has no messages; choose another topic'
        if problem := stream.input.problem():
            return problem
        hint = frames_hint(self.bag, topic)
        if not hint:
            hint = f'; check {settings.spell("field")}'
        return f'no message on {topic.name} holds {settings.field}{hint}'

    def _add_stream(self, stream: Stream, offline: OfflineStream) -> None:
        if not stream.settings.owner:
            self.summaries[stream] = StreamSummary(stream, _describe_source(stream, offline))
        self.inputs[stream] = {
            input_topic: self.bag.topics[name]
            for input_topic, name in zip(stream.input.topics, offline.topics, strict=True)
            if name in self.bag.topics
        }
        for input_topic, topic in self.inputs[stream].items():
            self._connect(stream, input_topic, topic)

    def _connect(self, stream: Stream, input_topic: InputTopic, topic: Topic) -> None:
        """Add a stream to a topic's decoder, which all streams on that topic share."""
        try:
            if topic not in self._decoders:
                decoder = TopicDecoder(topic.message_type, topic.deserialize, topic.is_cdr)
                self._decoders[topic] = decoder
            self._decoders[topic].add(stream, input_topic)
        except UserError as error:
            can_be_decoded = topic in self._decoders
            hint = frames_hint(self.bag, topic) if can_be_decoded else ''
            raise UserError(f'{topic.name}: {error}{hint}') from None

    def _take_results(self, streams: list[Stream]) -> list[BagResult]:
        results = []
        for stream in streams:
            summary = self.summaries.get(stream)
            if summary is not None:  # otherwise the stream has an owner, and no outputs
                for outcome in stream.outcomes:
                    summary.add(outcome)
                    results.append(BagResult(stream, outcome, self._latest_ns))
            stream.outcomes.clear()
        return results


def _streams_in_bag(bag: Bag, wanted: Sequence[OfflineStream], warn: Warn) -> list[OfflineStream]:
    """Return the streams that the bag has a topic for, and warn of the others.

    Raise UserError if none is left, or if one lacks that the user named or that another one needs.
    """
    names_in_bag = {each.settings.name for each in wanted if bag.topics.keys() & each.topics}
    present = []
    absent = []
    for stream in wanted:
        owner = stream.settings.owner
        if owner and owner not in names_in_bag:
            continue  # it would only serve a stream that is left out
        if stream.settings.name in names_in_bag:
            present.append(stream)
        else:
            absent.append(stream)

    needed_as_parents = {each.settings.parent for each in present}
    for stream in absent:
        if stream.is_required or stream.settings.name in needed_as_parents:
            require_topic(bag, stream.topics[0])  # raises
    if not present:
        raise NoInput(f'{bag.path} has no {" or ".join(each.topics[0] for each in absent)}')
    for stream in absent:
        warn(f'leaving out the stream {stream.settings.name}: the bag has no {stream.topics[0]}')
    return present


def _warn_of_other_types(bag: Bag, streams: Sequence[OfflineStream], warn: Warn) -> None:
    """Warn where the setting `type` differs from the recorded type, which is the one used."""
    for stream in streams:
        settings = stream.settings
        topic = bag.topics.get(stream.topics[0])
        if topic and settings.type not in ('', 'auto', topic.type_name, topic.ros2_type):
            setting = settings.spell('type')
            warn(f'{setting} is {settings.type}, but {topic.name} holds {topic.type_name}')


def _describe_source(stream: Stream, offline: OfflineStream) -> str:
    """Say where the rotations come from: 'wheel in base_link', or '/imu2 relative to /imu1'."""
    settings = stream.settings
    if settings.reads_tf:
        source = f'{settings.child_frame} in {settings.parent_frame}'
    else:
        source = offline.topics[0]
    if settings.relative_to:
        source += f' relative to {settings.relative_to}'
    if settings.goal:
        source += f' to the goal {settings.goal}'
    return source
