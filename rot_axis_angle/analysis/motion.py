"""Describes a recorded motion, and finds the settings that suit it."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..core.formulas import conjugate, multiply
from ..core.validation import Floats
from ..inputs.stamps import StuckStamps
from ..pipeline.heading import HeadingCorrection
from ..settings.table import STREAM_SETTINGS, StreamSettings
from ..tracking.advice import OffAxis
from ..tracking.clock import Clock
from ..tracking.options import DEFAULT_JUMP_SAMPLES
from ..tracking.turns import Gap
from .axis_fit import AxisFit, fit_axis
from .choices import Settings, kept_settings
from .rotation_log import RotationLog
from .smoothing import best_smoothing
from .steps import Steps, measure_steps, two_digits
from .trial import Trial
from .vertical_fit import VERTICAL, fit_between_imus, fit_on_turning_base


class Recording(NamedTuple):
    """The rotations of one stream, with what has been measured on them."""

    log: RotationLog
    restamp: bool  # the stamps are unusable, so the times of arrival count
    steps: Steps

    @property
    def stamp_settings(self) -> Settings:
        """What every trial needs to see the same times."""
        return {'restamp': True} if self.restamp else {}

    def with_log(self, log: RotationLog) -> 'Recording':
        """Measure other rotations that have the same times."""
        return Recording(log, self.restamp, measure_steps(log, self.restamp))


def measure_recording(log: RotationLog) -> Recording:
    """Decide whether to trust the stamps, and measure the steps."""
    restamp = _has_bad_stamps(log)
    return Recording(log, restamp, measure_steps(log, restamp))


def _has_bad_stamps(log: RotationLog) -> bool:
    """Tell whether most stamps stand still, or the stamps rewind or keep jumping."""
    stuck = StuckStamps()
    clock = Clock(StreamSettings('').rewind_reset)
    for block in log.blocks():
        for stamp_ns in block.stamps_ns():
            stuck.observe(stamp_ns)
            clock.tick(stamp_ns)
    mostly_stuck = stuck.count > log.count / 2
    keeps_jumping = clock.count > 0
    return mostly_stuck or keeps_jumping or clock.rewinds > 0


# max_off_axis, in radians.
_NOTABLE_TILT = 0.9 * OffAxis.LIMIT  # with no limit, a stream that tilts a little more would warn
_LOOSE_MARGIN = 1.5  # times the largest tilt
_LOOSEST_OFF_AXIS = 2.0  # further off the axis than this, the angle about it means little
_TIGHT_MARGIN = 2  # times the usual tilt
_TIGHTEST_OFF_AXIS = 0.1

# max_step and jump_samples.
_PAIR_MARGIN = 2  # times the largest smooth step that either of two sensors can have made
_MOST_JUMP_SAMPLES = 2048
# A run that holds over a fifth of the recording is not wild, unless it is very short.
_RECORDING_PER_WILD_RUN = 5
_SHORT_RUN = 16  # samples

# max_gap.
_LONGEST_GAP = 10.0  # seconds
_GAP_MARGIN = 1.2  # times the longest gap that is covered
_GAP_DECIMALS = 4  # of a limit that has to stay just below a gap
_GAP_RESOLUTION = 1e-4  # seconds, the last of those decimals
_SHARE_OF_STRETCH = 0.8  # of the longest time with no gap; a longer gap is judged as this long


def off_axis_candidates(fit: AxisFit, steps: Steps, may_tilt: bool) -> list[Settings]:
    """Return the choices of `max_off_axis` to try on a hinge. An empty one stands for no limit.

    The first allows all of the recorded tilt. If the recording has jumps, a second refuses the
    unusual tilts. Any limit ends the stream's warning about tilt, so unless the body `may_tilt`,
    none is offered that would hide a bad fit.
    """
    candidates: list[Settings] = []
    if may_tilt and fit.largest_tilt > _NOTABLE_TILT:
        loose = min(_LOOSE_MARGIN * fit.largest_tilt, _LOOSEST_OFF_AXIS)
        candidates.append({'max_off_axis': _rounded_up(loose)})
    else:
        candidates.append({})

    fits_well = fit.tilt < OffAxis.LIMIT
    if steps.jumps and (may_tilt or fits_well):
        tight = max(_TIGHT_MARGIN * fit.tilt, _TIGHTEST_OFF_AXIS)
        candidates.append({'max_off_axis': _rounded_up(tight)})
    return candidates


def try_jump_guards(recording: Recording, settings: Settings, start: int = 0) -> Trial:
    """Try some settings with and without `max_step`, and return the best trial.

    The order is: no `max_step`; the one that the steps suggest; and then, while the best trial
    still has jumps, that one with ever more `jump_samples`. Samples before `start` are left out.
    """
    log = recording.log
    best = Trial(log, settings, start)
    if not recording.steps.jumps:
        return best

    guarded = {**settings, 'max_step': recording.steps.max_step}
    samples = log.count - start
    best = _better_trial(best, Trial(log, guarded, start), samples)
    for jump_samples in _jump_samples_candidates(recording):
        if not best.has_jumps:
            break
        trial = Trial(log, {**guarded, 'jump_samples': jump_samples}, start)
        best = _better_trial(best, trial, samples)
    return best


def _jump_samples_candidates(recording: Recording) -> list[int]:
    """Return rising values above the default, each enough to refuse runs of one recorded length."""
    runs = recording.steps.runs
    longest_wild_run = max(recording.log.count // _RECORDING_PER_WILD_RUN, _SHORT_RUN)
    most = min(runs.longest, longest_wild_run, _MOST_JUMP_SAMPLES)
    return [bound for bound in sorted(runs.length_bounds) if DEFAULT_JUMP_SAMPLES < bound <= most]


def _better_trial(best: Trial, stricter: Trial, samples: int) -> Trial:
    """Prefer a stricter guard if it costs less, and still accepts over a third of the samples."""
    accepts_enough = stricter.stream.converted > samples / 3
    if stricter.cost < best.cost and accepts_enough:
        return stricter
    return best


def with_room_for_parent(joint: Recording, as_read: Recording) -> Recording:
    """Raise the `max_step` that is tried on a relative stream.

    It applies to each sensor's own steps, and the child makes the joint's on top of the parent's.
    `as_read` is the recording before any correction, which has the parent's rotations.
    """
    child_step = joint.steps.fastest + _fastest_parent_step(as_read)
    max_step = max(joint.steps.max_step, two_digits(_PAIR_MARGIN * child_step))
    return joint._replace(steps=replace(joint.steps, max_step=max_step))


def _fastest_parent_step(recording: Recording) -> float:
    """Return the parent's largest smooth step. It is logged at the child's rate, not at its own."""
    log = recording.log
    if log.parents is None:
        return 0.0
    child_samples_per_step = max(log.count / log.parent_count, 1.0)
    return recording.with_log(log.parents).steps.fastest * child_samples_per_step


def choose_max_gap(trial: Trial) -> float:
    """Return a `max_gap` for the gaps whose turns a trial left uncertain, or 0 for none.

    It covers the gaps from the shortest on, and stops short of the first whose turns cannot be
    counted. Gaps of 1 s and 2 s give 2.5. If the second cannot be counted, they give 1.3.
    """
    covered = 0.0
    for gap in sorted(trial.stream.uncertain_turns.gaps, key=lambda gap: gap.seconds):
        if _can_count_turns(gap, trial):
            covered = _rounded_up(_GAP_MARGIN * gap.seconds)
        elif covered:
            just_below_gap = round(gap.seconds - _GAP_RESOLUTION, _GAP_DECIMALS)
            return min(covered, just_below_gap)
        else:
            return 0.0
    return covered


def _can_count_turns(gap: Gap, trial: Trial) -> bool:
    """Tell whether the speeds on both sides of a gap confirm its turns.

    A joint that swings can confirm them by chance. So the body must also have been seen to turn as
    far, with no gap, as its highest speed would take it in this one.
    """
    seconds = min(gap.seconds, _SHARE_OF_STRETCH * trial.stretches.most_seconds)
    may_swing = trial.stream.uncertain_turns.fastest * seconds > trial.stretches.most_radians
    return gap.is_steady and not may_swing and gap.seconds <= _LONGEST_GAP


def _rounded_up(limit: float) -> float:
    """Round to two digits, after adding the 5% that such rounding can take away."""
    return two_digits(1.05 * limit)


MotionKind = Literal['rest', 'one axis', 'free']

_NEGLIGIBLE_ANGLE = 0.01  # a motion or a tilt of this size counts as none, even with no noise
_NOISE_SIGMAS = 7.0  # noise almost never reaches this many standard deviations
_MOST_NOISE = 0.25  # no larger angle is put down to noise

# A hinge usually tilts by less than this, and turns this many times as far as it tilts.
_MOST_HINGE_TILT = 1.0
_HINGE_TURN_PER_TILT = 3.5

_POOR_TILT_SIGMAS = 2  # a usual tilt of more standard deviations is not just noise

# Any motion is nearer to a hinge on a turning base than to a plain one, so it has to fit closely.
_BASE_TURN_PER_TILT = 20
_BASE_IMPROVEMENT = 5  # the plain hinge has to tilt this many times as far
_MOST_BASE_TILT = OffAxis.LIMIT / 2

_HEADING_TILT_SHARE = 0.8  # `correct_heading` has to leave less than this share of the tilt
_HEADING_LAG = 1.0  # seconds in which two headings hardly drift apart


class Model(NamedTuple):
    """An explanation of a recording."""

    kind: MotionKind
    fit: AxisFit  # the best hinge, even if the body is at rest or free
    recording: Recording  # with `corrects_heading`, the rotations after that correction
    has_turning_base: bool = False
    corrects_heading: bool = False


def choose_model(recording: Recording, given: StreamSettings) -> Model:
    """Return the plain hinge's verdict, unless it fits poorly and a richer hinge fits well."""
    xyzw = _without_wild_samples(recording)
    fit = fit_axis(xyzw)
    plain = Model(kind_of_motion(fit, recording.steps), fit, recording)
    is_axis_given = 'joint_axis' in kept_settings(given)
    if is_axis_given or not _fits_poorly(plain):
        return plain

    richer = None
    if recording.log.parents is not None:
        richer = _hinge_between_imus(plain, recording.log.parents)
    elif _may_have_turning_base(plain):
        richer = _hinge_on_turning_base(plain, xyzw)
    return plain if richer is None else richer


