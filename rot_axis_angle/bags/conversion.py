"""Feeds a bag's messages through the node's own streams."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from tqdm import tqdm

from ..core.errors import InvalidRotation, UserError
from ..core.quaternion import is_flip
from ..settings.sources import Source
from ..settings.table import DEFAULT_TYPE
from ..streams.stream import Sample, Stream
from .bag import Bag, Topic
from .survey import flag_suggestions, frames_hint, rotation_topics

# A sample, a refusal, or None where the selector found nothing.
Outcome = Sample | InvalidRotation | None


class Feed:
    """A stream on one topic of a bag."""

    def __init__(self, source: Source, bag: Bag) -> None:
        self.topic = bag.topics[source.topic]
        self.settings = source.settings
        self.stream = Stream(source.settings)
        self.flips_avoided = 0
        self._last: Sample | None = None
        shape = None
        try:
            shape = self.topic.shape
            self.stream.bind(shape)
        except UserError as error:
            hint = frames_hint(bag, self.topic) if shape else ''
            raise UserError(f'{self.topic.name}: {error}{hint}') from None

    def convert(self, serialized: bytes) -> Outcome:
        try:
            sample = self.stream.convert(self.topic.deserialize(serialized))
        except InvalidRotation as refusal:
            self.stream.refuse(refusal)
            return refusal
        if sample is not None:
            last, self._last = self._last, sample
            if last and is_flip(last[1], sample[1]) and not is_flip(last[0], sample[0]):
                self.flips_avoided += 1
        return sample

    def summary(self) -> str:
        stream = self.stream
        causes = ', '.join(f'{count} {cause}' for cause, count in stream.refused.most_common())
        lines = [
            f'{self.settings.name} ({self.topic.name}): {stream.converted} converted '
            f'({stream.repaired} repaired), {stream.skipped} skipped, '
            f'{stream.refused.total()} refused{f" ({causes})" if causes else ""}, '
            f'{self.flips_avoided} axis flips avoided'
        ]
        if stream.rewinds:
            lines.append(
                f'rewinds of the stamps, each of which cleared the memory: {stream.rewinds}'
            )
        if stream.last_refusal:
            lines.append(f'last refusal: {stream.last_refusal}')
        lines += filter(None, (each.summary(self.settings.spell) for each in stream.advisors))
        return '\n  '.join(lines)


class Conversion:
    def __init__(self, bag: Bag, sources: Sequence[Source], warn: Callable[[str], None]) -> None:
        self._bag = bag
        self.feeds = [Feed(source, bag) for source in _present(bag, sources, warn)]

    def run(self) -> Iterator[tuple[Feed, int, bytes, Outcome]]:
        """Yield feed, time of recording, serialized input and outcome, for one pass of the bag.

        Raises UserError at the end if nothing could be converted.
        """
        feeds_of: dict[Topic, list[Feed]] = {}
        for feed in self.feeds:
            feeds_of.setdefault(feed.topic, []).append(feed)
        progress: Any = tqdm(
            self._bag.messages(feeds_of),
            total=sum(topic.count for topic in feeds_of),
            unit=' messages',
            leave=False,
            disable=None,  # shown on a terminal only
        )
        with progress:
            for topic, time_ns, serialized in progress:
                for feed in feeds_of[topic]:
                    yield feed, time_ns, serialized, feed.convert(serialized)
        if not any(feed.stream.converted for feed in self.feeds):
            raise UserError('nothing to convert: ' + '; '.join(map(self._why_empty, self.feeds)))

    def _why_empty(self, feed: Feed) -> str:
        stream, topic = feed.stream, feed.topic
        if stream.refused:
            return f'{topic.name}: {stream.refused.total()} refused, last as {stream.last_refusal}'
        if stream.skipped:
            hint = frames_hint(self._bag, topic) or f'; check {feed.settings.spell("field")}'
            return f'no message on {topic.name} holds {feed.settings.field}{hint}'
        return f'{topic.name} has no messages; choose another topic'


def _present(bag: Bag, sources: Sequence[Source], warn: Callable[[str], None]) -> list[Source]:
    present = [source for source in sources if source.topic in bag.topics]
    absent = [source for source in sources if source.topic not in bag.topics]
    for source in absent:
        if source.required:
            names = ', '.join(topic.name for topic in rotation_topics(bag)) or 'none'
            raise UserError(
                f'{bag.path} has no topic {source.topic}; with rotations it has {names}'
            )
    if not present:
        suggestions = ''.join(f'\n  {line}' for line in flag_suggestions(bag))
        if not suggestions:
            raise UserError(
                f'found no rotation in {bag.path}; name one with --topic, --field and --format. '
                f'Its topics: {", ".join(bag.topics) or "none"}'
            )
        wanted = ' or '.join(source.topic for source in sources)
        raise UserError(f'{bag.path} has no {wanted}; choose from its rotations:{suggestions}')
    for source in absent:
        warn(f'leaving out the stream {source.settings.name}: the bag has no {source.topic}')
    for settings, topic, _ in present:
        recorded = bag.topics[topic].type_name
        if settings.type not in (DEFAULT_TYPE, 'auto', recorded):
            warn(f'{settings.spell("type")} is {settings.type}, but {topic} holds {recorded}')
    return present
