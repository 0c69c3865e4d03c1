"""Describes a recorded motion, and finds the settings that suit it.

This is the analysis behind `inspect` and `find_settings`. Each question has its own module:

- `recording` and `steps`: can the stamps be trusted, and which steps are jumps?
- `marker_normal`: are those jumps the flips of a flat marker?
- `models`: does the body rest, turn about one axis, or move freely? Is its hinge on a turning base,
  or between two IMUs?
- `jump_limits` and `hinge_limits`: which `max_step`, `jump_samples` and `max_off_axis` are tried?
- `max_gap`: across which gaps can the turns be counted?
- `trial`: how is one set of settings judged?
- `smoothing`: which `velocity_smoothing` suits the noise?
- `cautions`: what should the user still look at?
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from ...settings.table import STREAM_SETTINGS, StreamSettings
from ...tracking.options import USUAL_MAX_ANGLE
from ..rotation_log import RotationLog
from .axis_fit import VERTICAL, AxisFit
from .choices import Settings, without
from .hinge_limits import try_hinge_limits
from .jump_limits import try_jump_guards, with_room_for_parent, with_tight_max_step
from .marker_normal import choose_marker_normal
from .max_gap import choose_max_gap
from .models import Model, MotionKind, choose_model, hinge_behind_flipped_poses
from .recording import Recording, measure_recording
from .smoothing import best_smoothing
from .steps import Steps
from .trial import Trial

# In radians. A body gets a `center_angle` if it is near a half turn.
_HINGE_NEAR_HALF_TURN = 3.0  # for a hinge's largest angle
_BODY_NEAR_HALF_TURN = 2.5  # for any other body's mean pose

_NEAR_ONE_POSE = math.pi / 2  # radians from the mean pose; a body that goes further may tumble


@dataclass(frozen=True)
class Motion:
    """The result of `analyse`: the settings, and the evidence for them.

    It outlives the file of its log, so the samples can no longer be read through it.
    """

    model: Model
    settings: Settings
    trial: Trial  # of these settings
    given: StreamSettings  # with which the recording was read

    @property
    def stream_settings(self) -> StreamSettings:
        """The given settings with the chosen ones, for wording the trial's findings."""
        chosen: dict[str, Any] = self.settings
        return replace(self.given, **chosen)

    @property
    def kind(self) -> MotionKind:
        return self.model.kind

    @property
    def fit(self) -> AxisFit:
        return self.model.fit

    @property
    def steps(self) -> Steps:
        return self.model.recording.steps


def analyse(log: RotationLog, given: StreamSettings) -> Motion:
    """Choose settings for a recording. `given` holds those with which it was read."""
    recording = measure_recording(log)
    repair = choose_marker_normal(recording) if given.logs_position else None
    if repair is not None:
        recording = repair.recording
    model = choose_model(recording, given)
    if given.relative_to:
        model = model._replace(recording=with_room_for_parent(model.recording, recording))

    model, trial = _try_model(model, given)
    max_gap = choose_max_gap(trial) if trial.stream.settings.counts_turns else 0.0
    if max_gap:
        trial = Trial(model.recording.log, {**trial.settings, 'max_gap': max_gap})

    settings = {**trial.settings, **_untried_settings(model, trial, given)}
    if repair is not None:
        settings['marker_normal'] = repair.normal
    return Motion(model, settings, trial, given)


def _try_model(model: Model, given: StreamSettings) -> tuple[Model, Trial]:
    """Find the best limits for a model, and return it with their trial.

    If jumps remain in a body that has no axis, a hinge gets a second chance, and replaces the model
    if its trial costs less.
    """
    if model.kind == 'one axis':
        return model, _try_hinge(model, given)

    trial = _try_without_axis(model)
    hinge = hinge_behind_flipped_poses(model) if trial.has_jumps else None
    if hinge is not None:
        hinge_trial = _try_hinge(hinge, given)
        if hinge_trial.cost < trial.cost:
            return hinge, hinge_trial
    return model, trial


