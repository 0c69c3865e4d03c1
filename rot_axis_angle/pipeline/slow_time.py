"""Notices samples that keep coming while their time hardly advances.

Such samples all pass for one burst. They then get no velocity, and no gap is seen between them.
"""

from ..inputs.stamps import StuckStamps
from ..settings.table import StreamSettings
from ..tracking.advice import Advice, SettingNames
from ..tracking.clock import Clock
from ..tracking.period import FIRST_BURST, SHORTEST_INTERVAL

_FEWEST_INTERVALS = 5


class StuckArrivals(StuckStamps):
    """Watches the times of arrival that stand in for stamps."""

    is_simulated = False

    def text(self, names: SettingNames) -> str:
        if self.is_simulated:
            remedy = 'publish /clock, as ros2 bag play --clock does, or turn use_sim_time off'
        else:
            remedy = f'give the messages a time of their own, as {names.spell("stamp_field")} reads'
        return (
            f'the time of arrival did not advance for {self.count} messages, so they have no '
            f'velocity, and turns in gaps are lost; {remedy}'
        )


class CrowdedStamps(Advice):
    """Warns if the stamps advance, but on average by too little for any real sensor."""

    def __init__(self, settings: StreamSettings, clock: Clock) -> None:
        self._clock = clock
        self._has_unit = settings.stamp_unit not in ('auto', 's')

    def update_count(self) -> None:
        # A sensor at 10 Hz whose seconds are read as milliseconds seems to run at 10 kHz.
        shortest = 1.01 * FIRST_BURST if self._has_unit else SHORTEST_INTERVAL
        intervals = self._clock.intervals
        is_crowded = intervals >= _FEWEST_INTERVALS and 0 < self._clock.mean_interval < shortest
        self.count = intervals if is_crowded else 0

    def text(self, names: SettingNames) -> str:
        if self._has_unit:
            remedy = f'check {names.spell("stamp_unit")}{names.restart_note()}'
        else:
            remedy = f'to use the time of arrival, {names.remedy("restamp", "true")}'
        return (
            f'the stamps are only {self._clock.mean_interval:.2g} s apart; unless the sensor is '
            f'that fast, velocities are wrong or missing, and turns in gaps are lost; {remedy}'
        )
