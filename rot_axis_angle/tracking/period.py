"""Measures a sensor's period, and derives the limits for a burst, a drop and a gap from it."""

from bisect import bisect_left
from collections import deque
from itertools import accumulate

# An interval is a burst below this many periods, if it is also shorter than _WIDEST_BURST.
_BURST_PERIODS = 0.25
# test_long_wait_after_the_first_sample_does_not_make_the_rest_a_burst fails if this is doubled.
_WIDEST_BURST = 0.009  # seconds
LONGEST_BURST = 100  # samples; a driver that empties a buffer may send this many at once
# An interval is a drop above this many periods: at least one sample is missing.
# test_gap_is_counted_or_named fails if this is halved.
DROP_PERIODS = 1.5
# An interval is a gap above this many periods, if it is also longer than SHORTEST_GAP.
_GAP_PERIODS = 4.0
SHORTEST_GAP = 0.1  # seconds

# These limits, in seconds, hold until the first interval has been seen.
FIRST_BURST = 0.0001
_FIRST_GAP = 1.0

SHORTEST_INTERVAL = 0.00001  # seconds; a shorter one says nothing about the period
_STRETCH = SHORTEST_GAP  # the intervals are collected for this many seconds, and then vote
_VOTES = 9  # the period is the median of this many of the latest votes


class Period:
    """The usual time from one read of a sensor to the next.

    A read may give several samples. If a driver publishes ten samples 0.1 ms apart every 50 ms,
    the period is 49.1 ms, although nine intervals in ten are 0.1 ms long.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self.burst_below = FIRST_BURST
        self.drop_above = 0.0
        self.gap_above = _FIRST_GAP
        self._stretch: list[float] = []  # the intervals that have not voted yet
        self._stretch_seconds = 0.0
        self._longest = 0.0  # of the intervals before the first vote
        self._votes: deque[float] = deque(maxlen=_VOTES)

    @property
    def is_measured(self) -> bool:
        """Until it is, the longest interval so far stands in for the period."""
        return bool(self._votes)

    def add(self, interval: float) -> None:
        """Take the seconds from one stamp to the next."""
        if interval < SHORTEST_INTERVAL:
            return
        self._stretch.append(interval)
        self._stretch_seconds += interval
        if self._stretch_seconds >= _STRETCH:
            self._votes.extend(self._votes_of_stretch())
            self._stretch = []
            self._stretch_seconds = 0.0
            lower_median = sorted(self._votes)[(len(self._votes) - 1) // 2]
            if lower_median != self.seconds:
                self._set(lower_median)
        elif not self._votes:
            self._longest = max(self._longest, interval)
            may_be_burst = len(self._stretch) <= LONGEST_BURST
            self._set(max(self._longest, FIRST_BURST / _BURST_PERIODS if may_be_burst else 0.0))

    def _votes_of_stretch(self) -> list[float]:
        """Vote for the interval that fills most of the time, so that bursts have no say."""
        intervals = sorted(self._stretch)
        if intervals[0] >= _WIDEST_BURST:  # there is no burst
            return intervals
        elapsed = list(accumulate(intervals))
        usual = intervals[bisect_left(elapsed, self._stretch_seconds / 2)]
        if usual < _WIDEST_BURST:
            return [usual]
        # A gap fills its whole stretch, so frequent gaps would become the period. To outvote them,
        # each interval that is too long for a burst has a vote of its own.
        return [each for each in intervals if each >= _WIDEST_BURST]

    def _set(self, seconds: float) -> None:
        self.seconds = seconds
        self.burst_below = min(_BURST_PERIODS * seconds, _WIDEST_BURST)
        self.drop_above = DROP_PERIODS * seconds
        self.gap_above = longest_drop(seconds)


def longest_drop(period: float) -> float:
    """Return the seconds above which an interval is a gap. A period of 0 is not known yet."""
    return max(_GAP_PERIODS * period, SHORTEST_GAP) if period else _FIRST_GAP
