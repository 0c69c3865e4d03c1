"""Finds the rough delays between two sensors, as the peaks of the correlation of their rates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.validation import Floats
from .series import Series

_LONGEST_DELAY = 5.0  # seconds that are searched, either way

# The grid of times on which both rates are sampled. Its spacing is half of the resolution.
_RESOLUTION = 0.05  # seconds, unless a sensor is slower or the recording is short
_RESOLUTIONS_PER_DURATION = 100  # in a short recording
_MOST_GRID_POINTS = 400_000
_POINTS_AT_ONCE = 40_000  # this bounds the memory

# A rate is the mean over a window, which is doubled until the rate stands out from the noise.
_FIRST_HALF_WINDOW = 2  # grid points
_CLEAR_SHIFT = 2.5  # half windows; two windows this far apart share no noise
_CLEAR_LIKENESS = 0.9  # the correlation of such neighbours that is enough
_SOME_LIKENESS = 0.2  # a best one above this is real, so a fall from it ends the widening
_HALF_WINDOWS_PER_DURATION = 40  # a wider window is not doubled again
_CORRELATION_TIMES_PER_DURATION = 20  # a longer correlation time is not looked for

# The peaks that are worth a closer look.
_LEAST_CORRELATION = 0.5
_LEAST_OVERLAP = 1 / 3  # of the time that the sensors have in common with no delay
_NEAR_HIGHEST = 0.1  # how far a peak may be below the highest
_MOST_SHORT_PEAKS = 25  # a periodic motion has many, of which those nearest to no delay are taken
_MOST_HIGH_PEAKS = 3  # and these highest ones, wherever they are


class RoughDelay(NamedTuple):
    """A peak of the correlation."""

    seconds: float  # by which the second sensor is later
    sign: int  # -1 if its angle runs the other way
    correlation: float  # with no sign


class _Rates(NamedTuple):
    """Both sensors' rates on the grid, with NaN where a sensor has no samples."""

    first: Floats
    second: Floats
    half_window: float  # seconds
    likeness: float  # the correlation of neighbouring windows, for the noisier sensor


