"""The pipeline wired to a bag."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from ..core.errors import UserError
from ..inputs.interface import InputTopic
from ..pipeline.samples import Outcome, TrackedSample
from ..pipeline.stream import Stream, create_streams
from ..pipeline.topic_decoder import TopicDecoder
from ..settings.offline import OfflineStream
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
        present = _present(bag, wanted, warn)
        self.bag = bag
        self.streams = create_streams(each.settings for each in present)
        # Each stream's inputs that the bag has.
        self.inputs: dict[Stream, dict[InputTopic, Topic]] = {}
        self.summaries: dict[Stream, StreamSummary] = {}
        self._decoders: dict[Topic, TopicDecoder] = {}
        for stream, each in zip(self.streams, present, strict=True):
            names = zip(stream.input.topics, each.topics, strict=True)
            self.inputs[stream] = {
                ours: bag.topics[name] for ours, name in names if name in bag.topics
            }
            settings = stream.settings
            frames = f'{settings.child_frame} in {settings.parent_frame}'
            self.summaries[stream] = StreamSummary(
                stream, frames if settings.reads_tf else each.topics[0]
            )
            for input_topic, topic in self.inputs[stream].items():
                self._connect(stream, input_topic, topic)

    def messages(self) -> Iterator[BagMessage]:
        """Pass once through the bag. Raise UserError at the end if nothing was converted."""
        yield from self.bag.messages_with_progress(self._decoders)
        if not any(stream.converted for stream in self.streams):
            raise UserError('nothing to convert: ' + '; '.join(map(self.why_empty, self.streams)))

    def run(self, messages: Iterable[BagMessage] | None = None) -> Iterator[BagResult]:
        """Process the whole bag, or those of its `messages` that the caller passes on."""
        decoders, summaries = self._decoders, self.summaries
        for topic, time_ns, serialized in self.messages() if messages is None else messages:
            decoder = decoders[topic]
            decoder.process(serialized, time_ns)
            for stream in decoder.streams:
                for outcome in stream.outcomes:
                    summaries[stream].add(outcome)
                    yield BagResult(stream, outcome, time_ns)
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
    present = [each for each in wanted if bag.topics.keys() & each.topics]
    absent = [each for each in wanted if each not in present]
    for each in absent:
        if each.is_required:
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
