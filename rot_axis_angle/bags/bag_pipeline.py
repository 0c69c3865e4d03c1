"""The pipeline wired to a bag."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from ..core.errors import UserError
from ..inputs.interface import InputTopic
from ..pipeline.samples import Outcome, TrackedSample
from ..pipeline.stream import Stream
from ..pipeline.topic_decoder import TopicDecoder
from ..pipeline.wiring import create_streams, finish_streams
from ..settings.offline import OfflineStream, with_parent_topics
from .bag import Bag, BagMessage, Topic
from .hints import frames_hint, require_topic
from .summary import StreamSummary


class NoInput(UserError):
    """The bag has none of the streams' topics."""


@dataclass(slots=True)
class BagResult:
    """An outcome that a recorded message released."""

    stream: Stream
    outcome: Outcome
    time_ns: int  # of recording

    def stamp_ns(self, sample: TrackedSample) -> int:
        return self.time_ns if sample.stamp_ns is None else sample.stamp_ns


class BagPipeline:
    def __init__(
        self, bag: Bag, wanted: Sequence[OfflineStream], warn: Callable[[str], None]
    ) -> None:
        present = _present(bag, with_parent_topics(wanted), warn)
        self.bag, self._last_ns = bag, 0
        self._every_stream = every_stream = create_streams(each.settings for each in present)
        self.streams = [each for each in every_stream if not each.settings.owner]  # with outputs
        # Each stream's inputs that the bag has.
        self.inputs: dict[Stream, dict[InputTopic, Topic]] = {}
        self.summaries: dict[Stream, StreamSummary] = {}
        self._decoders: dict[Topic, TopicDecoder] = {}
        for stream, each in zip(every_stream, present, strict=True):
            names = zip(stream.input.topics, each.topics, strict=True)
            self.inputs[stream] = {
                ours: bag.topics[name] for ours, name in names if name in bag.topics
            }
            settings = stream.settings
            frames = f'{settings.child_frame} in {settings.parent_frame}'
            source = frames if settings.reads_tf else each.topics[0]
            if settings.relative_to:
                source += f' relative to {settings.relative_to}'
            if not settings.owner:
                self.summaries[stream] = StreamSummary(stream, source)
            for input_topic, topic in self.inputs[stream].items():
                self._connect(stream, input_topic, topic)

    def messages(self) -> Iterator[BagMessage]:
        return self.bag.messages_with_progress(self._decoders)

    def run(self) -> Iterator[BagResult]:
        return chain(self.process(self.messages()), self.finish())

    def process(self, messages: Iterable[BagMessage]) -> Iterator[BagResult]:
        for topic, time_ns, serialized in messages:
            decoder, self._last_ns = self._decoders[topic], time_ns
            decoder.process(serialized, time_ns)
            yield from self._results(decoder.affected)

    def finish(self) -> Iterator[BagResult]:
        """End all waiting. Raise UserError if nothing was converted."""
        finish_streams(self._every_stream)
        yield from self._results(self._every_stream)
        if not any(stream.converted for stream in self.streams):
            raise UserError('nothing to convert: ' + '; '.join(map(self.why_empty, self.streams)))

    def _results(self, streams: list[Stream]) -> Iterator[BagResult]:
        for stream in streams:
            if summary := self.summaries.get(stream):
                for outcome in stream.outcomes:
                    summary.add(outcome)
                    yield BagResult(stream, outcome, self._last_ns)
            stream.outcomes.clear()

    def _connect(self, stream: Stream, input_topic: InputTopic, topic: Topic) -> None:
        try:
            if topic not in self._decoders:
                decoder = TopicDecoder(topic.message_type, topic.deserialize, topic.is_cdr)
                self._decoders[topic] = decoder
            self._decoders[topic].add(stream, input_topic)
        except UserError as error:
            hint = frames_hint(self.bag, topic) if topic in self._decoders else ''
            raise UserError(f'{topic.name}: {error}{hint}') from None

    def why_empty(self, stream: Stream) -> str:
        topic, settings = next(iter(self.inputs[stream].values())), stream.settings
        if stream.refused:
            return f'{topic.name}: {stream.refused.total()} refused, last as {stream.last_refusal}'
        if not stream.skipped:
            return f'{topic.name} has no messages; choose another topic'
        if problem := stream.input.problem():
            return problem
        hint = frames_hint(self.bag, topic) or f'; check {settings.spell("field")}'
        return f'no message on {topic.name} holds {settings.field}{hint}'


def _present(
    bag: Bag, wanted: Sequence[OfflineStream], warn: Callable[[str], None]
) -> list[OfflineStream]:
    found = {each.settings.name for each in wanted if bag.topics.keys() & each.topics}
    wanted = [each for each in wanted if not each.settings.owner or each.settings.owner in found]
    present = [each for each in wanted if each.settings.name in found]
    absent = [each for each in wanted if each not in present]
    parents = {each.settings.parent for each in present}
    for each in absent:
        if each.is_required or each.settings.name in parents:
            require_topic(bag, each.topics[0])
    if not present:
        raise NoInput(f'{bag.path} has no {" or ".join(each.topics[0] for each in wanted)}')
    for each in absent:
        warn(f'leaving out the stream {each.settings.name}: the bag has no {each.topics[0]}')
    for each in present:
        settings, topic = each.settings, bag.topics.get(each.topics[0])
        if topic and settings.type not in ('', 'auto', topic.type_name, topic.ros2_type):
            setting = settings.spell('type')
            warn(f'{setting} is {settings.type}, but {topic.name} holds {topic.type_name}')
    return present
