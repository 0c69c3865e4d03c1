"""Finds the delay between two sensors, how well it is known, and its rivals.

Changes over a short time are fitted, not the values, so that slow drift is not taken for a delay.
"""

from math import hypot, isfinite
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.batch import rotation_vectors_between
from ..core.formulas import conjugate, multiply
from ..core.validation import Floats
from .frames import Frames, fit_frames
from .series import Series

LEAST_SAMPLES = 20
_LONGEST_DELAY, _SHORTEST_REACH = 5.0, 0.05  # seconds
_MOST_POINTS, _MOST_ROWS, _ROWS_OF_A_TRIAL, _MOST_TRIALS = 400_000, 40_000, 2000, 25
_LEAST_CORRELATION = 0.5  # of the two sensors' rates
_PARTS = 10  # that are left out in turn, to see how far the delay moves


class Delay(NamedTuple):
    seconds: float
    sign: int
    error: float
    misfit: float  # the share of the changes that remains


def find_delays(first: Series, second: Series, is_free: bool) -> list[Delay]:
    """Return the delays that fit about equally well, the shortest first, or none."""
    pair = _Pair(first, second, is_free)
    trials = [each for start in pair.starts() if (each := pair.refined(*start, _ROWS_OF_A_TRIAL))]
    limit = 1.5 * min((each.misfit for each in trials), default=0.0) + 0.005
    delays: list[Delay] = []
    for trial in sorted(trials, key=lambda each: abs(each.seconds)):
        if trial.misfit <= limit and all(
            abs(trial.seconds - each.seconds) > pair.lag for each in delays
        ):
            delays.append(trial)
    best = delays and pair.refined(delays[0].seconds, delays[0].sign, _MOST_ROWS)
    # Beyond the time in which the speed changes, the error means nothing.
    return [best, *delays[1:]] if best and 3 * best.error < pair.lag else []


