"""Gathers the advice of `convert_rotations`, over all of its bodies and episodes."""

from dataclasses import dataclass

from ..pipeline.stream import Stream
from ..pipeline.wording import word
from ..settings.table import StreamSettings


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
        self._troubles: dict[tuple[str, str], _Trouble] = {}

    def add(self, streams: list[Stream], episode: object) -> None:
        """Take the finished stream of an episode, and its parent's or goal's."""
        for stream in streams:
            prefix = f'{stream.settings.topic}: ' if stream.settings.owner else ''
            for finding in stream.report.final_findings():
                key = prefix, finding.kind
                if key in self._troubles:
                    self._troubles[key].other_episodes += 1
                else:
                    self._troubles[key] = _Trouble(prefix + word(finding, self._settings), episode)

    def lines(self) -> list[str]:
        return [self._prefix + each.text + self._place_of(each) for each in self._troubles.values()]

    def _place_of(self, trouble: _Trouble) -> str:
        if not self._has_episodes:
            return ''
        others = f'; {trouble.other_episodes} more have this too' if trouble.other_episodes else ''
        return f' (in episode {trouble.episode!r}{others})'
