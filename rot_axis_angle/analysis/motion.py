"""Describes a recorded motion, and finds the settings that suit it by trying them."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..core.formulas import conjugate, multiply
from ..core.validation import Floats
from ..inputs.stamps import StuckStamps
from ..pipeline.heading import HeadingCorrection
from ..settings.table import STREAM_SETTINGS, StreamSettings
from ..tracking.advice import OffAxis
from ..tracking.clock import Clock
from ..tracking.options import DEFAULT_JUMP_SAMPLES
from .axis_fit import AxisFit, fit_axis
from .choices import Settings, kept_settings
from .rotation_log import RotationLog
from .smoothing import best_smoothing
from .steps import Steps, measure_steps
from .trial import Trial
from .vertical_fit import VERTICAL, fit_between_imus, fit_on_turning_base

# All in radians. Noise almost never reaches 7 standard deviations.
_NOISE_REACH, _MOST_NOISE_REACH, _REST = 7.0, 0.25, 0.01
# A body turns about one axis if it tilts by less than this, and turns this many times as far.
_LARGEST_TILT, _TURN_PER_TILT = 1.0, 3.5
# Further off the axis than this, the angle about it means little.
_LARGEST_OFF_AXIS = 2.0
_LONGEST_GAP = 10.0  # seconds
_MOST_JUMP_SAMPLES = 2048
_BETTER = 0.8  # `correct_heading` has to leave at most this share of the tilt
_HEADING_LAG = 1.0  # seconds in which two headings hardly drift apart


@dataclass(frozen=True)
class Motion:
    kind: Literal['rest', 'one axis', 'free']
    settings: Settings
    steps: Steps
    fit: AxisFit
    trial: Trial  # of these settings


def analyse(log: RotationLog, given: StreamSettings) -> Motion:
    """`given` holds the settings with which the rotations were read."""
    timing: Settings = {'restamp': True} if _has_bad_stamps(log) else {}
    steps, parent_step = measure_steps(log, bool(timing)), _parent_step(log, bool(timing))
    mount: Settings = {}
    xyzw = _tame_rotations(log, steps, timing)
    kind = _kind(fit := fit_axis(xyzw), steps)
    is_poor = kind != 'rest' and fit.tilt > max(2 * steps.noise, _REST)
    if is_poor and 'joint_axis' not in kept_settings(given):
        if log.parents is not None:
            corrected, other = _with_corrected_heading(log, log.parents, steps)
            if other.tilt < _BETTER * fit.tilt and _kind(other, steps) == 'one axis':
                log, fit, kind, mount = corrected, other, 'one axis', {'correct_heading': True}
                steps = measure_steps(log, bool(timing))
        elif kind == 'free' or (fit.largest_tilt > OffAxis.LIMIT and not fit.is_upright):
            on_base = fit_on_turning_base(xyzw)
            # Any motion is nearer to this than to a plain hinge, so it has to fit closely.
            if on_base and on_base.tilt < min(on_base.extent / 20, fit.tilt / 5, OffAxis.LIMIT / 2):
                fit, kind, timing = on_base, 'one axis', {**timing, 'base_axis': VERTICAL}
    if given.relative_to:  # `max_step` applies to each sensor's own steps
        steps.max_step = max(steps.max_step, float(f'{2 * (steps.fastest + parent_step):.2g}'))
    # A heading is right however the body tilts. On a joint, a tilt shows that the fit is bad.
    may_tilt = not (given.relative_to or 'base_axis' in timing)
    if kind == 'one axis':
        trial = _best_hinge(log, steps, timing, fit, may_tilt)
    else:
        trial = _best_guard(log, steps, {'sign': 'steady_axis', 'unwrap': True, **timing})
        if trial.stream.reversals:
            trial = _best_guard(log, steps, timing)
        # Flipped poses that `max_step` let through make a hinge look free.
        if trial.has_jumps and _kind(near_fit := fit_axis(fit.near), steps) == 'one axis':
            hinge = _best_hinge(log, steps, timing, near_fit, may_tilt)
            if hinge.cost < trial.cost:
                kind, fit, trial = 'one axis', near_fit, hinge
    if max_gap := _max_gap(trial):
        trial = Trial(log, {**trial.settings, 'max_gap': max_gap})
    if given.relative_to:  # the trial ran on the result, but its advice is for the pair
        corrects = given.correct_heading or bool(mount)
        trial.stream.settings = replace(
            trial.stream.settings, relative_to=given.relative_to, correct_heading=corrects
        )
    settings = {**trial.settings, **mount, **_center(kind, fit, trial)}
    has_smoothing = given.velocity_smoothing != STREAM_SETTINGS['velocity_smoothing'].default
    if given.velocity and not has_smoothing and kind != 'rest':
        settings['velocity_smoothing'] = best_smoothing(log, steps, 'restamp' in timing)
    return Motion(kind, settings, steps, fit, trial)


def _parent_step(log: RotationLog, restamp: bool) -> float:
    """Return the largest ordinary step of the parent, which may have fewer samples."""
    if log.parents is None:
        return 0.0
    return measure_steps(log.parents, restamp).fastest * max(log.count / log.parent_count, 1.0)


def _with_corrected_heading(
    log: RotationLog, parents: RotationLog, steps: Steps
) -> tuple[RotationLog, AxisFit]:
    """Return the rotations that `correct_heading` gives with the best axis, and how they fit it."""
    parent_xyzw = parents.excerpt()
    children = np.array(multiply(list(parent_xyzw), list(log.excerpt())))
    lag = round(_HEADING_LAG / steps.period / log.excerpt_stride)
    found = fit_between_imus(parent_xyzw, children, min(lag, children.shape[1] // 4))
    hinge = StreamSettings('', joint_axis=found.axis, zero_rpy=found.mounting_rpy)
    heading, corrected = HeadingCorrection(hinge), log.empty_like()
    for block, parent_block in zip(log.blocks(), parents.blocks(), strict=True):
        quaternions = block.xyzw.T.tolist(), parent_block.xyzw.T.tolist()
        for time_ns, stamp_ns, xyzw, parent in zip(
            block.times_ns(True), block.times_ns(False), *quaternions, strict=True
        ):
            child = heading.corrected(parent, multiply(parent, xyzw), stamp_ns)
            corrected.add(time_ns, stamp_ns, multiply(conjugate(parent), child))
    fit = fit_axis(corrected.excerpt())._replace(axis=found.axis, mounting_rpy=found.mounting_rpy)
    # Near the vertical, the correction is blind.
    return corrected, fit._replace(tilt=math.inf) if 2 * heading.count > log.count else fit


def _has_bad_stamps(log: RotationLog) -> bool:
    stuck, clock = StuckStamps(), Clock(StreamSettings('').rewind_reset)
    for block in log.blocks():
        for stamp_ns in (block.stamps[~np.isnan(block.stamps)] * 1e9).astype(np.int64).tolist():
            stuck.observe(stamp_ns)
            clock.tick(stamp_ns)
    return 2 * stuck.count > log.count or bool(clock.count or clock.rewinds)


def _tame_rotations(log: RotationLog, steps: Steps, timing: Settings) -> Floats:
    if steps.max_step == math.inf:
        return log.excerpt()
    # The guard trusts the first sample that it sees, so it starts with a good one.
    xyzw = _best_guard(log, steps, timing, steps.runs.good_start).excerpt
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


def _best_hinge(
    log: RotationLog, steps: Steps, timing: Settings, fit: AxisFit, may_tilt: bool
) -> Trial:
    """Try a limit that allows all of the tilt, and one that refuses the unusual tilts."""
    hinge: Settings = {'joint_axis': fit.axis, 'unwrap': True}
    if any(fit.mounting_rpy):
        hinge['zero_rpy'] = fit.mounting_rpy
    loose = _rounded_up(min(1.5 * fit.largest_tilt, _LARGEST_OFF_AXIS))
    limits = [
        {'max_off_axis': loose} if may_tilt and fit.largest_tilt > 0.9 * OffAxis.LIMIT else {}
    ]
    if steps.max_step < math.inf and (may_tilt or fit.tilt < OffAxis.LIMIT):
        limits.append({'max_off_axis': _rounded_up(max(2 * fit.tilt, 0.1))})
    trials = (_best_guard(log, steps, {**hinge, **each, **timing}) for each in limits)
    return min(trials, key=lambda each: each.cost)


def _best_guard(log: RotationLog, steps: Steps, settings: Settings, start: int = 0) -> Trial:
    """Try no `max_step`, and then one with ever more `jump_samples` while jumps are left."""
    best = Trial(log, settings, start)
    # A run that holds a large part of the recording is not wild.
    longest = min(steps.runs.longest, _MOST_JUMP_SAMPLES, max(log.count // 5, 16))
    for length in sorted({4, *steps.runs.length_bounds}) if steps.max_step < math.inf else ():
        guard: Settings = {'max_step': steps.max_step}
        if length > DEFAULT_JUMP_SAMPLES:
            guard['jump_samples'] = length
        if length == 4 or (best.has_jumps and DEFAULT_JUMP_SAMPLES < length <= longest):
            trial = Trial(log, {**settings, **guard}, start)
            if trial.cost < best.cost and 3 * trial.stream.converted > log.count - start:
                best = trial
    return best


def _max_gap(trial: Trial) -> float:
    """Cover the gaps from the shortest on, while the speeds on both sides confirm their turns.

    A joint that swings can confirm them by chance, so the body must also be seen to keep turning.
    """
    max_gap, uncertain = 0.0, trial.stream.uncertain_turns
    seconds, radians = trial.stretches.most_seconds, trial.stretches.most_radians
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
