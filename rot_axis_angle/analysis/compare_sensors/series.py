"""One sensor's samples, which can be read at any time between them."""

from copy import copy
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.batch import Mask, rotation_vectors_between
from ...core.validation import Floats
from ...tracking.clock import Clock, is_step_back

SensorKind = Literal['encoder', 'one axis', 'free']
ROW_LENGTH = 6  # of the rows that a `Series` takes
_OPENING_SAMPLES = 20  # among which a gap may come before the period is known
_SAMPLES_TO_MEASURE_PERIOD = 5000  # over a second, even at 4 kHz


class Series:
    """The angles and the rotations of one sensor, in the order of time.

    A sample is left out if its stamp is odd, or not later than all before it. The methods that end
    in `_at` interpolate, and give NaN outside the samples and in their gaps.
    """

    def __init__(self, name: str, kind: SensorKind, rows: Floats) -> None:
        """Take rows of the time in seconds, the unwrapped angle, and the input's quaternion."""
        self.name = name
        self.kind = kind
        self.given_count = len(rows)

        times, angles = rows.T[:2]
        xyzw = rows.T[2:]
        intervals = _judge_intervals(times)
        is_odd_stamp = intervals.is_odd_stamp
        is_kept = _is_in_order(times, is_odd_stamp)
        self.times = times[is_kept]
        self.angles = angles[is_kept]
        self.xyzw = np.empty((len(xyzw), len(self.times)))
        for row, component in zip(self.xyzw, xyzw, strict=True):  # one at a time, to save memory
            row[:] = component[is_kept]
        _make_continuous(self.xyzw)

        if not is_kept.all():  # the intervals have changed
            intervals = _judge_intervals(self.times)
        self.period = intervals.period
        self.rewound_count = _count_rewound(times[~is_odd_stamp], self.period)  # of those left out
        # An entry for the time before the first sample, each interval, and the time after the last.
        self._is_covered = np.pad(~intervals.follows_gap[1:], 1)

    def with_angles(self, angles: Floats) -> 'Series':
        """Return the same samples with other angles."""
        other = copy(self)
        other.angles = angles
        return other

    def after_gaps(self, times: Floats) -> NDArray[np.intp]:
        """Return the indices of those rising times that have a gap since the time before."""
        gap_ends = self.times[~self._is_covered[:-1]]
        indices = np.unique(np.searchsorted(times, gap_ends))
        return indices[(indices > 0) & (indices < len(times))]

    def covers(self, times: Floats) -> Mask:
        """Tell for each time whether it lies between two samples with no gap between them."""
        covered: Mask = self._is_covered[np.searchsorted(self.times, times, side='right')]
        return covered

    def angles_at(self, times: Floats) -> Floats:
        """Interpolate the angle on straight lines."""
        return np.where(self.covers(times), np.interp(times, self.times, self.angles), np.nan)

    def curved_angles_at(self, times: Floats) -> Floats:
        """Interpolate the angle on parabolas.

        Straight lines shrink a swing, which a comparison would report as a gain.
        """
        angles = self.angles_at(times)
        either_side = self.angles_at(times + self.period) + self.angles_at(times - self.period)
        accelerations = np.nan_to_num(either_side - 2 * angles) / self.period**2
        before, after = self._neighbours(times)
        angles -= accelerations * (times - self.times[before]) * (self.times[after] - times) / 2
        return angles

    def xyzw_at(self, times: Floats) -> Floats:
        """Interpolate the rotation by slerp, as (4, N) quaternions."""
        before, after = self._neighbours(times)
        start_times = self.times[before]
        shares = (times - start_times) / (self.times[after] - start_times)
        shares = np.where(self.covers(times), shares, np.nan)
        return _slerp(self.xyzw[:, before], self.xyzw[:, after], shares)

    def rates_at(self, times: Floats, half_window: float, is_free: bool) -> Floats:
        """Return the mean rates from `half_window` seconds before each time to as long after.

        They are (3, N) angular velocities in the body's frame if `is_free`, or else the (1, N)
        rates of the angle.
        """
        starts = times - half_window
        ends = times + half_window
        if is_free:
            turns = rotation_vectors_between(self.xyzw_at(starts), self.xyzw_at(ends))
        else:
            turns = (self.angles_at(ends) - self.angles_at(starts))[None]
        return turns / (2 * half_window)

    @property
    def motion(self) -> float:
        """The standard deviation of the pose without its noise, in radians.

        Successive samples share their motion but not their noise, so their covariance is used.
        """
        # A quaternion moves half as far as its rotation.
        components = 2 * self.xyzw if self.kind == 'free' else self.angles[None]
        variance = sum(np.cov(values[1:], values[:-1])[0, 1] for values in components)
        return float(max(variance, 0.0) ** 0.5)

    @property
    def usual_stretch(self) -> float:
        """The seconds from gap to gap, in which the median sample lies."""
        starts = np.flatnonzero(~self._is_covered[:-1])
        ends = np.flatnonzero(~self._is_covered[1:])
        seconds = self.times[ends] - self.times[starts]
        return float(np.median(np.repeat(seconds, ends - starts + 1)))

    @property
    def tilt(self) -> float:
        """The standard deviation off the best hinge in radians, without noise as in `motion`."""
        moments = self.xyzw[:, 1:] @ self.xyzw[:, :-1].T / (len(self.times) - 1)
        off_plane = np.linalg.eigvalsh((moments + moments.T) / 2)[:2]  # the two smallest
        return float(2 * max(off_plane.sum(), 0.0) ** 0.5)

    def _neighbours(self, times: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the indices of the samples before and after each time, or of the nearest two."""
        after = np.clip(np.searchsorted(self.times, times), 1, len(self.times) - 1)
        return after - 1, after


class _Intervals(NamedTuple):
    """What the clock says about a series of times. Each mask has an entry for each time."""

    is_odd_stamp: Mask
    follows_gap: Mask
    period: float


def _judge_intervals(times: Floats) -> _Intervals:
    clock = Clock()
    kinds = [clock.tick(round(time * 1e9)).kind for time in map(float, times)]
    follows_odd_stamp = np.array([kind == 'return' for kind in kinds], dtype=bool)
    follows_gap = np.array([kind == 'gap' for kind in kinds], dtype=bool)
    follows_gap[_ends_of_opening_gaps(times)] = True
    return _Intervals(np.roll(follows_odd_stamp, -1), follows_gap, clock.period)


def _ends_of_opening_gaps(times: Floats) -> NDArray[np.intp]:
    """Return the indices of the first samples that follow a gap.

    A clock cannot see a gap before it has measured the period, as when a marker is seen once and
    then hidden. So this clock starts later, and runs backwards to the first sample.
    """
    newest_first = np.flip(times[:_SAMPLES_TO_MEASURE_PERIOD])
    gaps_newest_first = Clock().find_gaps(-newest_first)  # negated, so that the times rise
    precedes_gap = np.flip(gaps_newest_first)
    return np.flatnonzero(precedes_gap[:_OPENING_SAMPLES]) + 1


def _is_in_order(times: Floats, is_odd_stamp: Mask) -> Mask:
    """Tell which times are later than all before them. Odd stamps are not, and hide no others."""
    trusted = np.where(is_odd_stamp, -np.inf, times)
    latest_before = np.maximum.accumulate(np.append(-np.inf, trusted))[:-1]
    is_later: Mask = trusted > latest_before
    return is_later


def _count_rewound(times: Floats, period: float) -> int:
    """Count the times that an earlier pass has had, after the clock has stepped back."""
    seconds_back = np.maximum.accumulate(times) - times
    return sum(is_step_back(each, period) for each in seconds_back[seconds_back > 0].tolist())


def _make_continuous(xyzw: Floats) -> None:
    """Give each quaternion unit length, and the sign nearest to the one before, in place."""
    xyzw /= np.sqrt(np.einsum('ij,ij->j', xyzw, xyzw))  # einsum needs no copy
    inner_products = np.einsum('ij,ij->j', xyzw[:, 1:], xyzw[:, :-1])
    xyzw[:, 1:] *= np.cumprod(np.copysign(1, inner_products))


def _slerp(starts: Floats, ends: Floats, shares: Floats) -> Floats:
    """Go a share of the way from each of (4, N) quaternions to another."""
    cosines = np.minimum((starts * ends).sum(axis=0), 1.0)
    arcs = np.arccos(cosines) + 1e-9  # equal quaternions must not divide by zero
    weighted = starts * np.sin((1 - shares) * arcs) + ends * np.sin(shares * arcs)
    xyzw: Floats = weighted / np.sin(arcs)
    return xyzw
