"""Fits one sensor to another: the delay, then the whole rotation, then the angle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from transforms3d.euler import quat2euler

from ...core.batch import distances
from ...core.errors import UserError
from ...core.quaternion import Vector
from ...core.validation import Floats
from ...tracking.advisors import OffAxis
from .compared_sensor import ComparedSensor
from .delay import LEAST_SAMPLES, Delay, find_delays
from .frames import FrameFit, Frames, fit_frames
from .one_angle import about_carried_axis, add_missed_turns
from .series import Series

_LEAST_MOTION = 0.005  # the standard deviation, in radians
# Of rival delays, the shortest is taken only if the next is this many times as long.
_CLEAR_LEAD = 5
# Times the angle's misfit. Noise about three axes, and not one, explains up to a third of that.
_MOST_MISFIT_OF_ROTATIONS = 10
_SIGN_HALF_WINDOW = 0.05  # seconds; over a shorter time, noise may outweigh the motion
_SAMPLES_AT_ONCE = 50_000  # this bounds the memory
# A drift cannot be told from a gain if the angle correlates this well with the time, or if the fit
# with both leaves this share of the motion.
_CONSTANT_SPEED_CORRELATION = 0.9999
_POOR_FIT_SHARE = 0.1


class Fit(NamedTuple):
    """The result of a comparison, in radians and seconds. None is what the motion does not show.

    Attributes
    ----------
    sign, offset, delay
        The angles fit second(t) = sign · first(t − delay) + offset.
    gain, drift
        How many times as far the second turns, and the rad/s by which it creeps beyond that.
    rms, max
        The difference in angle that remains after sign, offset and delay.
    rotation_rms, rotation_max
        What remains of the whole rotation, after the delay and the best frames in B = X A Y.
    world_rpy, body_rpy
        X and Y. Where the motion does not fix them, they are the pair nearest to the identity.
    delay_error
        The standard error of the delay.
    samples
        How many of the second's samples were compared.
    rivals
        For a periodic motion, each (delay, sign) that fits about equally well.
    refused, advice
        A pair for the two sensors, each as in `Conversion`. The figures leave refused samples out.
    """

    sign: int | None = None
    offset: float | None = None
    delay: float | None = None
    gain: float | None = None
    drift: float | None = None
    rms: float | None = None
    max: float | None = None
    rotation_rms: float | None = None
    rotation_max: float | None = None
    world_rpy: Vector | None = None
    body_rpy: Vector | None = None
    delay_error: float | None = None
    samples: int = 0
    rivals: tuple[tuple[float, int], ...] = ()
    refused: tuple[dict[str, int], dict[str, int]] = ({}, {})
    advice: tuple[list[str], list[str]] = ([], [])


class Comparison(NamedTuple):
    """A fit, with the curves that a picture of it needs."""

    fit: Fit
    times: Floats  # of the samples that were compared
    angles: tuple[Floats, Floats] | None  # the first's after sign, offset and delay; the second's
    rotation_errors: Floats | None


def compare(first_sensor: ComparedSensor, second_sensor: ComparedSensor) -> Comparison:
    """Compare two sensors at the times of the second's samples.

    The angles are compared unless either body is free, and the rotations unless either sensor is an
    encoder. Raise UserError if there is too little common motion.
    """
    first = first_sensor.series
    second = second_sensor.series
    _check_comparable(first, second)
    delays = _best_delays(first, second)
    delay = delays[0].seconds if delays else 0.0

    is_compared = first.covers(second.times - delay)
    times = second.times[is_compared]
    if len(times) < LEAST_SAMPLES:
        raise _no_overlap(first, second)

    fit = Fit(
        samples=len(times),
        refused=(dict(first_sensor.refused), dict(second_sensor.refused)),
        advice=(_advice_of(first_sensor), _advice_of(second_sensor)),
    )
    kinds = first.kind, second.kind
    rotation_errors = None
    if 'encoder' not in kinds:
        frames, rotation_errors = _fit_rotations(first, second, delay, np.flatnonzero(is_compared))
        fit = _with_rotations(fit, frames, rotation_errors)
        frames_fit = np.median(rotation_errors) < OffAxis.LIMIT
        if frames_fit and 'free' not in kinds and _both_tilt(first, second):
            first, second = _about_one_axis(first_sensor, second_sensor, frames.best)

    angles = None
    if 'free' not in kinds:
        first_angles = first.curved_angles_at(times - delay)
        second_angles = second.angles[is_compared]
        sign = _sign_at(first, second, delay)
        if second_sensor.is_axis_chosen:
            add_missed_turns(second_angles, first_angles, sign, second.after_gaps(times))
        if first_sensor.is_axis_chosen:
            add_missed_turns(first_angles, second_angles, sign, first.after_gaps(times - delay))
        fit, angles = _fit_angles(fit, times, first_angles, second_angles)
    return Comparison(_with_delays(fit, delays), times, angles, rotation_errors)


def _advice_of(sensor: ComparedSensor) -> list[str]:
    lines = sensor.discard_warning, *sensor.time_notes, *sensor.advice
    return [line for line in lines if line]


def _both_tilt(first: Series, second: Series) -> bool:
    """Tell whether the two rotations share more than one angle."""
    if 'encoder' in (first.kind, second.kind):
        return False
    return min(first.tilt, second.tilt) > _LEAST_MOTION


def _best_delays(first: Series, second: Series) -> list[Delay]:
    """Find the delays from the whole rotations if those show more than the angles do.

    The angles allow for a gain and a large drift, so they still decide where they fit far better.
    """
    if 'free' in (first.kind, second.kind):
        return find_delays(first, second, is_free=True)
    of_angles = find_delays(first, second, is_free=False)
    of_rotations = find_delays(first, second, is_free=True) if _both_tilt(first, second) else []
    if not of_rotations:
        return of_angles
    if of_angles and of_rotations[0].misfit > _MOST_MISFIT_OF_ROTATIONS * of_angles[0].misfit:
        return of_angles
    return [each._replace(sign=_sign_at(first, second, each.seconds)) for each in of_rotations]


def _sign_at(first: Series, second: Series, delay: float) -> int:
    """Return -1 if the angles run opposite ways at this delay, and otherwise 1."""
    stride = len(second.times) // _SAMPLES_AT_ONCE + 1
    times = second.times[::stride]
    half_window = max(first.period, second.period, _SIGN_HALF_WINDOW)
    first_rates = first.rates_at(times - delay, half_window, is_free=False)
    second_rates = second.rates_at(times, half_window, is_free=False)
    return 1 if np.nansum(first_rates * second_rates) >= 0 else -1


def _about_one_axis(
    first: ComparedSensor, second: ComparedSensor, frames: Frames
) -> tuple[Series, Series]:
    """Replace an axis that the comparison chose by the other sensor's."""
    if second.is_axis_chosen and first.hinge is not None:
        return first.series, about_carried_axis(second.series, first.hinge, frames)
    if first.is_axis_chosen and second.hinge is not None:
        return about_carried_axis(first.series, second.hinge, frames.inverse()), second.series
    return first.series, second.series


