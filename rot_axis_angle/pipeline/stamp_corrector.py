"""Gives samples the times at which they are paired."""

from typing import NamedTuple

from ..core.errors import InvalidRotation
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.clock import Clock, Kind
from ..tracking.jump_guard import JumpGuard

MAX_WAITING = 10_000


class TimedRotation(NamedTuple):
    time_ns: int
    pass_number: int
    kind: Kind  # of the interval before it; 'odd' if its own stamp is
    rotation: StampedRotation


class StampCorrector:
    """Holds back samples whose stamps only a later one can confirm.

    The samples of a burst were measured one after another, so they are spread out before its end.
    """

    def __init__(self, settings: StreamSettings) -> None:
        self._clock = Clock(settings.rewind_reset)
        self._held: list[TimedRotation] = []
        self._end_ns = self._spacing_ns = 0
        self._was_refused = False

    def add(self, rotation: StampedRotation, guard: JumpGuard | None) -> list[TimedRotation]:
        """Return the samples that are ready. The guard keeps wild ones from reaching a pair."""
        stamp_ns = rotation.stamp_ns or 0
        timing = self._clock.tick(stamp_ns)
        kind, period = timing.kind, timing.period
        was_refused, self._was_refused = self._was_refused, False
        try:
            rotation.is_jump = guard is not None and guard.check(rotation.quaternion_xyzw, kind)
        except InvalidRotation:
            self._clock.skip(timing)
            self._was_refused = True
            raise
        held, number = self._held, self._clock.pass_number
        sample = TimedRotation(stamp_ns, number, 'drop' if kind == 'odd' else kind, rotation)
        if kind == 'burst' and len(held) < MAX_WAITING:
            held.append(sample)
            return []
        if kind == 'odd' and held:
            held[-1] = held[-1]._replace(pass_number=number, kind='odd')
        is_sure = kind in ('ordinary', 'late') or (kind == 'drop' and (was_refused or not period))
        is_sure = kind == 'stuck' or (is_sure and not (held and held[-1].kind == 'burst'))
        ready = self.flush()
        self._held.append(sample)
        return ready + self.flush() if is_sure else ready

    def flush(self) -> list[TimedRotation]:
        held, self._held, start_ns = self._held, [], self._end_ns
        if not held or held[-1].kind == 'odd':
            return held
        self._end_ns = end_ns = held[-1].time_ns
        spacing_ns = (end_ns - start_ns) // len(held)
        if held[0].kind == 'ordinary' and self._clock.has_period:
            self._spacing_ns = spacing_ns
        if len(held) == 1:
            return held
        if self._spacing_ns and not 0 <= spacing_ns < self._spacing_ns:  # some may be missing
            spacing_ns = self._spacing_ns
        times = [end_ns - max(spacing_ns, 0) * number for number in reversed(range(len(held)))]
        held[0] = held[0]._replace(kind=self._clock.kind_of((times[0] - start_ns) / 1e9))
        return [each._replace(time_ns=time_ns) for each, time_ns in zip(held, times, strict=True)]