def kind_of_motion(fit: AxisFit, steps: Steps) -> MotionKind:
    """Tell from the best hinge whether a body rests, turns about one axis, or moves freely.

    A car that turns through 3 rad and tilts by 0.2 has one axis. A hand that turns through 1 rad
    and tilts by 0.4 is free.
    """
    noise = min(_NOISE_SIGMAS * steps.noise, _MOST_NOISE)
    stays_in_place = fit.spread <= max(noise, _NEGLIGIBLE_ANGLE)
    if stays_in_place:
        return 'rest'

    tilt_is_noise = fit.largest_tilt <= noise
    turns_far_more_than_it_tilts = fit.tilt < fit.extent / _HINGE_TURN_PER_TILT
    if tilt_is_noise or (turns_far_more_than_it_tilts and fit.tilt < _MOST_HINGE_TILT):
        return 'one axis'
    return 'free'


def hinge_behind_flipped_poses(model: Model) -> Model | None:
    """Fit again without the samples far off the axis, and return the hinge if that shows one.

    Flipped poses that `max_step` lets through make a hinge look free.
    """
    fit = fit_axis(model.fit.near)
    if kind_of_motion(fit, model.recording.steps) != 'one axis':
        return None
    return Model('one axis', fit, model.recording)


def _without_wild_samples(recording: Recording) -> Floats:
    """Return the rotations to fit: an excerpt of those that the best jump guard accepts."""
    if not recording.steps.jumps:
        return recording.log.excerpt()
    # The guard trusts the first sample that it sees, so it starts with a good one.
    start = recording.steps.runs.good_start
    xyzw = try_jump_guards(recording, recording.stamp_settings, start).excerpt
    is_pose = xyzw[:3].any(axis=0)  # detectors send the identity while they see nothing
    return xyzw[:, is_pose] if is_pose.any() else xyzw


