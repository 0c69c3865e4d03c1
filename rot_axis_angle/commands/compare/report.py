"""Gives a comparison as a few lines, as JSON or as a picture, and checks it against limits."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...analysis.compare_sensors.compared_sensor import ComparedSensor
from ...analysis.compare_sensors.comparison import Comparison, Fit
from ...analysis.compare_sensors.series import Series
from ...core.quaternion import Vector
from ...core.validation import Floats

_NOTABLE_GAIN_ERROR = 0.1  # a gain that is further from 1 gets a sentence of its own
_MAX_RIVALS = 6  # that are listed
_LEAST_HALF_WINDOW = 0.1  # seconds before and after, over which a drawn speed is averaged


class Judgement(NamedTuple):
    """The outcome of checking a fit against --within and --rotation-within."""

    line: str  # starts with PASS, FAIL or NO LIMIT
    has_failed: bool


class _Check(NamedTuple):
    """One difference between the two sensors, and the user's limit on it, both in radians."""

    subject: str
    flag: str
    rms: float | None  # None if the sensors do not give it
    limit: float | None

    @property
    def has_failed(self) -> bool:
        """A limit on something that could not be measured fails too."""
        if self.limit is None:
            return False
        return self.rms is None or self.rms > self.limit

    def text(self) -> str:
        """Return this check's part of the verdict, or '' if there is nothing to say."""
        if self.rms is None:
            if self.limit is None:
                return ''
            return f'{self.subject} cannot be checked against an encoder, which has only an angle'
        difference = f'{self.subject} differs by {self.rms:.3g} rad RMS'
        if self.limit is None:
            return f'{difference}, which {self.flag} would check'
        side = 'above' if self.has_failed else 'within'
        return f'{difference}, {side} {abs(self.limit):g}'  # the flag accepts -0


def judge(
    fit: Fit, sensors: Sequence[ComparedSensor], within: float | None, rotation_within: float | None
) -> Judgement:
    """Check the RMS of the angle against `within`, and the rotation's against `rotation_within`.

    Free bodies have no angle, so for them `within` limits the rotation too. Any check fails if
    the comparison has left out too much of a sensor.
    """
    if fit.rms is None and within is not None:
        rotation_within = within if rotation_within is None else min(within, rotation_within)
        within = None
    checks = (
        _Check('the angle about one axis', '--within', fit.rms, within),
        _Check('the whole rotation', '--rotation-within', fit.rotation_rms, rotation_within),
    )
    has_limit = any(check.limit is not None for check in checks)
    discards_too_much = any(sensor.lacks_too_much for sensor in sensors)
    has_failed = any(check.has_failed for check in checks) or (has_limit and discards_too_much)
    if not has_limit:
        word = 'NO LIMIT'
    elif has_failed:
        word = 'FAIL'
    else:
        word = 'PASS'
    texts = [check.text() for check in checks if check.text()]
    if not texts:
        texts = ['only the delay was sought']
    texts += [_limits_text(sensor) for sensor in sensors if sensor.limited_share]
    texts += [note for sensor in sensors for note in sensor.time_notes]
    return Judgement(f'{word}: {"; ".join(texts)}', has_failed)


def _limits_text(sensor: ComparedSensor) -> str:
    """Say how much of a sensor the figures leave out as wild."""
    if sensor.discard_warning:
        return sensor.discard_warning
    return f'limits refused {100 * sensor.limited_share:.2g}% of {sensor.series.name}'


def describe(fit: Fit, first: ComparedSensor, second: ComparedSensor) -> Iterator[str]:
    """Yield the lines that give the fit: the samples, the delay, the angle and the rotation."""
    yield _samples_line(fit, first, second)
    names = first.series.name, second.series.name
    yield _delay_line(fit, *names)
    if fit.rivals:
        yield _rivals_line(fit)
    yield from _angle_lines(fit, *names)
    yield from _rotation_lines(fit)


def _samples_line(fit: Fit, first: ComparedSensor, second: ComparedSensor) -> str:
    unmatched = len(second.series.times) - fit.samples
    left_out = {f'of {second.series.name} with no {first.series.name} at that time': unmatched}
    for sensor in (first, second):
        series = sensor.series
        badly_stamped = series.given_count - len(series.times)
        left_out[f'of {series.name} with odd, repeated or earlier stamps'] = badly_stamped
        left_out[f'of {series.name} that were refused'] = sum(sensor.refused.values())
    reasons = ', '.join(f'{count} {reason}' for reason, count in left_out.items() if count)
    return f'compared {fit.samples} samples; left out {reasons or "none"}'


