"""Gives the samples of a parent or child stream the times at which they are paired."""

from typing import NamedTuple

from ..core.errors import InvalidRotation
from ..inputs.interface import StampedRotation
from ..tracking.clock import Clock, Kind, Timing
from .sensor import Sensor

MAX_WAITING = 10_000  # samples; this bounds the memory of each queue


class TimedRotation(NamedTuple):
    """A rotation with the time at which it was probably measured."""

    time_ns: int
    pass_number: int
    kind: Kind  # of the interval before it
    rotation: StampedRotation
    has_odd_stamp: bool = False  # a parent's history leaves such a sample out


class StampCorrector:
    """Holds back a sample until a later stamp shows when it was measured.

    - After a jump of the stamps, the next one shows whether it was only one odd stamp.
    - The samples of a burst were measured one after another, so they are spread out before its
      end. If a read ends at 0 ms, the stamps 29.8, 29.9 and 30 ms become 10, 20 and 30 ms.

    The stream's own clock sees only the samples that found a partner, so this class has another.
    """

    def __init__(self, rewind_reset: float, sensor: Sensor) -> None:
        self._sensor = sensor
        self._clock = Clock(rewind_reset)
        self._held: list[TimedRotation] = []  # the samples of the current read
        self._last_read_ns = 0  # when the previous read ended
        self._usual_spacing_ns = 0  # between samples, in the latest read that lacked none
        self._last_was_refused = False

    def add(self, rotation: StampedRotation) -> list[TimedRotation]:
        """Take a rotation, and return the samples that are ready. Its sensor may refuse it."""
        stamp_ns = rotation.stamp_ns or 0
        timing = self._clock.tick(stamp_ns)
        self._screen(rotation, timing)
        is_trusted = self._is_trusted_at_once(timing)
        self._last_was_refused = False

        pass_number = self._clock.pass_number
        kind = timing.kind
        if kind == 'return':  # the sample before this one had an odd stamp
            kind = 'drop'
            if self._held:
                self._held[-1] = self._held[-1]._replace(
                    pass_number=pass_number, has_odd_stamp=True
                )

        joins_read = kind == 'burst' and len(self._held) < MAX_WAITING
        ready = [] if joins_read else self.flush()
        self._held.append(TimedRotation(stamp_ns, pass_number, kind, rotation))
        if is_trusted:
            ready += self.flush()
        return ready

    def flush(self) -> list[TimedRotation]:
        """End the current read, and return its samples."""
        read = self._held
        self._held = []
        if not read or read[-1].has_odd_stamp:
            return read
        start_ns = self._last_read_ns
        self._last_read_ns = read[-1].time_ns
        spacing_ns = (read[-1].time_ns - start_ns) // len(read)
        if read[0].kind == 'ordinary' and self._clock.has_period:
            self._usual_spacing_ns = spacing_ns
        if len(read) == 1:
            return read
        return self._spread_out(read, start_ns, spacing_ns)

    def _screen(self, rotation: StampedRotation, timing: Timing) -> None:
        try:
            self._sensor.follow_rewind(timing)
            self._sensor.read(rotation, timing)
            self._sensor.check_step(rotation, timing)
        except InvalidRotation:
            self._clock.skip(timing)
            self._last_was_refused = True
            raise

    def _is_trusted_at_once(self, timing: Timing) -> bool:
        """Tell whether a sample's stamp needs no later one to confirm it."""
        if timing.kind == 'stuck':  # no later stamp will say more
            return True
        if self._held and self._held[-1].kind == 'burst':  # it may begin the next burst
            return False
        if timing.kind == 'drop':  # it may have a harmless cause
            return self._last_was_refused or not timing.period
        return timing.kind in ('ordinary', 'late')

    def _spread_out(
        self, burst: list[TimedRotation], start_ns: int, spacing_ns: int
    ) -> list[TimedRotation]:
        """Space the samples of a burst evenly, so that the last one keeps its stamp."""
        # If the burst took longer than usual, samples are missing before it.
        if self._usual_spacing_ns and not 0 <= spacing_ns < self._usual_spacing_ns:
            spacing_ns = self._usual_spacing_ns
        spacing_ns = max(spacing_ns, 0)
        first_ns = burst[-1].time_ns - spacing_ns * (len(burst) - 1)
        samples = [
            sample._replace(time_ns=first_ns + spacing_ns * number)
            for number, sample in enumerate(burst)
        ]
        samples[0] = samples[0]._replace(kind=self._clock.kind_of((first_ns - start_ns) / 1e9))
        return samples