def _fits_poorly(plain: Model) -> bool:
    """Tell whether a moving body tilts off the plain hinge by more than its noise explains."""
    explained_tilt = max(_POOR_TILT_SIGMAS * plain.recording.steps.noise, _NEGLIGIBLE_ANGLE)
    return plain.kind != 'rest' and plain.fit.tilt > explained_tilt


def _may_have_turning_base(plain: Model) -> bool:
    """Tell whether to look for a base. A vehicle that tilts is to keep its heading as the angle."""
    if plain.kind == 'free':
        return True
    would_warn_of_tilt = plain.fit.largest_tilt > OffAxis.LIMIT
    return would_warn_of_tilt and not plain.fit.is_upright


def _hinge_on_turning_base(plain: Model, xyzw: Floats) -> Model | None:
    """Return a hinge whose base turns about the vertical, if it fits closely."""
    fit = fit_on_turning_base(xyzw)
    if fit is None:
        return None
    turns_far_more_than_it_tilts = fit.tilt < fit.extent / _BASE_TURN_PER_TILT
    is_far_better = fit.tilt < plain.fit.tilt / _BASE_IMPROVEMENT
    if turns_far_more_than_it_tilts and is_far_better and fit.tilt < _MOST_BASE_TILT:
        return Model('one axis', fit, plain.recording, has_turning_base=True)
    return None


