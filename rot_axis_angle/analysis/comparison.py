"""Fits B(t) = sign · A(t − delay) + offset."""

from typing import NamedTuple

import numpy as np

from ..core.batch import Mask, rotation_vectors_between
from ..core.errors import UserError
from ..core.validation import Floats
from ..tracking.clock import Clock

_LONGEST_DELAY = 5.0  # seconds
# Both series are smoothed alike, over two periods of the slower one and at least these seconds.
_SHORTEST_SMOOTHING, _POINTS_PER_SMOOTHING = 0.05, 8
_MAX_POINTS = 10_000_000
_LEAST_SAMPLES = 20
_LEAST_MOTION = 0.005  # the standard deviation, in rad or rad/s
# Below this correlation, the changes of speed do not show the delay.
_LEAST_CORRELATION = 0.5


class Series(NamedTuple):
    name: str
    times: Floats  # in seconds from an origin that both series share, and rising
    angles: Floats
    xyzw: Floats  # (4, N)
    is_free: bool
    period: float
    ends_gap: Mask  # for each sample


def series_of(
    name: str, times: Floats, angles: Floats, quaternions: Floats, is_free: bool
) -> Series:
    """Sort the samples, and keep the first of each time."""
    (times, firsts), clock = np.unique(times, return_index=True), Clock()
    ends_gap = clock.find_gaps(times)
    return Series(
        name, times, angles[firsts], quaternions[firsts].T, is_free, clock.period, ends_gap
    )


class Fit(NamedTuple):
    """second(t) = sign · first(t − delay) + offset, in radians and seconds.

    `gain` is how many times as far the second turns, and `drift` the rad/s by which it creeps
    beyond that. `rms` and `max` are of the difference that remains. None stands for what the motion
    does not show.
    """

    sign: int | None = None
    offset: float | None = None
    delay: float | None = None
    gain: float | None = None
    drift: float | None = None
    rms: float | None = None
    max: float | None = None


class Comparison(NamedTuple):
    fit: Fit
    times: Floats
    first: Floats  # after sign, offset and delay; for free bodies, the speed
    second: Floats


