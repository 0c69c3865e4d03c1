"""Describes a recorded motion, and finds the settings that suit it by trying them."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.validation import Floats
from ..inputs.stamps import StuckStamps
from ..settings.table import StreamSettings
from ..tracking.advice import OffAxis
from ..tracking.clock import Clock
from ..tracking.options import DEFAULT_JUMP_SAMPLES
from .axis_fit import AxisFit, fit_axis
from .choices import Settings
from .rotation_log import RotationLog
from .steps import Steps, measure_steps
from .trial import Trial

# All in radians. Noise almost never reaches 7 standard deviations.
_NOISE_REACH, _MOST_NOISE_REACH, _REST = 7.0, 0.25, 0.01
# A body turns about one axis if it tilts by less than this, and turns this many times as far.
_LARGEST_TILT, _TURN_PER_TILT = 1.0, 3.5
# Further off the axis than this, the angle about it means little.
_LARGEST_OFF_AXIS = 2.0
_LONGEST_GAP = 10.0  # seconds
_MOST_JUMP_SAMPLES = 2048


@dataclass(frozen=True)
class Motion:
    kind: Literal['rest', 'one axis', 'free']
    settings: Settings
    steps: Steps
    fit: AxisFit
    trial: Trial  # of these settings


def analyse(log: RotationLog) -> Motion:
    timing: Settings = {'restamp': True} if _has_bad_stamps(log) else {}
    steps = measure_steps(log, bool(timing))
    fit = fit_axis(_tame_rotations(log, steps, timing))
    kind = _kind(fit, steps)
    if kind == 'one axis':
        trial = _best_hinge(log, steps, timing, fit)
    else:
        trial = _best_guard(log, steps, {'sign': 'steady_axis', 'unwrap': True, **timing})
        if trial.stream.reversals:
            trial = _best_guard(log, steps, timing)
        # Flipped poses that `max_step` let through make a hinge look free.
        if trial.has_jumps and _kind(near_fit := fit_axis(fit.near), steps) == 'one axis':
            hinge = _best_hinge(log, steps, timing, near_fit)
            if hinge.cost < trial.cost:
                kind, fit, trial = 'one axis', near_fit, hinge
    if max_gap := _max_gap(trial):
        trial = Trial(log, {**trial.settings, 'max_gap': max_gap})
    return Motion(kind, {**trial.settings, **_center(kind, fit, trial)}, steps, fit, trial)


def _has_bad_stamps(log: RotationLog) -> bool:
    stuck, clock = StuckStamps(), Clock(StreamSettings('').rewind_reset)
    for block in log.blocks():
        for stamp_ns in (block.stamps[~np.isnan(block.stamps)] * 1e9).astype(np.int64).tolist():
            stuck.observe(stamp_ns)
            clock.tick(stamp_ns)
    return 2 * stuck.count > log.count or bool(clock.count or clock.rewinds)


def _tame_rotations(log: RotationLog, steps: Steps, timing: Settings) -> Floats:
    if steps.max_step == math.inf:
        return np.hstack([block.xyzw[:, :: log.excerpt_stride].copy() for block in log.blocks()])
    # The guard trusts the first sample that it sees, so it starts with a good one.
    xyzw = _best_guard(log, steps, timing, steps.good_start).excerpt
    is_pose = xyzw[:3].any(axis=0)  # detectors send the identity while they see nothing
    return xyzw[:, is_pose] if is_pose.any() else xyzw


def _kind(fit: AxisFit, steps: Steps) -> Literal['rest', 'one axis', 'free']:
    noise_reach = min(_NOISE_REACH * steps.noise, _MOST_NOISE_REACH)
    if fit.spread <= max(noise_reach, _REST):
        return 'rest'
    if fit.largest_tilt <= noise_reach or fit.tilt < min(
        _LARGEST_TILT, fit.extent / _TURN_PER_TILT
    ):
        return 'one axis'
    return 'free'


def _best_hinge(log: RotationLog, steps: Steps, timing: Settings, fit: AxisFit) -> Trial:
    """Try a limit that allows all of the tilt, and one that refuses the unusual tilts."""
    hinge: Settings = {'joint_axis': fit.axis, 'unwrap': True}
    if any(fit.mounting_rpy):
        hinge['zero_rpy'] = fit.mounting_rpy
    loose = _rounded_up(min(1.5 * fit.largest_tilt, _LARGEST_OFF_AXIS))
    limits = [{'max_off_axis': loose} if fit.largest_tilt > 0.9 * OffAxis.LIMIT else {}]
    if steps.max_step < math.inf:
        limits.append({'max_off_axis': _rounded_up(max(2 * fit.tilt, 0.1))})
    trials = (_best_guard(log, steps, {**hinge, **each, **timing}) for each in limits)
    return min(trials, key=lambda each: each.cost)


def _best_guard(log: RotationLog, steps: Steps, settings: Settings, start: int = 0) -> Trial:
    """Try no `max_step`, and then one with ever more `jump_samples` while jumps are left."""
    best = Trial(log, settings, start)
    # A run that holds a large part of the recording is not wild.
    longest = min(steps.longest_run, _MOST_JUMP_SAMPLES, max(log.count // 5, 16))
    for bits in sorted({2, *steps.run_lengths}) if steps.max_step < math.inf else ():
        guard: Settings = {'max_step': steps.max_step}
        if 2**bits > DEFAULT_JUMP_SAMPLES:
            guard['jump_samples'] = 2**bits
        if bits == 2 or (best.has_jumps and DEFAULT_JUMP_SAMPLES < 2**bits <= longest):
            trial = Trial(log, {**settings, **guard}, start)
            if trial.cost < best.cost and 3 * trial.stream.converted > log.count - start:
                best = trial
    return best


def _max_gap(trial: Trial) -> float:
    """Cover the gaps from the shortest on, while the speeds on both sides confirm their turns.

    A joint that swings can confirm them by chance, so the body must also be seen to keep turning.
    """
    max_gap, uncertain, (seconds, radians) = 0.0, trial.stream.uncertain_turns, trial.reach
    for gap in sorted(uncertain.gaps, key=lambda gap: gap.seconds):
        may_swing = uncertain.fastest * min(gap.seconds, 0.8 * seconds) > radians
        if may_swing or not gap.is_steady or gap.seconds > _LONGEST_GAP:
            return max_gap and min(max_gap, round(gap.seconds - 1e-4, 4))
        max_gap = _rounded_up(1.2 * gap.seconds)
    return max_gap


def _center(kind: str, fit: AxisFit, trial: Trial) -> Settings:
    """Near a half turn, a center makes every start give the same angle."""
    lowest, highest = trial.lowest, trial.highest
    if kind == 'one axis':
        if highest - lowest < math.tau and max(-lowest, highest) > 3.0:
            return {'center_angle': round((lowest + highest) / 2, 2)}
    elif 'unwrap' in trial.settings and fit.mean_angle > 2.5 and fit.spread < math.pi / 2:
        return {'center_angle': round(math.pi, 2)}
    return {}


def _rounded_up(value: float) -> float:
    return float(f'{1.05 * value:.2g}')
