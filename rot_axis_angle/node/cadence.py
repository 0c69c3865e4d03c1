"""Tells a sensor that sends at a steady rate from one whose silence may be normal."""

from ..tracking.period import Period

# A steady sensor counts as silent after this many seconds. The status follows within one more.
SHORT_SILENCE = 0.8
# A sensor that publishes on change is steady while its body moves, so the rate has to outlast a
# move. Once a sensor has paused, it has to outlast even a long one. Both are in seconds.
_STEADY_AFTER = 3.0
_STEADY_AGAIN_AFTER = 60.0


class Cadence:
    """Watches when a stream's messages arrive, in seconds on `monotonic`."""

    def __init__(self) -> None:
        self.is_steady = False  # so SHORT_SILENCE is a gap, and a sign of trouble
        self._period = Period()
        self._last_at: float | None = None
        self._regular_seconds = 0.0  # since the latest gap
        self._needed_seconds = _STEADY_AFTER

    def observe(self, now: float) -> None:
        last_at = self._last_at
        self._last_at = now
        if last_at is None:
            return
        interval = now - last_at
        if interval >= SHORT_SILENCE:
            self.is_steady = False
            self._regular_seconds = 0.0
            self._needed_seconds = _STEADY_AGAIN_AFTER
        elif not self.is_steady:
            self._measure(interval)

    def _measure(self, interval: float) -> None:
        period = self._period
        if interval > period.gap_above:
            self._regular_seconds = 0.0
        else:
            self._regular_seconds += interval
        period.add(interval)
        is_fast = period.gap_above <= SHORT_SILENCE
        self.is_steady = is_fast and self._regular_seconds >= self._needed_seconds