def _hinge_between_imus(plain: Model, parents: RotationLog) -> Model | None:
    """Return a hinge between two sensors whose headings differ, if `correct_heading` shows one."""
    recording = plain.recording
    hinge = _find_axis_between_imus(recording, parents)
    corrected, blind_samples = _with_corrected_heading(recording.log, parents, hinge)
    is_mostly_blind = blind_samples > recording.log.count / 2
    if is_mostly_blind:
        return None

    # The tilt is that of the real correction, and the axis is the one that the correction used.
    fit = fit_axis(corrected.excerpt())._replace(axis=hinge.axis, mounting_rpy=hinge.mounting_rpy)
    is_better = fit.tilt < _HEADING_TILT_SHARE * plain.fit.tilt
    if is_better and kind_of_motion(fit, recording.steps) == 'one axis':
        return Model('one axis', fit, recording.with_log(corrected), corrects_heading=True)
    return None


def _find_axis_between_imus(recording: Recording, parents: RotationLog) -> AxisFit:
    log = recording.log
    parent_xyzw = parents.excerpt()
    child_xyzw = np.array(multiply(list(parent_xyzw), list(log.excerpt())))
    lag = round(_HEADING_LAG / recording.steps.period / log.excerpt_stride)
    quarter_of_excerpt = child_xyzw.shape[1] // 4
    return fit_between_imus(parent_xyzw, child_xyzw, min(lag, quarter_of_excerpt))


def _with_corrected_heading(
    log: RotationLog, parents: RotationLog, hinge: AxisFit
) -> tuple[RotationLog, int]:
    """Return the rotations that a stream with `correct_heading` and this hinge would give.

    Also count the samples in which the correction is blind, because the axis is near the vertical.
    """
    settings = StreamSettings('', joint_axis=hinge.axis, zero_rpy=hinge.mounting_rpy)
    correction = HeadingCorrection(settings)
    corrected = log.empty_like()
    for block, parent_block in zip(log.blocks(), parents.blocks(), strict=True):
        samples = zip(
            block.times_ns(restamp=True),
            block.times_ns(restamp=False),
            block.quaternions(),
            parent_block.quaternions(),
            strict=True,
        )
        for arrival_ns, stamp_ns, joint, parent in samples:
            child = correction.corrected(parent, multiply(parent, joint), stamp_ns)
            corrected.add(arrival_ns, stamp_ns, multiply(conjugate(parent), child))
    return corrected, correction.count


# In radians. A body gets a `center_angle` if it is near a half turn.
_HINGE_NEAR_HALF_TURN = 3.0  # for a hinge's largest angle
_BODY_NEAR_HALF_TURN = 2.5  # for any other body's mean pose
_MOST_CENTERED_SPREAD = math.pi / 2  # about that mean pose


@dataclass(frozen=True)
class Motion:
    """The result of `analyse`: the settings, and the evidence for them."""

    kind: MotionKind
    settings: Settings
    steps: Steps
    fit: AxisFit
    trial: Trial  # of these settings


def analyse(log: RotationLog, given: StreamSettings) -> Motion:
    """Choose settings for a recording. `given` holds those with which it was read."""
    recording = measure_recording(log)
    model = choose_model(recording, given)
    if given.relative_to:
        model = model._replace(recording=with_room_for_parent(model.recording, recording))

    model, trial = _try_model(model, given)
    max_gap = choose_max_gap(trial)
    if max_gap:
        trial = Trial(model.recording.log, {**trial.settings, 'max_gap': max_gap})
    if given.relative_to:
        _word_advice_for_pair(trial, model, given)

    settings = {**trial.settings, **_untried_settings(model, trial, given)}
    return Motion(model.kind, settings, model.recording.steps, model.fit, trial)


