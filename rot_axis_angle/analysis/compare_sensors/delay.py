"""Finds the delay between two sensors, how well it is known, and its rivals.

1. `RateCorrelation` gives the rough delays at which the two sensors' rates agree.
2. `_DelayFit` refines each on a few of the samples.
3. Those that fit about as well as the best are rivals, as the periods of a periodic motion are.
4. The shortest of them is refined on many samples, and reported if its error is small enough.
"""

from math import hypot, isfinite
from typing import NamedTuple

import numpy as np

from ...core.batch import rotation_vectors_between
from ...core.formulas import conjugate, multiply
from ...core.validation import Floats
from .frames import Frames, fit_frames
from .rate_correlation import RateCorrelation, RoughDelay
from .series import Series

LEAST_SAMPLES = 20  # for any fit
_FEW_SAMPLES = 2000  # the most for a first refinement, and for the frames
_MANY_SAMPLES = 40_000  # the most for the last refinement

# A rival's misfit is at most this many times the least one, plus a margin for exact data.
_RIVAL_MISFIT_FACTOR = 1.5
_RIVAL_MISFIT_MARGIN = 0.005
_SIGNIFICANT_ERRORS = 3  # this many standard errors must be shorter than the correlation time

_MOST_STEPS = 8  # of Gauss-Newton
_LONGEST_STEP = 4  # correlation times; a longer step has left its peak
_CONVERGED_STEPS_PER_PERIOD = 1000  # a step below a thousandth of the period is the last
_LEAST_ERRORS_PER_PERIOD = 100  # no error is below a hundredth of the period
_INTERVALS_PER_STRETCH = 3  # this many fit between two gaps, which leaves room for the windows
_HALF_WINDOWS_PER_INTERVAL = 4  # a rate's window is at least half of an interval
_HARMONICS = 1, 2, 3  # an angle's error may repeat this often in a turn, as a compass's does
_JACKKNIFE_PARTS = 10  # that are left out in turn, to see how far the delay moves
_ROUNDING = 1e-12  # a sum of products below this counts as zero
# If a motion has only two angles, some sums of a rotation's pose terms are constant but for the
# error of interpolation. That error follows the rate, and must not be used to explain a delay.
_INTERPOLATION_ERROR = 1e-3  # of the largest term


class Delay(NamedTuple):
    """A delay that fits: second(t) follows sign · first(t − seconds)."""

    seconds: float
    sign: int
    error: float  # the standard error, in seconds
    misfit: float  # the share of the changes that remains


def find_delays(first: Series, second: Series, is_free: bool) -> list[Delay]:
    """Return the delays that fit about equally well, the shortest first, or none.

    With `is_free` the whole rotations are fitted, and otherwise the angles.
    """
    correlation = RateCorrelation(first, second, is_free)
    fit = _DelayFit(first, second, is_free, correlation)
    peaks = correlation.peaks()
    refined = [fit.refine(peak.seconds, peak.sign, _FEW_SAMPLES) for peak in peaks]
    candidates = [delay for delay in refined if delay is not None]
    if not candidates:
        return []

    shortest, *rivals = _equally_good(candidates, least_distance=correlation.correlation_time)
    # A likelier delay may leave too brief an overlap to be refined.
    chosen = peaks[refined.index(shortest)]
    unrefined = [peak for peak, delay in zip(peaks, refined, strict=True) if delay is None]
    if any(_is_likelier(peak, chosen) for peak in unrefined):
        return []
    final = fit.refine(shortest.seconds, shortest.sign, _MANY_SAMPLES)
    # Beyond the time in which the speed changes, the error means nothing.
    if final is not None and _SIGNIFICANT_ERRORS * final.error < correlation.correlation_time:
        return [final, *rivals]
    return []


def _is_likelier(peak: RoughDelay, other: RoughDelay) -> bool:
    return abs(peak.seconds) < abs(other.seconds) and peak.correlation > other.correlation


def _equally_good(candidates: list[Delay], least_distance: float) -> list[Delay]:
    """Return the distinct delays that fit about as well as the best, the shortest first."""
    least_misfit = min(delay.misfit for delay in candidates)
    most_misfit = _RIVAL_MISFIT_FACTOR * least_misfit + _RIVAL_MISFIT_MARGIN
    kept: list[Delay] = []
    for delay in sorted(candidates, key=lambda delay: abs(delay.seconds)):
        is_distinct = all(abs(delay.seconds - other.seconds) > least_distance for other in kept)
        if is_distinct and delay.misfit <= most_misfit:
            kept.append(delay)
    return kept


