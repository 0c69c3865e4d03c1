"""Decides what kind of motion a recording shows.

A plain hinge is fitted first, and `kind_of_motion` calls the body at rest, turning about one axis,
or free. Only if that hinge fits a long recording poorly is a richer one tried: between two IMUs for
a relative stream, and on a turning base for any other. After the trials, `motion.py` may still
replace a free body by `hinge_behind_flipped_poses`. All angles are in radians.
"""

from typing import Literal, NamedTuple

import numpy as np

from ...core.formulas import conjugate, multiply
from ...core.validation import Floats
from ...pipeline.heading import LEAST_HORIZONTAL, HeadingCorrection
from ...settings.table import StreamSettings
from ...tracking.advisors import OffAxis
from ..rotation_log import RotationLog
from .axis_fit import AxisFit, fit_axis
from .choices import kept_settings
from .jump_limits import try_jump_guards
from .recording import Recording
from .rests import with_short_rests
from .steps import Steps
from .two_angles import TwoAngles, turns_between
from .vertical_fit import (
    fit_between_imus,
    horizontal_in_world,
    spread_of_vertical,
    without_turning_base,
)

MotionKind = Literal['rest', 'one axis', 'free']

_NEGLIGIBLE_ANGLE = 0.01  # a motion or a tilt of this size counts as none, even with no noise
_NOISE_SIGMAS = 7.0  # noise almost never reaches this many standard deviations
_MOST_NOISE = 0.25  # no larger angle is put down to noise

_MOST_HINGE_TILT = 1.0  # in 19 samples of 20; it is large so that a drone's heading counts too
# The arc that a hinge covers is more than this many times that tilt. That is enough for a heading,
# a joint between two sensors, or a long arc. Otherwise it needs more: any rocking has a main axis.
# test_main_axis_of_a_small_motion_is_no_hinge_but_that_of_a_long_arc_is fails if this is doubled.
_TURN_PER_TILT = 3.5
_TURN_PER_TILT_OF_ANY_AXIS = 7.0
_LONG_ARC = 2.5  # wider than a body rocks

_POOR_TILT_SIGMAS = 2  # a usual tilt of more standard deviations is not just noise

# Any motion is nearer to a hinge on a turning base than to a plain one, so it has to fit closely.
_BASE_TURN_PER_TILT = 20
_BASE_IMPROVEMENT = 5  # each simpler model has to tilt this many times as far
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
    mirror_image: AxisFit | None = None  # of a hinge between IMUs, if it fits as well
    rival_on_base: AxisFit | None = None  # of a heading, if a hinge on a turning base fits too
    is_upright_pair: bool = False  # a hinge between two sensors, with its axis near the vertical
    may_be_richer: bool = False  # it fits poorly, but the recording is too short to try another


def choose_model(recording: Recording, given: StreamSettings) -> Model:
    """Return the plain hinge's verdict, unless it fits poorly and a richer hinge fits well."""
    xyzw = with_short_rests(_without_wild_samples(recording), _rest_radius(recording.steps))
    fit = fit_axis(xyzw)
    plain = Model(kind_of_motion(fit, recording), fit, recording)
    # A given `base_axis` or `correct_heading`, or an encoder, has already shaped the recording.
    is_model_given = 'joint_axis' in kept_settings(given)
    if is_model_given:
        return plain
    if recording.is_short:
        return plain._replace(may_be_richer=_fits_poorly(plain))
    if recording.log.parents is not None:
        return _model_of_pair(plain, recording.log.parents)
    return _model_of_lone_sensor(plain, xyzw)


def _model_of_pair(plain: Model, parents: RotationLog) -> Model:
    between_imus = _hinge_between_imus(plain, parents) if _fits_poorly(plain) else None
    if between_imus is not None:
        return between_imus
    horizontal = horizontal_in_world(parents.excerpt(), plain.fit.axis_in_parent)
    is_upright = plain.kind == 'one axis' and horizontal < LEAST_HORIZONTAL
    return plain._replace(is_upright_pair=is_upright)


def _model_of_lone_sensor(plain: Model, xyzw: Floats) -> Model:
    if not (_fits_poorly(plain) and _may_have_turning_base(plain)):
        return plain
    on_base = _hinge_on_turning_base(plain, xyzw)
    if on_base is None:
        return plain
    # A vehicle that only pitches moves just as a boom that slews does. Vehicles are more common.
    is_vehicle = plain.kind == 'one axis' and plain.fit.is_heading
    return plain._replace(rival_on_base=on_base.fit) if is_vehicle else on_base


def kind_of_motion(fit: AxisFit, recording: Recording) -> MotionKind:
    """Tell from the best hinge whether a body rests, turns about one axis, or moves freely.

    A car that turns through 3 rad and tilts by 0.2 has one axis. A hand that turns through 1 rad
    and tilts by 0.4 is free.
    """
    steps = recording.steps
    if fit.spread <= _rest_radius(steps):
        return 'rest'

    tilt_is_noise = fit.largest_tilt <= _largest_noise(steps)
    is_likely_axis = fit.is_heading or recording.is_pair or fit.extent > _LONG_ARC
    turn_per_tilt = _TURN_PER_TILT if is_likely_axis else _TURN_PER_TILT_OF_ANY_AXIS
    turns_far_more_than_it_tilts = fit.usual_tilt < fit.extent / turn_per_tilt
    if tilt_is_noise or (turns_far_more_than_it_tilts and fit.usual_tilt < _MOST_HINGE_TILT):
        return 'one axis'
    return 'free'