def _delay_line(fit: Fit, first: str, second: str) -> str:
    if fit.delay is None or fit.delay_error is None:
        reason = 'it has rivals' if fit.rivals else 'the changes of speed do not show it'
        return f'delay: unknown, since {reason}'
    milliseconds = _with_error(1000 * abs(fit.delay), 1000 * fit.delay_error)
    when = 'later' if fit.delay >= 0 else 'earlier'
    return f'delay: {second} is {milliseconds} ms {when} than {first}'


def _with_error(value: float, error: float) -> str:
    """Round both to the error's first digit: 17.263 and 0.42 give '17.3 +/- 0.4'."""
    digits = -math.floor(math.log10(error))  # negative for an error of 10 or more
    decimals = max(digits, 0)
    return f'{round(value, digits):.{decimals}f} +/- {round(error, digits):.{decimals}f}'


def _rivals_line(fit: Fit) -> str:
    rivals = []
    for delay, sign in fit.rivals[:_MAX_RIVALS]:
        remark = ' with the sign -1' if sign < 0 else ''
        rivals.append(f'{delay:.2f} s{remark}')
    if len(fit.rivals) > _MAX_RIVALS:
        rivals.append('and more')
    return f'The motion is periodic, so these delays fit equally well: {", ".join(rivals)}.'


def _angle_lines(fit: Fit, first: str, second: str) -> Iterator[str]:
    if fit.gain is None:
        yield 'The motion is free, so no angle about one axis is compared.'
        return
    if fit.offset is not None:
        sign = '-' if fit.sign == -1 else ''
        yield f'{second} = {sign}{first} {fit.offset:+.4f} rad'
    drift = 'cannot be told from the gain' if fit.drift is None else f'{fit.drift:.2g} rad/s'
    yield f'gain: {fit.gain:.4f}; drift: {drift}'
    if abs(fit.gain - 1) > _NOTABLE_GAIN_ERROR:
        yield f'{second} turns {fit.gain:.3g} times as far as {first}.'
    yield f'difference in angle: {fit.rms:.3g} rad RMS, at most {fit.max:.3g}'


def _rotation_lines(fit: Fit) -> Iterator[str]:
    if fit.world_rpy is not None:
        yield f'world frame: rpy {_rpy_text(fit.world_rpy)}'
    if fit.body_rpy is not None:
        yield f'body frame: rpy {_rpy_text(fit.body_rpy)}'
    if fit.rotation_rms is not None:
        yield (
            f'difference in rotation: {fit.rotation_rms:.3g} rad RMS, '
            f'at most {fit.rotation_max:.3g}'
        )


def _rpy_text(rpy: Vector) -> str:
    rounded = [round(angle, 3) + 0.0 for angle in rpy]  # adding 0.0 turns -0.0 into 0.0
    return ' '.join(f'{angle:g}' for angle in rounded)


def write_json(fit: Fit, path: Path) -> None:
    path.write_text(json.dumps(fit._asdict(), indent=2) + '\n', encoding='utf-8')


def write_picture(comparison: Comparison, first: Series, second: Series, path: Path) -> None:
    """Draw both sensors' angles, or the speeds of free bodies, above their differences."""
    from ..export.picture import save_comparison  # only a picture needs matplotlib

    residuals = {}
    if comparison.angles is not None:
        quantity = 'angle (rad)'
        first_curve, second_curve = comparison.angles
        residuals['difference in angle (rad)'] = second_curve - first_curve
    else:
        quantity = 'speed (rad/s)'
        delay = comparison.fit.delay or 0.0
        half_window = max(first.period, second.period, _LEAST_HALF_WINDOW)
        first_curve = _speeds(first, comparison.times - delay, half_window)
        second_curve = _speeds(second, comparison.times, half_window)
    if comparison.rotation_errors is not None:
        residuals['difference in rotation (rad)'] = comparison.rotation_errors
    curves = {f'{first.name}, fitted': first_curve, second.name: second_curve}
    save_comparison(comparison.times, curves, quantity, residuals, path)


def _speeds(series: Series, times: Floats, half_window: float) -> Floats:
    """Return the size of the angular velocity, which is the same in any frame."""
    speeds: Floats = np.linalg.norm(series.rates_at(times, half_window, is_free=True), axis=0)
    return speeds