class _Terms(NamedTuple):
    """What the fit needs at N times. The first three have one row, or for a free body three."""

    residuals: Floats  # the second sensor less the delayed first
    first_rates: Floats  # as the second sensor would see them
    second_rates: Floats
    pose_terms: Floats  # functions of the pose, on which a sensor's error may depend


class _Regression:
    """Explains the change of the residual, over short intervals, by an error in the delay.

    If the delay is too short by d, the residual is about −d times the rate. Changes are fitted, and
    not values, so that slow drift is not taken for a delay. Whatever a steady drift or an error
    that depends on the pose can explain is not taken for one either.
    """

    def __init__(self, at_starts: _Terms, at_ends: _Terms) -> None:
        """Take the terms at both ends of each interval, and keep the intervals with no NaN."""
        changes = np.vstack(at_ends) - np.vstack(at_starts)
        changes = changes[:, np.isfinite(changes).all(axis=0)]
        self.count = changes.shape[1]

        size = len(at_starts.residuals)
        is_rotation = size > 1
        self._least_moment = _INTERPOLATION_ERROR**2 if is_rotation else _ROUNDING
        # The table has a column for each interval. These are its rows.
        self._residuals = slice(0, size)
        self._first_rates = slice(size, 2 * size)
        self._second_rates = slice(2 * size, 3 * size)
        self._motion = slice(0, 3 * size)  # those three together
        self._sensor_errors = slice(3 * size, None)  # ones for the drift, and the pose terms
        self._table = np.insert(changes, self._sensor_errors.start, 1.0, axis=0)

    def step(self) -> float:
        """Return the seconds to add to the delay, or NaN if the motion does not show them."""
        return self._step_from(self._table @ self._table.T)

    def standard_error(self) -> float:
        """Return the jackknife's error of `step`, which holds even if the residuals correlate."""
        moments = self._table @ self._table.T
        steps = [self._step_from(moments - part @ part.T) for part in self._parts()]
        return float(np.std(steps) * (_JACKKNIFE_PARTS - 1) ** 0.5)

    def residual_seconds(self) -> float:
        """Return the size of the residuals, as the error of delay that would cause as much."""
        residual = np.std(self._table[self._residuals], axis=1).sum()
        rate = np.std(self._table[self._second_rates], axis=1).sum()
        return float(residual / rate)

    def _step_from(self, moments: Floats) -> float:
        """Solve for the step, from the sums of the products of each two rows of the table."""
        # Take out of the motion's rows what the sensors' errors can explain.
        shared = moments[self._sensor_errors, self._motion]
        of_errors = moments[self._sensor_errors, self._sensor_errors]
        coefficients, *_ = np.linalg.lstsq(of_errors, shared, rcond=self._least_moment)
        unexplained = moments[self._motion, self._motion] - shared.T @ coefficients

        # Both are weighted by the second sensor's rate, so that noise is not taken for motion.
        residual = np.trace(unexplained[self._second_rates, self._residuals])
        rate = np.trace(unexplained[self._second_rates, self._first_rates])
        return float(-residual / rate) if rate > _ROUNDING else np.nan

    def _parts(self) -> list[Floats]:
        """Split the table into parts that share both the time and the motion about equally."""
        first_rates = self._table[self._first_rates]
        second_rates = self._table[self._second_rates]
        motion = np.abs(first_rates * second_rates).sum(axis=0)
        progress = np.cumsum(motion + motion.mean())
        shares = np.arange(1, _JACKKNIFE_PARTS) / _JACKKNIFE_PARTS
        return np.split(self._table, np.searchsorted(progress, shares * progress[-1]), axis=1)


