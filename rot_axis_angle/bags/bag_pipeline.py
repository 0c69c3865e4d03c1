"""The pipeline wired to a bag."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ..core.errors import UserError
from ..pipeline.stream import Outcome, Stream, create_streams
from ..pipeline.topic_decoder import TopicDecoder
from ..settings.offline import OfflineStream
from ..settings.table import DEFAULT_TYPE
from .bag import Bag, Topic, with_progress
from .summary import StreamSummary
from .survey import flag_suggestions, frames_hint, rotation_topics


@dataclass(slots=True)
class ProcessedMessage:
    topic: Topic
    time_ns: int  # of recording
    serialized: bytes
    outcomes: list[tuple[Stream, Outcome]]


class BagPipeline:
    def __init__(
        self, bag: Bag, wanted: Sequence[OfflineStream], warn: Callable[[str], None]
    ) -> None:
        present = _present(bag, wanted, warn)
        self._bag = bag
        self.streams = create_streams(each.settings for each in present)
        self.topics = {
            stream: bag.topics[each.topic]
            for stream, each in zip(self.streams, present, strict=True)
        }
        self.summaries = {
            stream: StreamSummary(stream, topic.name) for stream, topic in self.topics.items()
        }
        self.decoders: dict[Topic, TopicDecoder] = {}
        for stream, topic in self.topics.items():
            try:
                if topic not in self.decoders:
                    self.decoders[topic] = TopicDecoder(topic.message_type, topic.deserialize)
                self.decoders[topic].add(stream, stream.input.topics[0])
            except UserError as error:
                hint = frames_hint(bag, topic) if topic in self.decoders else ''
                raise UserError(f'{topic.name}: {error}{hint}') from None

    def run(self) -> Iterator[ProcessedMessage]:
        """Pass once through the bag. Raise UserError at the end if nothing could be converted."""
        for topic, time_ns, serialized in with_progress(self._bag, self.decoders):
            decoder = self.decoders[topic]
            outcomes = list(zip(decoder.streams, decoder.process(serialized), strict=True))
            for stream, outcome in outcomes:
                self.summaries[stream].add(outcome)
            yield ProcessedMessage(topic, time_ns, serialized, outcomes)
        if not any(stream.converted for stream in self.streams):
            raise UserError('nothing to convert: ' + '; '.join(map(self._why_empty, self.streams)))

    def _why_empty(self, stream: Stream) -> str:
        topic, settings = self.topics[stream], stream.settings
        if stream.refused:
            return f'{topic.name}: {stream.refused.total()} refused, last as {stream.last_refusal}'
        if stream.skipped:
            hint = frames_hint(self._bag, topic) or f'; check {settings.spell("field")}'
            return f'no message on {topic.name} holds {settings.field}{hint}'
        return f'{topic.name} has no messages; choose another topic'


def _present(
    bag: Bag, wanted: Sequence[OfflineStream], warn: Callable[[str], None]
) -> list[OfflineStream]:
    present = [each for each in wanted if each.topic in bag.topics]
    absent = [each for each in wanted if each.topic not in bag.topics]
    for each in absent:
        if each.required:
            names = ', '.join(topic.name for topic in rotation_topics(bag)) or 'none'
            raise UserError(f'{bag.path} has no topic {each.topic}; with rotations it has {names}')
    if not present:
        suggestions = ''.join(f'\n  {line}' for line in flag_suggestions(bag))
        if not suggestions:
            raise UserError(
                f'found no rotation in {bag.path}; name one with --topic, --field and --format. '
                f'Its topics: {", ".join(bag.topics) or "none"}'
            )
        topics = ' or '.join(each.topic for each in wanted)
        raise UserError(f'{bag.path} has no {topics}; choose from its rotations:{suggestions}')
    for each in absent:
        warn(f'leaving out the stream {each.settings.name}: the bag has no {each.topic}')
    for settings, topic, _ in present:
        recorded = bag.topics[topic].type_name
        if settings.type not in (DEFAULT_TYPE, 'auto', recorded):
            warn(f'{settings.spell("type")} is {settings.type}, but {topic} holds {recorded}')
    return present