class _Pair:
    def __init__(self, first: Series, second: Series, is_free: bool) -> None:
        self._first, self._second, self._is_free = first, second, is_free
        self._period = max(first.period, second.period)
        spans = np.array([each.times[[1, -2]] for each in (first, second)])
        start = max(spans[:, 0].max() - _LONGEST_DELAY, spans[:, 0].min())
        end = min(spans[:, 1].min() + _LONGEST_DELAY, spans[:, 1].max())
        self._duration = max(float(np.diff(spans).min()), self._period)
        reach = max(self._period, min(_SHORTEST_REACH, self._duration / 100))
        self._step = max(reach / 2, (end - start) / _MOST_POINTS)
        self._times = np.arange(start, max(end, start + reach), self._step)
        self._reach, self._rates = self._above_noise(2 * self._step)
        # The lag is the time in which the rate has half changed.
        longest = max(round(self._duration / 20 / self._step), 4)
        own = _correlations(self._rates[0], self._rates[0], longest)[0][longest + 4 :]
        self.lag = (4 + int(np.argmax(np.append(own <= own[0] / 2, True)))) * self._step

    def _above_noise(self, reach: float) -> tuple[float, list[Floats]]:
        """Widen the reach until each rate resembles the next one, with which it shares no noise."""
        tried: list[tuple[float, float, list[Floats]]] = []
        while True:
            rates = [self._rate(each, reach) for each in (self._first, self._second)]
            shift = round(2.5 * reach / self._step)
            likeness = min(_correlation(each[shift:], each[:-shift]) for each in rates)
            is_past_best = tried and likeness < tried[0][0] > 0.2
            tried = [max([*tried, (likeness, reach, rates)], key=lambda each: each[0])]
            if is_past_best or likeness > 0.9 or reach > self._duration / 40:
                return tried[0][1:]
            reach *= 2

    def _rate(self, series: Series, reach: float) -> Floats:
        parts = np.array_split(self._times, len(self._times) // _MOST_ROWS + 1)
        rates = np.hstack([series.rates_at(each, reach, self._is_free) for each in parts])
        rate: Floats = np.linalg.norm(rates, axis=0) if self._is_free else rates[0]
        return rate

    def starts(self) -> list[tuple[float, int]]:
        """Return the delay and the sign at each high peak of the rates' correlation."""
        reach = round(_LONGEST_DELAY / self._step) + 2
        scores, counts = _correlations(self._rates[0], self._rates[1], reach)
        sizes = (scores if self._is_free else np.abs(scores)) * (counts >= counts.max() / 3)
        is_peak = np.pad((sizes[1:-1] >= sizes[:-2]) & (sizes[1:-1] > sizes[2:]), 1)
        peaks = np.flatnonzero(is_peak & (sizes >= max(sizes.max() - 0.1, _LEAST_CORRELATION)))
        nearest = sorted(peaks.tolist(), key=lambda peak: abs(peak - reach))[:_MOST_TRIALS]
        peaks = np.unique([*nearest, *peaks[np.argsort(-sizes[peaks])[:3]]]).astype(int)
        return [
            ((each - reach) * self._step, 1 if scores[each] > 0 else -1) for each in peaks.tolist()
        ]

    def refined(self, delay: float, sign: int, most_rows: int) -> Delay | None:
        """Take Gauss-Newton steps. The error is the jackknife's, so errors may be correlated."""
        times = self._second.times[:: len(self._second.times) // most_rows + 1]
        times = times[self._second.covers(times + self.lag)]
        # Both ends are samples: an error of interpolation at only one would look like a delay.
        ends = self._second.times[np.searchsorted(self._second.times, times + self.lag * 0.99)]
        for _ in range(8):
            table = self._columns(ends, delay, sign) - self._columns(times, delay, sign)
            table = table[:, np.isfinite(table).all(axis=0)]
            if table.shape[1] < LEAST_SAMPLES:
                return None
            count = 3 if self._is_free else 1
            residuals, rates, others = np.split(table[: 3 * count], 3)
            table = np.insert(table, 3 * count, 1.0, axis=0)  # for a steady drift
            change = _change(table @ table.T, count)
            if not abs(change) < 4 * self.lag:
                return None
            delay += change
            if abs(change) < self._period / 1000:
                break
        # The parts share both the time and the motion about equally.
        weights = np.abs(rates * others).sum(axis=0)
        shares = np.cumsum(weights + weights.mean())
        parts = np.split(
            table, np.searchsorted(shares, np.arange(1, _PARTS) / _PARTS * shares[-1]), axis=1
        )
        changes = [_change(table @ table.T - each @ each.T, count) for each in parts]
        share = np.std(residuals, axis=1).sum() / np.std(others, axis=1).sum()  # in seconds
        error = hypot(np.std(changes) * (_PARTS - 1) ** 0.5, self._period / 100)
        return Delay(delay, sign, error, float(share / self.lag)) if isfinite(error) else None

    def _columns(self, times: Floats, delay: float, sign: int) -> Floats:
        """Return the residual, each sensor's rate, and what an error may depend on."""
        first, second, reach = self._first, self._second, max(self._reach, self.lag / 4)
        rates = first.rates_at(times - delay, reach, self._is_free)
        others = second.rates_at(times, reach, self._is_free)
        if not self._is_free:
            angles = sign * first.angles_at(times - delay)
            waves = np.exp(1j * np.outer((1, 2, 3), angles))
            residuals = second.angles_at(times) - angles
            return np.vstack((residuals, sign * rates, others, angles, waves.real, waves.imag))
        if not (frames := self._frames(delay)):
            return np.full((1, len(times)), np.nan)
        expected = frames.applied_to(first.xyzw_at(times - delay))
        rates = np.array(
            multiply(
                multiply(conjugate(list(frames.body)), (*rates, 0 * times)), list(frames.body)
            )[:3]
        )
        squares = (expected[:, None] * expected[None])[np.triu_indices(4)][1:]
        return np.vstack(
            (rotation_vectors_between(expected, second.xyzw_at(times)), rates, others, squares)
        )

    def _frames(self, delay: float) -> Frames | None:
        rows = slice(None, None, len(self._second.times) // _ROWS_OF_A_TRIAL + 1)
        xyzw = self._first.xyzw_at(self._second.times[rows] - delay)
        is_known = np.isfinite(xyzw[0])
        return (
            fit_frames(xyzw[:, is_known], self._second.xyzw[:, rows][:, is_known])[0]
            if is_known.any()
            else None
        )


def _change(moments: Floats, count: int) -> float:
    """Return the change of delay that fits best, from the products of all columns.

    The possible errors are first taken out of the residual and the rate.
    Both are weighted by the other sensor's rate, so that noise is not taken for motion.
    """
    own, shared, rest = (
        moments[: 3 * count, : 3 * count],
        moments[3 * count :, : 3 * count],
        moments[3 * count :, 3 * count :],
    )
    left = own - shared.T @ np.linalg.lstsq(rest, shared, rcond=1e-12)[0]
    residual, rate = (
        np.trace(left[2 * count :, part * count : (part + 1) * count]) for part in (0, 1)
    )
    return float(-residual / rate) if rate > 1e-12 else np.nan


def _correlations(first: Floats, second: Floats, reach: int) -> tuple[Floats, Floats]:
    """Return the correlation and the count of pairs, for each shift of `second` up to `reach`."""
    size = 1 << (len(first) + reach).bit_length()

    def spectra(values: Floats) -> list[NDArray[np.complex128]]:
        is_known = np.isfinite(values)
        centered = np.where(is_known, values - values[is_known].sum() / max(is_known.sum(), 1), 0.0)
        return [np.fft.rfft(each, size) for each in (is_known, centered, centered**2)]

    ours, theirs, shifts = spectra(first), spectra(second), np.arange(-reach, reach + 1)
    count, a, b, ab, aa, bb = (
        np.fft.irfft(ours[i].conj() * theirs[j], size)[shifts]
        for i, j in ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2))
    )
    count = np.maximum(count, 1.0)
    spreads = np.maximum((aa - a * a / count) * (bb - b * b / count), 0.0)
    return (ab - a * b / count) / (np.sqrt(spreads) + 1e-9 * count), count


def _correlation(first: Floats, second: Floats) -> float:
    is_known = np.isfinite(first + second)
    if is_known.sum() < 3:
        return 0.0
    (aa, ab), (_, bb) = np.cov(first[is_known], second[is_known])
    return float(ab / ((aa * bb) ** 0.5 + 1e-12))
