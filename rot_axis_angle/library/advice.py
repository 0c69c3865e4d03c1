"""Words the advice of `convert_rotations`, over all of its bodies and episodes."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..pipeline.stream import Stream
from ..settings.table import StreamSettings
from ..tracking.clock import Clock

_EPISODES_REMEDY = 'if the rows hold several episodes, give a label for each row in episodes'


@dataclass
class _Trouble:
    """One kind of trouble, as the first episode that had it words it."""

    text: str
    episode: object
    other_episodes: int = 0


class BodyAdvice:
    """Gathers one body's advice. A trouble gets one line, however many episodes have it."""

    def __init__(self, settings: StreamSettings, body: int | None, has_episodes: bool) -> None:
        """`body` is its index in a stack, or None if it is the only one."""
        self._settings = settings
        self._prefix = '' if body is None else f'body {body}: '
        self._has_episodes = has_episodes
        self._troubles: dict[tuple[str, object], _Trouble] = {}

    def add(self, streams: list[Stream], episode: object) -> None:
        """Take the finished stream of an episode, and its parent's."""
        for stream in streams:
            prefix = 'parent: ' if stream.settings.owner else ''
            for kind, text in self._troubles_of(stream):
                if (prefix, kind) in self._troubles:
                    self._troubles[prefix, kind].other_episodes += 1
                else:
                    self._troubles[prefix, kind] = _Trouble(prefix + text, episode)

    def lines(self) -> list[str]:
        return [self._prefix + each.text + self._place_of(each) for each in self._troubles.values()]

    def _troubles_of(self, stream: Stream) -> Iterator[tuple[object, str]]:
        """Yield the kind and the text of each trouble, with the caller's names for settings."""
        for advice in stream.advice:
            if isinstance(advice, Clock):
                yield from self._troubles_of_time(advice)
            elif advice.count:
                yield type(advice), advice.text(self._settings)
        if stream.last_refusal:
            yield 'refusal', f'last refusal: {stream.last_refusal}'

    def _troubles_of_time(self, clock: Clock) -> Iterator[tuple[str, str]]:
        """Name every jump of the time. The node tolerates a few, since a bag may loop."""
        if clock.rewinds:
            cause = f'times that the stamps ran back and cleared the memory: {clock.rewinds}'
            yield 'rewinds', f'{cause}; {_EPISODES_REMEDY}'
        if clock.steps_back:
            cause = f'times that the stamps stepped back and kept the memory: {clock.steps_back}'
            yield 'steps back', f'{cause}; {_EPISODES_REMEDY}'
        if clock.odd_stamps:
            yield 'odd stamps', clock.odd_stamps_text(self._settings)

    def _place_of(self, trouble: _Trouble) -> str:
        if not self._has_episodes:
            return ''
        others = f'; {trouble.other_episodes} more have this too' if trouble.other_episodes else ''
        return f' (in episode {trouble.episode!r}{others})'
