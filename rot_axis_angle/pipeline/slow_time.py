"""Notices samples that keep coming while their time hardly advances.

Such samples all pass for one burst. They then get no velocity, and no gap is seen between them.
"""

from ..inputs.stamps import StuckStamps
from ..settings.table import StreamSettings
from ..tracking.clock import Clock
from ..tracking.findings import Finding, Watcher
from ..tracking.period import FIRST_BURST, LONGEST_BURST, SHORTEST_INTERVAL

_FEWEST_INTERVALS = 5


class StuckArrivals(StuckStamps):
    """Watches the times of arrival that stand in for stamps."""

    kind = 'stuck arrivals'
    is_simulated = False

    def details(self) -> tuple[str, ...]:
        return ('publish clock',) if self.is_simulated else ('give stamps',)


class CrowdedStamps(Watcher):
    """Warns if the stamps advance, but on average by too little for any real sensor."""

    def __init__(self, settings: StreamSettings, clock: Clock) -> None:
        self._clock = clock
        self._has_unit = settings.stamp_unit not in ('auto', 's')

    def findings(self) -> list[Finding]:
        # A sensor at 10 Hz whose seconds are read as milliseconds seems to run at 10 kHz.
        shortest = 1.01 * FIRST_BURST if self._has_unit else SHORTEST_INTERVAL
        count = self._clock.intervals
        interval = self._clock.mean_interval
        # The first messages may well arrive together.
        fewest = LONGEST_BURST if self._clock.reads_arrivals else _FEWEST_INTERVALS
        if count < fewest or not 0 < interval < shortest:
            return []
        remedy = 'check stamp_unit' if self._has_unit else 'use restamp'
        if self._clock.reads_arrivals:
            remedy = 'give stamps'
        return [Finding('crowded stamps', count, details=(remedy,), facts={'interval': interval})]
