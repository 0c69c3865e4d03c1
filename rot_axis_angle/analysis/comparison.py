"""Fits one sensor to another: the delay, the angle, and the whole rotation."""

from typing import NamedTuple

import numpy as np
from transforms3d.euler import quat2euler

from ..core.batch import distances
from ..core.errors import UserError
from ..core.quaternion import Vector
from ..core.validation import Floats
from .delay import LEAST_SAMPLES, find_delays
from .frames import fit_frames
from .series import Series

_LEAST_MOTION = 0.005  # the standard deviation, in radians
# Of rival delays, the shortest is taken only if the next is this many times as long.
_CLEAR_LEAD = 5
_BLOCK = 50_000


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


class Comparison(NamedTuple):
    fit: Fit
    times: Floats  # of the samples that were compared
    angles: tuple[Floats, Floats] | None  # the first's after sign, offset and delay
    rotation_errors: Floats | None


def compare(first: Series, second: Series) -> Comparison:
    _check(first, second)
    kinds = first.kind, second.kind
    is_free, has_rotations = 'free' in kinds, 'encoder' not in kinds
    delays = find_delays(first, second, is_free)
    delay = delays[0].seconds if delays else 0.0
    is_compared = first.covers(second.times - delay)
    times, angles, errors = second.times[is_compared], None, None
    if len(times) < LEAST_SAMPLES:
        raise UserError(_no_overlap(first, second))
    fit = Fit(samples=len(times))
    if not is_free:
        fit, angles = _fit_angles(
            fit, times, first.curved_angles_at(times - delay), second.angles[is_compared]
        )
    if has_rotations:
        fit, errors = _fit_rotations(fit, first, times - delay, second.xyzw[:, is_compared])
    if len(delays) > 1:
        fit = fit._replace(rivals=tuple((each.seconds, each.sign) for each in delays))
    if len(delays) > 1 and abs(delays[1].seconds) < _CLEAR_LEAD * abs(delay):
        if any(each.sign != delays[0].sign for each in delays):
            fit = fit._replace(sign=None)
        fit = fit._replace(offset=None, world_rpy=None, body_rpy=None)
    elif delays:
        fit = fit._replace(delay=delay, delay_error=delays[0].error)
    return Comparison(fit, times, angles, errors)


def _check(first: Series, second: Series) -> None:
    for each in (first, second):
        if len(each.times) < LEAST_SAMPLES:
            remedy = '; they stand still, so use the times of arrival, as --restamp does'
            raise UserError(
                f'{each.name} has only {len(each.times)} distinct stamps, too few to fit'
                f'{remedy if each.given >= LEAST_SAMPLES else ""}'
            )
    if first.covers(second.times).sum() < LEAST_SAMPLES / 2:
        raise UserError(_no_overlap(first, second))
    for each in (first, second):
        if each.motion < _LEAST_MOTION:
            raise UserError(f'{each.name} has too little motion to fit')


def _no_overlap(first: Series, second: Series) -> str:
    lead = second.times[0] - first.times[0]
    return (
        f'the stamps hardly overlap: {second.name} starts {abs(lead):.6g} s '
        f'{"after" if lead >= 0 else "before"} {first.name}, and they last '
        f'{np.ptp(second.times):.3g} and {np.ptp(first.times):.3g} s; if their clocks differ, '
        'shift the times of one, as --time-offset and --restamp do for a bag'
    )


def _fit_angles(fit: Fit, times: Floats, a: Floats, b: Floats) -> tuple[Fit, tuple[Floats, Floats]]:
    slope, drift = _slope_and_drift(times, a, b)
    sign = 1 if slope >= 0 else -1
    offset = float(np.mean(b - sign * a))
    errors = b - sign * a - offset
    fit = fit._replace(sign=sign, offset=offset, gain=abs(slope), drift=drift)
    return fit._replace(rms=float(errors.std()), max=float(np.abs(errors).max())), (b - errors, b)


def _fit_rotations(fit: Fit, first: Series, times: Floats, second: Floats) -> tuple[Fit, Floats]:
    stride = len(times) // _BLOCK + 1
    best, nearest = fit_frames(first.xyzw_at(times[::stride]), second[:, ::stride])
    blocks = (slice(start, start + _BLOCK) for start in range(0, len(times), _BLOCK))
    errors = np.concatenate(
        [distances(best.applied_to(first.xyzw_at(times[each])), second[:, each]) for each in blocks]
    )
    world, body = (quat2euler(np.roll(each, 1)) for each in nearest)
    fit = fit._replace(rotation_rms=float(np.sqrt(np.mean(errors**2))), world_rpy=world)
    return fit._replace(rotation_max=float(errors.max()), body_rpy=body), errors


def _slope_and_drift(times: Floats, a: Floats, b: Floats) -> tuple[float, float | None]:
    """A drift cannot be told from a gain at a nearly constant speed, or if the fit is poor."""
    moments = np.cov((a, times, b))
    if moments[0, 1] ** 2 < 0.9999**2 * moments[0, 0] * moments[1, 1]:
        slope, drift = np.linalg.solve(moments[:2, :2], moments[:2, 2]).tolist()
        if np.std(b - slope * a - drift * times) < 0.1 * np.std(slope * a):
            return slope, drift
    return float(moments[0, 2] / (moments[0, 0] or 1.0)), None