def _try_hinge(model: Model, given: StreamSettings) -> Trial:
    """Return the trial of the fitted axis with the limits that suit it best."""
    fit = model.fit
    recording = model.recording
    hinge: Settings = {'joint_axis': fit.axis, 'unwrap': True}
    if any(fit.mounting_rpy):
        hinge['zero_rpy'] = fit.mounting_rpy
    hinge.update(recording.stamp_settings)
    if model.has_turning_base:
        hinge['base_axis'] = VERTICAL
        recording = with_tight_max_step(recording)

    # A lone sensor may be on a vehicle, whose heading is right however it tilts. Between two
    # sensors or on a base, a tilt shows that the fit is bad.
    may_be_vehicle = not (given.relative_to or model.has_turning_base)
    return try_hinge_limits(recording, hinge, fit, may_tilt=may_be_vehicle)


def _try_without_axis(model: Model) -> Trial:
    """Choose the sign rule and `max_angle` for a body that is free or at rest.

    A steady axis is for a body that keeps near one pose. One at rest may be a parked wheel, so only
    a free one gets `max_angle`.
    """
    recording = model.recording
    settings: Settings = {'sign': 'steady_axis'} if model.fit.spread < _NEAR_ONE_POSE else {}
    settings.update(unwrap=True, **recording.stamp_settings)
    if model.kind == 'rest':
        return try_jump_guards(recording, settings)
    bounded = try_jump_guards(recording, {**settings, 'max_angle': USUAL_MAX_ANGLE})
    if not bounded.report.count_of('wraps'):
        return bounded
    return _try_without_bound(recording, bounded) or bounded


def _try_without_bound(recording: Recording, bounded: Trial) -> Trial | None:
    """Return a trial whose angle goes beyond `max_angle` with no jump, if there is one."""
    settings = without(bounded.settings, ('sign', 'max_angle'))
    for sign_rule in ({}, {'sign': 'steady_axis'}):
        trial = Trial(recording.log, {**sign_rule, **settings})
        if trial.report.count_of('vector jumps'):
            return None
        if trial.largest_angle > USUAL_MAX_ANGLE and not trial.report.reversals:
            return trial
    return None


def _untried_settings(model: Model, trial: Trial, given: StreamSettings) -> Settings:
    """Return the chosen settings that are no part of a trial."""
    settings: Settings = {}
    if model.corrects_heading:
        settings['correct_heading'] = True
    center_angle = _choose_center_angle(model, trial)
    if center_angle is not None:
        settings['center_angle'] = center_angle
    if _needs_smoothing(model, given):
        axis = model.fit.axis if model.kind == 'one axis' else None
        settings['velocity_smoothing'] = best_smoothing(model.recording, axis)
    return settings


def _choose_center_angle(model: Model, trial: Trial) -> float | None:
    """Return a center for a body near a half turn, so that every start gives the same angle.

    A door that swings from 2.8 to 3.6 rad would otherwise give 3.6 as -2.68 if it started there.
    """
    if model.kind == 'one axis':
        lowest = trial.lowest_angle
        highest = trial.highest_angle
        stays_within_a_turn = highest - lowest < math.tau
        nears_half_turn = trial.largest_angle > _HINGE_NEAR_HALF_TURN
        if stays_within_a_turn and nears_half_turn:
            return round((lowest + highest) / 2, 2)
    else:
        mean_is_near_half_turn = model.fit.mean_angle > _BODY_NEAR_HALF_TURN
        if mean_is_near_half_turn and model.fit.spread < _NEAR_ONE_POSE:
            return round(math.pi, 2)
    return None


def _needs_smoothing(model: Model, given: StreamSettings) -> bool:
    """Tell whether the user wants the velocity of a moving body, and gave no smoothing."""
    is_default = given.velocity_smoothing == STREAM_SETTINGS['velocity_smoothing'].default
    return given.velocity and is_default and model.kind != 'rest'