def _try_model(model: Model, given: StreamSettings) -> tuple[Model, Trial]:
    """Find the best limits for a model, and return it with their trial.

    If jumps remain in a body that has no axis, a hinge gets a second chance, and replaces the model
    if its trial costs less.
    """
    if model.kind == 'one axis':
        return model, _try_hinge(model, given)

    trial = _try_without_axis(model.recording)
    hinge = hinge_behind_flipped_poses(model) if trial.has_jumps else None
    if hinge is not None:
        hinge_trial = _try_hinge(hinge, given)
        if hinge_trial.cost < trial.cost:
            return hinge, hinge_trial
    return model, trial


def _try_hinge(model: Model, given: StreamSettings) -> Trial:
    """Try the fitted axis with each `max_off_axis` and each jump guard, and return the cheapest."""
    fit = model.fit
    recording = model.recording
    hinge: Settings = {'joint_axis': fit.axis, 'unwrap': True}
    if any(fit.mounting_rpy):
        hinge['zero_rpy'] = fit.mounting_rpy
    base: Settings = {'base_axis': VERTICAL} if model.has_turning_base else {}

    # A heading is right however the body tilts. On a joint, a tilt shows that the fit is bad.
    is_joint = bool(given.relative_to) or model.has_turning_base
    trials = (
        try_jump_guards(recording, {**hinge, **off_axis, **recording.stamp_settings, **base})
        for off_axis in off_axis_candidates(fit, recording.steps, may_tilt=not is_joint)
    )
    return min(trials, key=lambda trial: trial.cost)


def _try_without_axis(recording: Recording) -> Trial:
    """For a body that is free or at rest, unwrap about a steady axis if that never reverses it.

    Otherwise the default sign rule stays, and the angle is not unwrapped.
    """
    steady_axis = {'sign': 'steady_axis', 'unwrap': True, **recording.stamp_settings}
    trial = try_jump_guards(recording, steady_axis)
    if trial.stream.reversals:
        return try_jump_guards(recording, recording.stamp_settings)
    return trial


def _word_advice_for_pair(trial: Trial, model: Model, given: StreamSettings) -> None:
    """Make a trial's advice speak of two sensors, although it ran on their relative rotation."""
    trial.stream.settings = replace(
        trial.stream.settings,
        relative_to=given.relative_to,
        correct_heading=given.correct_heading or model.corrects_heading,
    )


def _untried_settings(model: Model, trial: Trial, given: StreamSettings) -> Settings:
    """Return the chosen settings that are no part of a trial."""
    settings: Settings = {}
    if model.corrects_heading:
        settings['correct_heading'] = True
    center_angle = _choose_center_angle(model, trial)
    if center_angle is not None:
        settings['center_angle'] = center_angle
    if _needs_smoothing(model, given):
        log, restamp, steps = model.recording
        settings['velocity_smoothing'] = best_smoothing(log, steps, restamp)
    return settings


def _choose_center_angle(model: Model, trial: Trial) -> float | None:
    """Return a center for a body near a half turn, so that every start gives the same angle.

    A door that swings from 2.8 to 3.6 rad would otherwise give 3.6 as -2.68 if it started there.
    """
    if model.kind == 'one axis':
        stays_within_a_turn = trial.highest - trial.lowest < math.tau
        nears_half_turn = max(-trial.lowest, trial.highest) > _HINGE_NEAR_HALF_TURN
        if stays_within_a_turn and nears_half_turn:
            return round((trial.lowest + trial.highest) / 2, 2)
    elif 'unwrap' in trial.settings:
        mean_is_near_half_turn = model.fit.mean_angle > _BODY_NEAR_HALF_TURN
        if mean_is_near_half_turn and model.fit.spread < _MOST_CENTERED_SPREAD:
            return round(math.pi, 2)
    return None


def _needs_smoothing(model: Model, given: StreamSettings) -> bool:
    """Tell whether the user wants the velocity of a moving body, and gave no smoothing."""
    is_default = given.velocity_smoothing == STREAM_SETTINGS['velocity_smoothing'].default
    return given.velocity and is_default and model.kind != 'rest'