def hinge_behind_flipped_poses(model: Model) -> Model | None:
    """Fit again without the samples far off the axis, and return the hinge if that shows one.

    Flipped poses that `max_step` lets through make a hinge look free.
    """
    fit = fit_axis(model.fit.near)
    if kind_of_motion(fit, model.recording) != 'one axis':
        return None
    return Model('one axis', fit, model.recording)


def _largest_noise(steps: Steps) -> float:
    return min(_NOISE_SIGMAS * steps.noise, _MOST_NOISE)


def _rest_radius(steps: Steps) -> float:
    """Return how far a body may seem to move while it rests."""
    return max(_largest_noise(steps), _NEGLIGIBLE_ANGLE)


def _without_wild_samples(recording: Recording) -> Floats:
    """Return the rotations to fit: an excerpt of those that the best jump guard accepts."""
    if not recording.steps.jumps:
        return recording.log.excerpt()
    # The guard trusts the first sample that it sees, so it starts with a good one.
    start = recording.steps.runs.good_start
    # Unlike a stream, a fit does not mind a long silence.
    xyzw = try_jump_guards(recording, recording.stamp_settings, start, recording.seconds).excerpt
    is_pose = xyzw[:3].any(axis=0)  # detectors send the identity while they see nothing
    return xyzw[:, is_pose] if is_pose.any() else xyzw


def _fits_poorly(plain: Model) -> bool:
    """Tell whether a moving body tilts off the plain hinge by more than its noise explains."""
    explained_tilt = max(_POOR_TILT_SIGMAS * plain.recording.steps.noise, _NEGLIGIBLE_ANGLE)
    return plain.kind != 'rest' and plain.fit.usual_tilt > explained_tilt


def _may_have_turning_base(plain: Model) -> bool:
    """Tell whether a base would matter. Near the vertical, its turn hides in the hinge's angle."""
    would_warn_of_tilt = plain.fit.largest_tilt > OffAxis.LIMIT
    is_near_vertical = plain.fit.horizontal_part < LEAST_HORIZONTAL
    return plain.kind == 'free' or would_warn_of_tilt or is_near_vertical


def _hinge_on_turning_base(plain: Model, xyzw: Floats) -> Model | None:
    """Return a hinge whose base turns about the vertical, if the motion shows one."""
    joints = without_turning_base(xyzw)
    if joints is None:
        return None
    fit = fit_axis(joints)
    fits_closely = fit.usual_tilt < min(fit.extent / _BASE_TURN_PER_TILT, _MOST_BASE_TILT)
    angles = TwoAngles(turns_between(joints, xyzw), joints)
    if not fits_closely or angles.cancel_each_other(xyzw):
        return None
    simpler_tilt = min(plain.fit.usual_tilt, angles.tilt_if_one_at_a_time())
    if fit.usual_tilt < simpler_tilt / _BASE_IMPROVEMENT:
        return Model('one axis', fit, plain.recording, has_turning_base=True)
    return None


def _hinge_between_imus(plain: Model, parents: RotationLog) -> Model | None:
    """Return a hinge between two sensors whose headings differ, if `correct_heading` shows one."""
    recording = plain.recording
    parent_xyzw = parents.excerpt()
    child_xyzw = _products(parent_xyzw, recording.log.excerpt())
    lag = _heading_lag(recording, child_xyzw)
    hinge, *mirrors = fit_between_imus(parent_xyzw, child_xyzw, lag)
    corrected, blind_samples = _with_corrected_heading(recording.log, parents, hinge)
    is_mostly_blind = blind_samples > recording.log.count / 2
    if is_mostly_blind:
        return None

    joints = corrected.excerpt()
    headings = turns_between(_products(parent_xyzw, joints), child_xyzw)
    if TwoAngles(headings, joints).cancel_each_other(parent_xyzw, child_xyzw):
        return None

    # The tilt is that of the real correction, and the axis is the one that the correction used.
    fit = fit_axis(joints)._replace(axis=hinge.axis, mounting_rpy=hinge.mounting_rpy)
    is_better = fit.usual_tilt < _HEADING_TILT_SHARE * plain.fit.usual_tilt
    if not is_better or kind_of_motion(fit, recording) != 'one axis':
        return None
    # Below a parent that never tilts, the mirror image gives the same angle with the other sign.
    has_mirror = mirrors and spread_of_vertical(parent_xyzw) > _rest_radius(recording.steps)
    return Model(
        'one axis',
        fit,
        recording.with_log(corrected),
        corrects_heading=True,
        mirror_image=mirrors[0] if has_mirror else None,
    )


def _heading_lag(recording: Recording, excerpt: Floats) -> int:
    """Return the number of an excerpt's samples in which two headings hardly drift apart."""
    lag = round(_HEADING_LAG / recording.steps.period / recording.log.excerpt_stride)
    quarter_of_excerpt = excerpt.shape[1] // 4
    return min(lag, quarter_of_excerpt)


def _products(first: Floats, second: Floats) -> Floats:
    return np.array(multiply(list(first), list(second)))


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