class RateCorrelation:
    """Two sensors' rates on one grid of times, and the time scales that they show.

    The rate of a free body is its speed, which is the same in every frame.
    """

    def __init__(self, first: Series, second: Series, is_free: bool) -> None:
        self._first = first
        self._second = second
        self._is_free = is_free
        self.period = max(first.period, second.period)  # of the slower sensor

        first_start, first_end = first.times[[1, -2]]  # without the outermost samples
        second_start, second_end = second.times[[1, -2]]
        shorter_duration = min(first_end - first_start, second_end - second_start)
        self._duration = max(float(shorter_duration), self.period)

        # The grid covers the time that both have, and as much on each side as a delay can add.
        earlier_start, later_start = sorted((first_start, second_start))
        earlier_end, later_end = sorted((first_end, second_end))
        start = max(later_start - _LONGEST_DELAY, earlier_start)
        end = min(earlier_end + _LONGEST_DELAY, later_end)
        resolution = max(self.period, min(_RESOLUTION, self._duration / _RESOLUTIONS_PER_DURATION))
        self._spacing = max(resolution / 2, (end - start) / _MOST_GRID_POINTS)
        self._grid = np.arange(start, max(end, start + resolution), self._spacing)

        self._rates = self._rates_above_noise()
        self.half_window = self._rates.half_window  # seconds in which motion outweighs noise
        self.correlation_time = self._correlation_time()

    def peaks(self) -> list[RoughDelay]:
        """Return the delays at which the rates agree about as well as at the best one."""
        most_shift = round(_LONGEST_DELAY / self._spacing) + 2  # a peak needs a point beyond it
        correlations, overlaps = _correlations(self._rates.first, self._rates.second, most_shift)
        # An angle may run the other way, but a speed has no sign.
        heights = correlations if self._is_free else np.abs(correlations)
        # The likeliest delay is none, so its overlap counts, even if a long one would give more.
        heights = np.where(overlaps >= _LEAST_OVERLAP * overlaps[most_shift], heights, 0.0)
        return [
            RoughDelay(
                seconds=(peak - most_shift) * self._spacing,
                sign=1 if correlations[peak] > 0 else -1,
                correlation=float(heights[peak]),
            )
            for peak in _high_peaks(heights, center=most_shift)
        ]

    def _rates_above_noise(self) -> _Rates:
        """Widen the window until each rate resembles its neighbour, and return the best rates."""
        best = latest = self._rates_over(_FIRST_HALF_WINDOW * self._spacing)
        while True:
            is_clear = latest.likeness > _CLEAR_LIKENESS
            is_past_best = best.likeness > _SOME_LIKENESS and latest.likeness < best.likeness
            is_widest = latest.half_window > self._duration / _HALF_WINDOWS_PER_DURATION
            if is_clear or is_past_best or is_widest:
                return best
            latest = self._rates_over(2 * latest.half_window)
            if latest.likeness > best.likeness:
                best = latest

    def _rates_over(self, half_window: float) -> _Rates:
        first = self._rate_on_grid(self._first, half_window)
        second = self._rate_on_grid(self._second, half_window)
        shift = round(_CLEAR_SHIFT * half_window / self._spacing)
        likeness = min(_correlation(rate[shift:], rate[:-shift]) for rate in (first, second))
        return _Rates(first, second, half_window, likeness)

    def _rate_on_grid(self, series: Series, half_window: float) -> Floats:
        parts = np.array_split(self._grid, len(self._grid) // _POINTS_AT_ONCE + 1)
        rates = np.hstack([series.rates_at(times, half_window, self._is_free) for times in parts])
        rate: Floats = np.linalg.norm(rates, axis=0) if self._is_free else rates[0]
        return rate

    def _correlation_time(self) -> float:
        """Return the seconds in which the first rate's correlation with itself falls by half."""
        least_shift = 2 * _FIRST_HALF_WINDOW  # nearer windows overlap, and so share their noise
        longest_time = self._duration / _CORRELATION_TIMES_PER_DURATION
        most_shift = max(round(longest_time / self._spacing), least_shift)
        correlations, _ = _correlations(self._rates.first, self._rates.first, most_shift)
        falling = correlations[most_shift + least_shift :]
        has_halved = np.append(falling <= falling[0] / 2, True)  # if it never does, at the end
        seconds: float = (least_shift + int(np.argmax(has_halved))) * self._spacing
        return seconds


def _high_peaks(heights: Floats, center: int) -> list[int]:
    """Return the indices of the high peaks that are nearest to `center`, and of the highest."""
    inner = heights[1:-1]
    is_peak = np.pad((inner >= heights[:-2]) & (inner > heights[2:]), 1)
    is_high = heights >= max(heights.max() - _NEAR_HIGHEST, _LEAST_CORRELATION)
    peaks = np.flatnonzero(is_peak & is_high)
    by_distance = sorted(peaks.tolist(), key=lambda peak: abs(peak - center))
    by_height = peaks[np.argsort(-heights[peaks])].tolist()
    return sorted({*by_distance[:_MOST_SHORT_PEAKS], *by_height[:_MOST_HIGH_PEAKS]})


class _Spectra(NamedTuple):
    """The Fourier transforms of a series' powers 0, 1 and 2, with zeros where it is unknown."""

    ones: NDArray[np.complex128]
    values: NDArray[np.complex128]
    squares: NDArray[np.complex128]


def _spectra(values: Floats, size: int) -> _Spectra:
    is_known = np.isfinite(values)
    mean = values[is_known].sum() / max(is_known.sum(), 1)
    centered = np.where(is_known, values - mean, 0.0)
    return _Spectra(
        ones=np.fft.rfft(is_known, size),
        values=np.fft.rfft(centered, size),
        squares=np.fft.rfft(centered**2, size),
    )


def _correlations(first: Floats, second: Floats, most_shift: int) -> tuple[Floats, Floats]:
    """Return Pearson's correlation and the count of pairs, for each shift of `second` either way.

    Only pairs in which neither value is NaN count. The sums for all shifts come from the FFT.
    """
    size = 2 ** (len(first) + most_shift).bit_length()  # so long that no shift wraps round
    shifts = np.arange(-most_shift, most_shift + 1)
    a = _spectra(first, size)
    b = _spectra(second, size)

    def sums(of_a: NDArray[np.complex128], of_b: NDArray[np.complex128]) -> Floats:
        return np.fft.irfft(of_a.conj() * of_b, size)[shifts]

    counts = np.maximum(sums(a.ones, b.ones), 1.0)
    sum_a = sums(a.values, b.ones)
    sum_b = sums(a.ones, b.values)
    # These three are each `counts` times too large, which cancels.
    covariance = sums(a.values, b.values) - sum_a * sum_b / counts
    variance_a = sums(a.squares, b.ones) - sum_a * sum_a / counts
    variance_b = sums(a.ones, b.squares) - sum_b * sum_b / counts
    spread = np.sqrt(np.maximum(variance_a * variance_b, 0.0))
    return covariance / (spread + 1e-9 * counts), counts  # a constant rate gives 0, and not 0/0


def _correlation(first: Floats, second: Floats) -> float:
    """Return Pearson's correlation of the pairs with no NaN, or 0 if they are too few."""
    is_known = np.isfinite(first + second)
    if is_known.sum() < 3:
        return 0.0
    (first_variance, covariance), (_, second_variance) = np.cov(first[is_known], second[is_known])
    return float(covariance / ((first_variance * second_variance) ** 0.5 + 1e-12))