def _check_comparable(first: Series, second: Series) -> None:
    for series in (first, second):
        if len(series.times) < LEAST_SAMPLES:
            raise _too_few_stamps(series)
    if first.covers(second.times).sum() < LEAST_SAMPLES / 2:
        raise _no_overlap(first, second)
    for series in (first, second):
        if series.motion < _LEAST_MOTION:
            raise UserError(f'{series.name} has too little motion to fit')


def _too_few_stamps(series: Series) -> UserError:
    message = f'{series.name} has only {len(series.times)} distinct stamps, too few to fit'
    if series.given_count >= LEAST_SAMPLES:
        message += '; they stand still, so use the times of arrival, as --restamp does'
        message += ', or they run backwards, so reverse them'
    return UserError(message)


def _no_overlap(first: Series, second: Series) -> UserError:
    lead = second.times[0] - first.times[0]
    order = 'after' if lead >= 0 else 'before'
    return UserError(
        f'the stamps hardly overlap: {second.name} starts {abs(lead):.6g} s {order} {first.name}, '
        f'and they last {np.ptp(second.times):.3g} and {np.ptp(first.times):.3g} s; if their '
        'clocks differ, shift the times of one, as --time-offset and --restamp do for a bag'
    )


def _with_delays(fit: Fit, delays: list[Delay]) -> Fit:
    """Add the delay and its rivals. If none clearly leads, drop what depends on the choice."""
    if not delays:
        return fit
    shortest, *rivals = delays
    if rivals:
        fit = fit._replace(rivals=tuple((delay.seconds, delay.sign) for delay in delays))

    has_clear_lead = not rivals or abs(rivals[0].seconds) >= _CLEAR_LEAD * abs(shortest.seconds)
    if has_clear_lead:
        return fit._replace(delay=shortest.seconds, delay_error=shortest.error)
    if any(rival.sign != shortest.sign for rival in rivals):
        fit = fit._replace(sign=None)
    return fit._replace(offset=None, world_rpy=None, body_rpy=None)