class _Grid:
    """Even steps over the time that both series cover."""

    def __init__(self, first: Series, second: Series) -> None:
        for each in (first, second):
            if len(each.times) < _LEAST_SAMPLES:
                raise UserError(
                    f'{each.name} has only {len(each.times)} distinct stamps, too few to fit'
                )
        start, end = max(first.times[0], second.times[0]), min(first.times[-1], second.times[-1])
        if end - start < _LEAST_SAMPLES / 2 * max(first.period, second.period):
            raise UserError(
                f'the stamps hardly overlap: {second.name} starts '
                f'{second.times[0] - first.times[0]:.6g} s after {first.name}; if their clocks '
                'differ, shift the times of one, as --time-offset and --restamp do for a bag'
            )
        smoothing = max(2 * first.period, 2 * second.period, _SHORTEST_SMOOTHING)
        self.step = max(
            min(smoothing / _POINTS_PER_SMOOTHING, (end - start) / 200), (end - start) / _MAX_POINTS
        )
        self.times = np.arange(start, end, self.step)
        kernel = np.exp(-0.5 * np.linspace(-3, 3, 6 * _POINTS_PER_SMOOTHING + 1) ** 2)
        self._kernel = kernel / kernel.sum()

    def smoothed(self, series: Series, values: Floats) -> Floats:
        """Give NaN near the ends and in gaps."""
        even = np.interp(self.times, series.times, values)
        even[~_is_covered(series, self.times)] = np.nan
        padded = np.pad(even, len(self._kernel) // 2, constant_values=np.nan)
        return np.convolve(padded, self._kernel, 'valid')

    def speeds(self, series: Series) -> Floats:
        # The steps are summed and smoothed first, so that noise does not add to the speed.
        steps = rotation_vectors_between(series.xyzw[:, :-1], series.xyzw[:, 1:])
        sums = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
        rates = [np.gradient(self.smoothed(series, each), self.step) for each in sums]
        speeds: Floats = np.linalg.norm(rates, axis=0)
        return speeds

    def delayed(self, values: Floats, delay: float) -> Floats:
        return np.interp(self.times - delay, self.times, values, np.nan, np.nan)


def compare(first: Series, second: Series) -> Comparison:
    grid, is_free = _Grid(first, second), first.is_free or second.is_free
    a, b = (
        grid.speeds(each) if is_free else grid.smoothed(each, each.angles)
        for each in (first, second)
    )
    is_known = np.isfinite(a + b)
    for each, values in ((first, a), (second, b)):
        if is_known.sum() < _LEAST_SAMPLES or np.std(values[is_known]) < _LEAST_MOTION:
            raise UserError(
                f'{each.name} has too little motion to fit while both streams have samples'
            )
    delay = _delay(grid, a, b)
    a = grid.delayed(a, delay or 0.0)
    if is_free:
        if delay is None:
            raise UserError(
                'the speeds of these free bodies have too little in common to fit a delay'
            )
        return Comparison(Fit(delay=delay), grid.times, a, b)

    slope, drift = _slope_and_drift(grid.times, a, b)
    sign, earlier = 1 if slope >= 0 else -1, second.times - (delay or 0.0)
    expected = sign * np.interp(earlier, first.times, first.angles)
    expected[~_is_covered(first, earlier)] = np.nan
    offset = float(np.nanmean(second.angles - expected))
    errors = second.angles - expected - offset
    fit = Fit(
        sign=sign,
        offset=offset,
        delay=delay,
        gain=abs(slope),
        drift=drift,
        rms=float(np.nanstd(errors)),
        max=float(np.nanmax(np.abs(errors))),
    )
    return Comparison(fit, second.times, expected + offset, second.angles)


def _delay(grid: _Grid, a: Floats, b: Floats) -> float | None:
    """Start where the rates of change correlate best, and refine that by least squares."""
    rate, other = np.gradient(a, grid.step), np.gradient(b, grid.step)
    if np.nanstd(rate) < _LEAST_MOTION:
        return None
    delay = _best_lag(rate, other, int(min(_LONGEST_DELAY / grid.step, len(a) / 4))) * grid.step
    for _ in range(10):
        columns = grid.delayed(a, delay), grid.delayed(rate, delay), grid.times
        slope, lead, _ = _regression(columns, b)
        change = float(np.clip(-lead / slope, -_LONGEST_DELAY, _LONGEST_DELAY)) if slope else 0.0
        delay += change
        if abs(change) < 1e-4 * grid.step:
            break
    rate = grid.delayed(rate, delay)
    is_known = np.isfinite(rate + other)
    if is_known.sum() < _LEAST_SAMPLES or np.std(other[is_known]) < 1e-9:
        return None
    correlation = np.corrcoef(rate[is_known], other[is_known])[0, 1]
    return delay if abs(correlation) >= _LEAST_CORRELATION else None


def _best_lag(first: Floats, second: Floats, reach: int) -> int:
    """A periodic motion has equal peaks, so the nearest of the high ones is taken."""
    size = 1 << (len(first) + reach).bit_length()
    a, b = (np.fft.rfft(np.nan_to_num(each - np.nanmean(each)), size) for each in (first, second))
    lags = np.arange(-reach, reach + 1)
    scores = np.abs(np.fft.irfft(a.conj() * b, size)[lags])
    is_peak = (scores >= np.roll(scores, 1)) & (scores >= np.roll(scores, -1))
    return int(min(lags[is_peak & (scores >= 0.95 * scores.max())], key=abs))


def _slope_and_drift(times: Floats, a: Floats, b: Floats) -> tuple[float, float | None]:
    """A drift cannot be told from a gain at a nearly constant speed, or if the fit is poor."""
    is_known = np.isfinite(a + b)
    if abs(np.corrcoef(a[is_known], times[is_known])[0, 1]) < 0.9999:
        slope, drift = _regression((a, times), b)
        if np.nanstd(b - slope * a - drift * times) < 0.1 * np.nanstd(slope * a):
            return slope, drift
    return _regression((a,), b)[0], None


def _regression(columns: tuple[Floats, ...], values: Floats) -> list[float]:
    rows = np.column_stack((*columns, values))
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        return [0.0] * len(columns)
    rows -= rows.mean(axis=0)
    return [float(each) for each in np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=None)[0]]


def _is_covered(series: Series, times: Floats) -> Mask:
    covered: Mask = np.pad(~series.ends_gap[1:], 1)[
        np.searchsorted(series.times, times, side='right')
    ]
    return covered
