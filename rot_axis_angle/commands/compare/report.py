"""Writes a comparison as a few lines, as JSON or as a picture."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...analysis.comparison import Comparison, Fit
from ...analysis.series import Series

_NOTABLE_GAIN = 0.1  # away from 1
_MOST_RIVALS = 6


def describe(fit: Fit, first: Series, second: Series) -> Iterator[str]:
    a, b = first.name, second.name
    yield _counts(fit, first, second)
    yield from _delay(fit, a, b)
    if fit.gain is None:
        yield 'The motion is free, so no angle about one axis is compared.'
    else:
        if fit.offset is not None:
            yield f'{b} = {"-" if fit.sign == -1 else ""}{a} {fit.offset:+.4f} rad'
        drift = 'cannot be told from the gain' if fit.drift is None else f'{fit.drift:.2g} rad/s'
        yield f'gain: {fit.gain:.4f}; drift: {drift}'
        if abs(fit.gain - 1) > _NOTABLE_GAIN:
            yield f'{b} turns {fit.gain:.3g} times as far as {a}.'
        yield f'difference in angle: {fit.rms:.3g} rad RMS, at most {fit.max:.3g}'
    for name, rpy in (('world', fit.world_rpy), ('body', fit.body_rpy)):
        if rpy is not None:
            yield f'{name} frame: rpy {" ".join(f"{round(each, 3) + 0.0:g}" for each in rpy)}'
    if (rms := fit.rotation_rms) is not None:
        yield f'difference in rotation: {rms:.3g} rad RMS, at most {fit.rotation_max:.3g}'


def _delay(fit: Fit, first: str, second: str) -> Iterator[str]:
    if fit.delay is None or fit.delay_error is None:
        reason = 'it has rivals' if fit.rivals else 'the changes of speed do not show it'
        yield f'delay: unknown, since {reason}'
    else:
        digits = -math.floor(math.log10(1000 * fit.delay_error))  # as far as the error's first
        size, error = (
            f'{round(1000 * each, digits):.{max(digits, 0)}f}'
            for each in (abs(fit.delay), fit.delay_error)
        )
        when = 'later' if fit.delay >= 0 else 'earlier'
        yield f'delay: {second} is {size} +/- {error} ms {when} than {first}'
    if fit.rivals:
        rivals = [f'{each:.2f} s{" with the sign -1" * (sign < 0)}' for each, sign in fit.rivals]
        rivals[_MOST_RIVALS:] = ['and more'] * (len(rivals) > _MOST_RIVALS)
        yield f'The motion is periodic, so these delays fit equally well: {", ".join(rivals)}.'


def _counts(fit: Fit, first: Series, second: Series) -> str:
    left_out = {
        f'of {second.name} with no {first.name} at that time': len(second.times) - fit.samples
    }
    for each in (first, second):
        left_out[f'of {each.name} with odd, repeated or earlier stamps'] = each.given - len(
            each.times
        )
        left_out[f'of {each.name} that were refused'] = each.refused
    reasons = ', '.join(f'{count} {reason}' for reason, count in left_out.items() if count)
    return f'compared {fit.samples} samples; left out {reasons or "none"}'


def judge(fit: Fit, within: float | None, rotation_within: float | None) -> tuple[str, bool]:
    """Return the verdict's line, and whether it is a failure."""
    if fit.rms is None and within is not None:  # free bodies have no angle
        rotation_within = within if rotation_within is None else min(within, rotation_within)
        within = None
    checks = (
        ('the angle about one axis', fit.rms, within, '--within'),
        ('the whole rotation', fit.rotation_rms, rotation_within, '--rotation-within'),
    )
    parts, has_failed = [], False
    for what, rms, limit, flag in checks:
        is_over = limit is not None and (rms is None or rms > limit)
        has_failed |= is_over
        if rms is not None:
            place = f'{"above" if is_over else "within"} {limit or 0:g}'
            result = f'which {flag} would check' if limit is None else place
            parts.append(f'{what} differs by {rms:.3g} rad RMS, {result}')
        elif is_over:
            parts.append(f'{what} cannot be checked against an encoder, which has only an angle')
    word = (
        'NO LIMIT'
        if within is None and rotation_within is None
        else 'FAIL'
        if has_failed
        else 'PASS'
    )
    return f'{word}: {"; ".join(parts) or "only the delay was sought"}', has_failed


def write_json(fit: Fit, path: Path) -> None:
    path.write_text(json.dumps(fit._asdict(), indent=2) + '\n', encoding='utf-8')


def write_picture(comparison: Comparison, first: Series, second: Series, path: Path) -> None:
    from ..export.picture import save_comparison

    fit, times, curves, rotation_errors = comparison
    residuals = {} if rotation_errors is None else {'difference in rotation (rad)': rotation_errors}
    if curves is not None:
        quantity, residuals = (
            'angle (rad)',
            {'difference in angle (rad)': curves[1] - curves[0], **residuals},
        )
    else:
        reach, quantity = max(first.period, second.period, 0.1), 'speed (rad/s)'
        shifted = (first, times - (fit.delay or 0.0)), (second, times)
        a, b = (np.linalg.norm(each.rates_at(at, reach, True), axis=0) for each, at in shifted)
        curves = a, b
    named = {f'{first.name}, fitted': curves[0], second.name: curves[1]}
    save_comparison(times, named, quantity, residuals, path)