def _fit_angles(
    fit: Fit, times: Floats, first: Floats, second: Floats
) -> tuple[Fit, tuple[Floats, Floats]]:
    """Add second = sign · first + offset to the fit, and return it with both sides' curves."""
    slope, drift = _slope_and_drift(times, first, second)
    sign = 1 if slope >= 0 else -1
    differences = second - sign * first
    offset = float(np.mean(differences))
    errors = differences - offset
    fit = fit._replace(
        sign=sign,
        offset=offset,
        gain=abs(slope),
        drift=drift,
        rms=float(errors.std()),
        max=float(np.abs(errors).max()),
    )
    return fit, (second - errors, second)


def _slope_and_drift(times: Floats, first: Floats, second: Floats) -> tuple[float, float | None]:
    """Fit second = slope · first + drift · time + a constant, by least squares.

    A drift cannot be told from a gain at a nearly constant speed, or if the fit is poor. The slope
    is then fitted alone.
    """
    covariances = _covariances(first, times, second)
    among_inputs = covariances[:2, :2]
    with_second = covariances[:2, 2]
    (first_variance, first_with_time), (_, time_variance) = among_inputs
    speed_varies = (
        first_with_time**2 < _CONSTANT_SPEED_CORRELATION**2 * first_variance * time_variance
    )
    if speed_varies:
        slope, drift = np.linalg.solve(among_inputs, with_second).tolist()
        errors = second - slope * first - drift * times
        if np.std(errors) < _POOR_FIT_SHARE * np.std(slope * first):
            return slope, drift

    first_with_second, _ = with_second
    divisor = first_variance if first_variance else 1.0  # it may rest while the two overlap
    return float(first_with_second / divisor), None


def _covariances(*variables: Floats) -> Floats:
    """Return the matrix of covariances, with half of the memory that `np.cov` takes."""
    centered = np.array(variables)
    centered -= centered.mean(axis=1, keepdims=True)
    covariances: Floats = centered @ centered.T / centered.shape[1]
    return covariances


def _fit_rotations(
    first: Series, second: Series, delay: float, compared: NDArray[np.intp]
) -> tuple[FrameFit, Floats]:
    """Fit B = X A Y at the second's `compared` samples, and return the angle left at each."""

    def rotations(indices: NDArray[np.intp]) -> tuple[Floats, Floats]:
        return first.xyzw_at(second.times[indices] - delay), second.xyzw[:, indices]

    stride = len(compared) // _SAMPLES_AT_ONCE + 1
    frames = fit_frames(*rotations(compared[::stride]))
    errors = []
    for block in np.array_split(compared, stride):
        first_xyzw, second_xyzw = rotations(block)
        errors.append(distances(frames.best.applied_to(first_xyzw), second_xyzw))
    return frames, np.concatenate(errors)


def _with_rotations(fit: Fit, frames: FrameFit, errors: Floats) -> Fit:
    return fit._replace(
        rotation_rms=float(np.sqrt(np.mean(errors**2))),
        rotation_max=float(errors.max()),
        world_rpy=_rpy(frames.nearest_to_identity.world),
        body_rpy=_rpy(frames.nearest_to_identity.body),
    )


def _rpy(xyzw: Floats) -> Vector:
    x, y, z, w = xyzw
    roll, pitch, yaw = quat2euler((w, x, y, z))
    return roll, pitch, yaw