class _DelayFit:
    """Refines a rough delay between two sensors by Gauss-Newton steps."""

    def __init__(
        self, first: Series, second: Series, is_free: bool, correlation: RateCorrelation
    ) -> None:
        self._first = first
        self._second = second
        self._is_free = is_free
        self._period = correlation.period
        self._correlation_time = correlation.correlation_time
        # An interval and the windows at its ends have to fit between the gaps of both sensors.
        stretch = min(first.usual_stretch, second.usual_stretch)
        longest_interval = max(stretch / _INTERVALS_PER_STRETCH, self._period)
        self._interval = min(self._correlation_time, longest_interval)
        least_half_window = self._interval / _HALF_WINDOWS_PER_INTERVAL
        self._half_window = max(correlation.half_window, least_half_window)

    def refine(self, delay: float, sign: int, most_samples: int) -> Delay | None:
        """Return the nearby delay that fits best, or None if the motion shows none."""
        starts, ends = self._intervals(most_samples)
        for _ in range(_MOST_STEPS):
            regression = self._regression(starts, ends, delay, sign)
            if regression is None or regression.count < LEAST_SAMPLES:
                return None
            step = regression.step()
            if not isfinite(step) or abs(step) >= _LONGEST_STEP * self._correlation_time:
                return None
            delay += step
            if abs(step) < self._period / _CONVERGED_STEPS_PER_PERIOD:
                break

        assert regression is not None
        error = hypot(regression.standard_error(), self._period / _LEAST_ERRORS_PER_PERIOD)
        misfit = float(regression.residual_seconds() / self._correlation_time)
        return Delay(delay, sign, error, misfit) if isfinite(error) else None

    def _intervals(self, most_samples: int) -> tuple[Floats, Floats]:
        """Return the starts and the ends of intervals that last up to one correlation time.

        Both are times of the second sensor's samples: an error of interpolation at only one end
        would look like a delay.
        """
        times = self._second.times
        starts = times[:: len(times) // most_samples + 1]
        starts = starts[self._second.covers(starts + self._interval)]
        # A sample that is a hair early still ends the interval.
        ends = times[np.searchsorted(times, starts + self._interval * 0.99)]
        return starts, ends

    def _regression(
        self, starts: Floats, ends: Floats, delay: float, sign: int
    ) -> _Regression | None:
        """Set up one step from `delay`. Return None if the sensors then have no time in common."""
        if not self._is_free:
            return _Regression(
                self._angle_terms(starts, delay, sign), self._angle_terms(ends, delay, sign)
            )
        frames = self._frames(delay)
        if frames is None:
            return None
        return _Regression(
            self._rotation_terms(starts, delay, frames), self._rotation_terms(ends, delay, frames)
        )

    def _angle_terms(self, times: Floats, delay: float, sign: int) -> _Terms:
        expected = sign * self._first.angles_at(times - delay)
        # The sensors may differ by a gain, and by errors that repeat with each turn.
        harmonics = np.exp(1j * np.outer(_HARMONICS, expected))
        first_rates = self._first.rates_at(times - delay, self._half_window, is_free=False)
        return _Terms(
            residuals=(self._second.angles_at(times) - expected)[None],
            first_rates=sign * first_rates,
            second_rates=self._second.rates_at(times, self._half_window, is_free=False),
            pose_terms=np.vstack((expected, harmonics.real, harmonics.imag)),
        )

    def _rotation_terms(self, times: Floats, delay: float, frames: Frames) -> _Terms:
        expected = frames.applied_to(self._first.xyzw_at(times - delay))
        first_rates = self._first.rates_at(times - delay, self._half_window, is_free=True)
        # Each entry of a rotation matrix is a sum of the products of two of these components. The
        # squares add up to 1, so one of them is left out.
        products = (expected[:, None] * expected[None])[np.triu_indices(4)]
        return _Terms(
            residuals=rotation_vectors_between(expected, self._second.xyzw_at(times)),
            first_rates=_in_frame(frames.body, first_rates),
            second_rates=self._second.rates_at(times, self._half_window, is_free=True),
            pose_terms=products[1:],
        )

    def _frames(self, delay: float) -> Frames | None:
        """Fit the frames between the sensors at this delay, if they have any time in common."""
        stride = len(self._second.times) // _FEW_SAMPLES + 1
        first_xyzw = self._first.xyzw_at(self._second.times[::stride] - delay)
        second_xyzw = self._second.xyzw[:, ::stride]
        is_known = np.isfinite(first_xyzw).all(axis=0)
        if not is_known.any():
            return None
        return fit_frames(first_xyzw[:, is_known], second_xyzw[:, is_known]).best


def _in_frame(frame: Floats, vectors: Floats) -> Floats:
    """Express (3, N) vectors in a frame that is turned by a unit quaternion."""
    as_quaternions = (*vectors, np.zeros(vectors.shape[1]))
    x, y, z, _ = multiply(multiply(conjugate(list(frame)), as_quaternions), list(frame))
    return np.array((x, y, z))
