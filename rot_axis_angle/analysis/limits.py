"""Chooses the limits that keep wild samples out of a stream, and the gaps that it may bridge.

`max_off_axis`, `max_step` and `jump_samples` are chosen by trials: of a few candidates, the one
with the lowest `Trial.cost` is kept, and on a tie the earlier one. `max_gap` is read from the gaps
that the winning trial reports.
"""

from dataclasses import replace

from ..tracking.advisors import OffAxis
from ..tracking.gap import Gap
from ..tracking.options import DEFAULT_JUMP_SAMPLES
from .axis_fit import AxisFit
from .choices import Settings
from .recording import Recording
from .steps import Steps, two_digits
from .trial import Trial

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

    fits_well = fit.usual_tilt < OffAxis.LIMIT
    if steps.jumps and (may_tilt or fits_well):
        tight = max(_TIGHT_MARGIN * fit.usual_tilt, _TIGHTEST_OFF_AXIS)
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
    """Tell whether the speed around a gap confirms its turns.

    A joint that swings can confirm them by chance. So the body must also have been seen to turn as
    far, with no gap, as its highest speed would take it in this one.
    """
    seconds = min(gap.seconds, _SHARE_OF_STRETCH * trial.stretches.most_seconds)
    may_swing = trial.stream.uncertain_turns.fastest * seconds > trial.stretches.most_radians
    return gap.max_gap_would_help and not may_swing and gap.seconds <= _LONGEST_GAP


def _rounded_up(limit: float) -> float:
    """Round to two digits, after adding the 5% that such rounding can take away."""
    return two_digits(1.05 * limit)
