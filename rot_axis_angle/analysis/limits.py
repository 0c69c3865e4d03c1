"""Chooses the limits that keep wild samples out of a stream.

`max_off_axis`, `max_step` and `jump_samples` are chosen by trials: of a few candidates, the one
with the lowest `Trial.cost` is kept. A tight limit always looks good on the recording that it came
from, so each candidate leaves room for a brisker run.
"""

import math
from dataclasses import replace

import numpy as np

from ..tracking.advisors import OffAxis
from ..tracking.options import DEFAULT_JUMP_SAMPLES
from .axis_fit import AxisFit
from .choices import Settings
from .recording import Recording
from .steps import SHARE_OF_WILD, largest_ordinary_step, rounded_up, two_digits
from .trial import Trial

BRISKER = 2  # the next run may be this many times as fast, and tilt this many times as far

# max_off_axis, in radians.
_NOTABLE_TILT = 0.9 * OffAxis.LIMIT  # with no limit, a stream that tilts a little more would warn
_GENEROUS_OFF_AXIS = 1.5  # nearly on its side
_LOOSEST_OFF_AXIS = 2.0  # further off the axis than this, the angle about it means little
_TIGHT_MARGIN = 2  # times the usual tilt
_TIGHTEST_OFF_AXIS = 0.1

# max_step and jump_samples.
_TIGHT_ROOM_FOR_SPEED = 4  # times the fastest smooth step: twice the speed, and a lost sample
_PAIR_MARGIN = 2  # times the largest smooth step that either of two sensors can have made
_RUN_MARGIN = 1.5  # the next run of wild samples may be this many times as long
_MOST_JUMP_SAMPLES = 2048
# A run that holds over a fifth of the recording is not wild, unless it is very short.
_RECORDING_PER_WILD_RUN = 5
_SHORT_RUN = 16  # samples


def try_hinge_limits(recording: Recording, hinge: Settings, fit: AxisFit, may_tilt: bool) -> Trial:
    """Try a hinge's settings with the limits that its recording suggests, and return the best.

    Any `max_off_axis` ends the stream's warning about tilt. So unless the body `may_tilt`, none is
    tried that would hide a bad fit.
    """
    allowance = _allowance_for_tilt(fit) if may_tilt else {}
    guarded = try_jump_guards(recording, {**hinge, **allowance})
    fits_well = fit.usual_tilt < OffAxis.LIMIT
    if not recording.steps.jumps or not (may_tilt or fits_well):
        return guarded

    is_on_base = 'base_axis' in hinge
    drops_guard = may_tilt and not fit.is_heading and _outruns_guard(recording, guarded)
    # The limit has to be tight wherever `max_step` does little to help it.
    least_room = _TIGHTEST_OFF_AXIS if is_on_base or drops_guard else OffAxis.LIMIT
    needed_room = max(BRISKER * _TIGHT_MARGIN * fit.usual_tilt, least_room)
    max_off_axis = _limit_against_wild_tilts(recording, fit, needed_room, is_on_base)
    limit = {'max_off_axis': max_off_axis}
    both = Trial(recording.log, {**guarded.settings, **limit})
    limited = try_jump_guards(recording, {**hinge, **limit})

    # On a tie, the earliest is kept. Each limit stops wild samples that the other lets through.
    is_pair = recording.is_pair  # its next headings may differ more, which looks like a tilt
    if is_pair or max_off_axis < needed_room or not both.stream.refused['off axis']:
        trials = [guarded, both, limited]
    elif drops_guard:
        trials = [Trial(recording.log, {**hinge, **limit}), both, guarded, limited]
    else:
        trials = [both, guarded, limited]
    return min(trials, key=lambda trial: trial.cost)


def _outruns_guard(recording: Recording, guarded: Trial) -> bool:
    """Tell whether a brisker body may move by `max_step` during one run of wild samples.

    The guard would then refuse the good samples after that run too.
    """
    steps = recording.steps
    return BRISKER * steps.fastest * guarded.stream.settings.jump_samples > steps.max_step


def _allowance_for_tilt(fit: AxisFit) -> Settings:
    """Return a generous `max_off_axis` if the body tilts so far that a stream might warn of it."""
    if fit.largest_tilt <= _NOTABLE_TILT:
        return {}
    generous = max(BRISKER * fit.largest_tilt, _GENEROUS_OFF_AXIS)
    return {'max_off_axis': two_digits(min(generous, _LOOSEST_OFF_AXIS))}


def _limit_against_wild_tilts(
    recording: Recording, fit: AxisFit, needed_room: float, is_on_base: bool
) -> float:
    """Return a `max_off_axis` with the room that is needed, as far as the wild tilts leave it."""
    if is_on_base:  # the recorded rotations hold its turn, so they do not show the hinge's tilts
        return rounded_up(needed_room)
    room = _GENEROUS_OFF_AXIS if fit.is_heading else needed_room  # the next slope may be steeper
    below_wild = SHARE_OF_WILD * _smallest_wild_tilt(recording, fit)
    tight = max(_TIGHT_MARGIN * fit.usual_tilt, _TIGHTEST_OFF_AXIS)
    return rounded_up(max(tight, min(room, below_wild)))


def _smallest_wild_tilt(recording: Recording, fit: AxisFit) -> float:
    """Return the smallest tilt that the body reaches by a jump, or infinity if there is none."""
    smallest = math.inf
    for block in recording.log.blocks():
        tilts = fit.tilts_of(block.xyzw)
        is_jump = np.abs(np.diff(tilts)) > largest_ordinary_step(recording.steps)
        wild_tilts = np.maximum(tilts[:-1], tilts[1:])[is_jump]
        smallest = min(smallest, wild_tilts.min(initial=math.inf))
    return smallest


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
    return [
        max(bound, round(_RUN_MARGIN * length) + 1)
        for bound, length in sorted(runs.lengths.items())
        if DEFAULT_JUMP_SAMPLES < bound <= most
    ]


def _better_trial(best: Trial, stricter: Trial, samples: int) -> Trial:
    """Prefer a stricter guard if it costs less, and still accepts over a third of the samples.

    It also wins a tie if there are wild samples: the next ones may pass `max_off_axis`.
    """
    accepts_enough = stricter.stream.converted > samples / 3
    wins_tie = stricter.cost == best.cost and bool(best.stream.refused) and not best.has_jumps
    if (stricter.cost < best.cost or wins_tie) and accepts_enough:
        return stricter
    return best


def with_tight_max_step(recording: Recording) -> Recording:
    """Lower the `max_step` that is tried on a turning base.

    It applies once the base's turn is taken out, and that may leave any part of a jump.
    """
    steps = recording.steps
    tight = two_digits(max(_TIGHT_ROOM_FOR_SPEED * steps.fastest, largest_ordinary_step(steps)))
    return recording._replace(steps=replace(steps, max_step=min(steps.max_step, tight)))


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
