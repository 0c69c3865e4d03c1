"""Writes a comparison as a few lines, as JSON or as a picture."""

import json
from pathlib import Path

import numpy as np

from ...analysis.comparison import Comparison, Fit
from ..export.verdict import Verdict

# The sensors disagree if the gain, or the error beside the motion, is off by more than this share.
_TOLERATED_SHARE = 0.1


def describe(comparison: Comparison, first: str, second: str) -> list[str]:
    fit = comparison.fit
    delay = 'delay: unknown, since the speeds show no common change'
    if fit.delay is not None:
        when = 'later' if fit.delay >= 0 else 'earlier'
        delay = f'delay: {second} is {abs(fit.delay) * 1000:.1f} ms {when} than {first}'
    if fit.gain is None or fit.rms is None:
        return ['The motion is free, so only the speeds of rotation are compared.', delay]
    verdict = 'They agree.'
    if abs(fit.gain - 1) > _TOLERATED_SHARE:
        verdict = f'They disagree: {second} turns {fit.gain:.3g} times as far as {first}.'
    elif fit.rms > _TOLERATED_SHARE * np.std(comparison.second):
        verdict = 'They disagree: the difference is over a tenth of the motion.'
    drift = 'cannot be told from the gain' if fit.drift is None else f'{fit.drift:.2g} rad/s'
    return [
        f'{second} = {"-" if fit.sign == -1 else ""}{first} {fit.offset:+.4f} rad',
        delay,
        f'gain: {fit.gain:.4f}; drift: {drift}',
        f'difference after sign, offset and delay: {fit.rms:.3g} rad RMS, at most {fit.max:.3g}',
        verdict,
    ]


def judge(fit: Fit, name: str, lines: list[str], within: float | None) -> Verdict:
    faults = []
    if within is not None and fit.rms is None:
        faults.append('free bodies have no angles to hold within a limit; give --joint-axis')
    elif within is not None and fit.rms is not None and fit.rms > within:
        faults.append(f'the RMS of {fit.rms:.3g} rad is above {within:g}')
    return Verdict(name, '\n'.join(lines), faults)


def write_json(fit: Fit, path: Path) -> None:
    path.write_text(json.dumps(fit._asdict(), indent=2) + '\n', encoding='utf-8')


def write_picture(comparison: Comparison, first: str, second: str, path: Path) -> None:
    from ..export.picture import save_comparison

    quantity = 'speed (rad/s)' if comparison.fit.rms is None else 'angle (rad)'
    curves = {f'{first}, fitted': comparison.first, second: comparison.second}
    save_comparison(comparison.times, curves, quantity, path)
