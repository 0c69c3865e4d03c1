"""The step that follows a stream's time, and tells a rewind from one odd stamp."""

from typing import Literal

from ..tracking.advice import Advice, SettingNames

# One or two jumps are logged. From this many on, they are a warning.
_REPEATED = 3


class Timeline(Advice):
    """A jump back counts as a rewind at once, so every pass of a looping bag is the same.

    If the next stamp returns to where the time was before a jump, that was only one odd stamp.
    """

    def __init__(self, rewind_reset: float) -> None:
        self.rewinds = self.odd_stamps = 0
        self._limit_ns = rewind_reset * 1e9
        self.restart()

    def restart(self) -> None:
        self._first_ns = 0
        self._newest_ns: int | None = None
        self._before_jump_ns: int | None = None

    def advance(self, time_ns: int) -> Literal['rewind', 'no rewind after all', None]:
        newest = self._newest_ns
        if newest is None:
            self._first_ns = self._newest_ns = time_ns
            return None
        if self._before_jump_ns is not None:
            before, self._before_jump_ns = self._before_jump_ns, None
            if self._returns(time_ns, before, newest):
                self._newest_ns = max(time_ns, before)
                self.odd_stamps += 1
                self.rewinds -= newest < before
                self._count_jumps()
                return 'no rewind after all' if newest < before else None
        if time_ns >= newest:
            self._newest_ns = time_ns
            if time_ns - newest > self._limit_ns:
                self._before_jump_ns = newest
        elif newest - time_ns > self._limit_ns:
            self._newest_ns, self._before_jump_ns = time_ns, newest
            self.rewinds += 1
            self._count_jumps()
            return 'rewind'
        return None

    def _returns(self, time_ns: int, before: int, odd: int) -> bool:
        # In a loop of few messages, each stamp is as near to the end as to the start.
        if self._first_ns and self._first_ns in (time_ns, odd) and time_ns <= before:
            return False
        return before - time_ns <= self._limit_ns and abs(time_ns - before) < abs(time_ns - odd)

    def _count_jumps(self) -> None:
        self.count = max(self.rewinds + self.odd_stamps - _REPEATED + 1, 0)

    def text(self, names: SettingNames) -> str:
        rewinds = (
            f'times that the stamps ran back and cleared the memory: {self.rewinds}; '
            f'unless a bag is looping, raise {names.spell("rewind_reset")}{names.restart_note()}'
        )
        odd_stamps = (
            f'single stamps that were far from their neighbours: {self.odd_stamps}; each may have '
            f'made one output wrong, so if they recur, {names.remedy("restamp", "true")}'
        )
        return '. '.join([rewinds] * bool(self.rewinds) + [odd_stamps] * bool(self.odd_stamps))

    def summary(self, names: SettingNames) -> str:
        return self.text(names)

    def diagnostics(self) -> dict[str, str]:
        return {'rewinds': str(self.rewinds), 'odd stamps': str(self.odd_stamps)}
