"""Chooses `max_step` and `jump_samples`, which keep wild samples out of any stream.

Of a few candidates, the one with the lowest `Trial.cost` is kept.
"""

from dataclasses import replace

from ...tracking.options import DEFAULT_JUMP_SAMPLES
from .choices import Settings
from .recording import Recording
from .steps import largest_ordinary_step, two_digits
from .trial import Trial

_TIGHT_ROOM_FOR_SPEED = 4  # times the fastest smooth step: twice the speed, and a lost sample
_PAIR_MARGIN = 2  # times the largest smooth step that either of two sensors can have made
# test_long_flip_in_a_short_recording_is_refused_with_room_for_a_longer_one fails if this is halved.
_RUN_MARGIN = 1.5  # the next run of wild samples may be this many times as long
# Seconds for which a limit may refuse every sample with no `confirm`. A wild pose starts the
# guard's count again, so box_estimates.txt was silenced for 75 s with 35 s of `jump_samples`.
LONGEST_SILENCE = 2.0
# A run that holds over a fifth of the recording is not wild, unless it is very short.
_RECORDING_PER_WILD_RUN = 5
_SHORT_RUN = 16  # samples


def try_jump_guards(
    recording: Recording, settings: Settings, start: int = 0, most_seconds: float = LONGEST_SILENCE
) -> Trial:
    """Try some settings with and without `max_step`, and return the best trial.

    The order is: no `max_step`; the one that the steps suggest; and then, while the best trial
    still has jumps, that one with ever more `jump_samples`, which cover at most `most_seconds`.
    Samples before `start` are left out.
    """
    log = recording.log
    best = Trial(log, settings, start)
    if not recording.steps.jumps:
        return best

    guarded = {**settings, 'max_step': recording.steps.max_step}
    samples = log.count - start
    best = _better_trial(best, Trial(log, guarded, start), samples)
    for jump_samples in _jump_samples_candidates(recording, most_seconds):
        if not best.has_jumps:
            break
        trial = Trial(log, {**guarded, 'jump_samples': jump_samples}, start)
        best = _better_trial(best, trial, samples)
    return best


def _jump_samples_candidates(recording: Recording, most_seconds: float) -> list[int]:
    """Return rising values above the default, each enough to refuse runs of one recorded length."""
    runs = recording.steps.runs
    longest_wild_run = max(recording.log.count // _RECORDING_PER_WILD_RUN, _SHORT_RUN)
    most_jump_samples = round(most_seconds / recording.steps.period)
    candidates = {
        min(max(bound, round(_RUN_MARGIN * length) + 1), most_jump_samples)
        for bound, length in runs.lengths.items()
        if DEFAULT_JUMP_SAMPLES < bound <= min(runs.longest, longest_wild_run)
    }
    return sorted(each for each in candidates if each > DEFAULT_JUMP_SAMPLES)


def _better_trial(best: Trial, stricter: Trial, samples: int) -> Trial:
    """Prefer a stricter guard if it costs less, and still accepts over a third of the samples.

    It also wins a tie if there are wild samples: the next ones may pass `max_off_axis`.
    """
    accepts_enough = stricter.report.converted > samples / 3
    wins_tie = stricter.cost == best.cost and bool(best.report.refused) and not best.has_jumps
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
