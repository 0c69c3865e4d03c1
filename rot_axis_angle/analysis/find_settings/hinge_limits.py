"""Chooses a hinge's `max_off_axis`, together with its `max_step` and `jump_samples`.

Of a few candidates, the one with the lowest `Trial.cost` is kept. A tight limit always looks good
on the recording that it came from, so each candidate leaves room for a brisker run.
"""

import math

import numpy as np

from ...tracking.advisors import OffAxis
from .axis_fit import AxisFit
from .choices import Settings
from .jump_limits import try_jump_guards
from .recording import Recording
from .steps import SHARE_OF_WILD, largest_ordinary_step, rounded_up, two_digits
from .trial import Trial

# test_max_step_with_no_room_for_a_brisker_run fails if this is halved.
BRISKER = 2  # the next run may be this many times as fast, and tilt this many times as far

# In radians, but for the margin.
_NOTABLE_TILT = 0.9 * OffAxis.LIMIT  # with no limit, a stream that tilts a little more would warn
_GENEROUS_OFF_AXIS = 1.5  # nearly on its side
_LOOSEST_OFF_AXIS = 2.0  # further off the axis than this, the angle about it means little
_TIGHT_MARGIN = 2  # times the usual tilt
_TIGHTEST_OFF_AXIS = 0.1


def try_hinge_limits(recording: Recording, hinge: Settings, fit: AxisFit, may_tilt: bool) -> Trial:
    """Try a hinge's settings with the limits that its recording suggests, and return the best.

    Any `max_off_axis` ends the stream's warning about tilt. So unless the body `may_tilt`, none is
    tried that would hide a bad fit. A short recording gets no tight one.
    """
    allowance = _allowance_for_tilt(fit) if may_tilt else {}
    step_only = try_jump_guards(recording, {**hinge, **allowance})
    fits_well = fit.usual_tilt < OffAxis.LIMIT
    if recording.is_short or not recording.steps.jumps or not (may_tilt or fits_well):
        return step_only

    is_on_base = 'base_axis' in hinge
    drops_guard = may_tilt and not fit.is_heading and _outruns_guard(recording, step_only)
    # The limit has to be tight wherever `max_step` does little to help it.
    least_room = _TIGHTEST_OFF_AXIS if is_on_base or drops_guard else OffAxis.LIMIT
    needed_room = max(BRISKER * _TIGHT_MARGIN * fit.usual_tilt, least_room)
    max_off_axis = _limit_against_wild_tilts(recording, fit, needed_room, is_on_base)
    limit = {'max_off_axis': max_off_axis}
    both_limits = Trial(recording.log, {**step_only.settings, **limit})
    tilt_first = try_jump_guards(recording, {**hinge, **limit})

    # On a tie, the earliest is kept. Each limit stops wild samples that the other lets through.
    is_pair = recording.is_pair  # its next headings may differ more, which looks like a tilt
    if is_pair or max_off_axis < needed_room or not both_limits.report.refused['off axis']:
        trials = [step_only, both_limits, tilt_first]
    elif drops_guard:
        trials = [Trial(recording.log, {**hinge, **limit}), both_limits, step_only, tilt_first]
    else:
        trials = [both_limits, step_only, tilt_first]
    return min(trials, key=lambda trial: trial.cost)


def _outruns_guard(recording: Recording, step_only: Trial) -> bool:
    """Tell whether a brisker body may move by `max_step` during one run of wild samples.

    The guard would then refuse the good samples after that run too.
    """
    steps = recording.steps
    return BRISKER * steps.fastest * step_only.stream.settings.jump_samples > steps.max_step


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
