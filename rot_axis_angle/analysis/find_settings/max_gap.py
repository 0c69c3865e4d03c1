"""Chooses `max_gap` from the gaps that a trial without it has reported."""

from itertools import takewhile

from ...tracking.gap import Gap
from .steps import rounded_up
from .trial import Trial

_LONGEST_GAP = 10.0  # seconds
_GAP_MARGIN = 1.2  # times the longest gap that is covered
_GAP_DECIMALS = 4  # of a limit that has to stay just below a gap
_GAP_RESOLUTION = 1e-4  # seconds, the last of those decimals
_SHARE_OF_STRETCH = 0.8  # of the longest time with no gap; a longer gap is judged as this long


def choose_max_gap(trial: Trial) -> float:
    """Return a `max_gap` for the gaps whose turns a trial left uncertain, or 0 for none.

    It covers the gaps from the shortest on, and stops short of the first whose turns cannot be
    counted. Gaps of 1 s and 2 s give 2.5. If the second cannot be counted, they give 1.3.
    """
    gaps = sorted(trial.report.uncertain_turns.gaps, key=lambda gap: gap.seconds)
    covered = list(takewhile(lambda gap: _can_count_turns(gap, trial), gaps))
    # A table that turns, rests, and publishes only while it turns may fit whole turns by chance.
    if all(gap.may_be_stop for gap in covered):
        return 0.0
    max_gap = rounded_up(_GAP_MARGIN * covered[-1].seconds)
    if len(covered) == len(gaps):
        return max_gap
    just_below_next = round(gaps[len(covered)].seconds - _GAP_RESOLUTION, _GAP_DECIMALS)
    return min(max_gap, just_below_next)


def _can_count_turns(gap: Gap, trial: Trial) -> bool:
    """Tell whether the speed around a gap confirms its turns.

    A joint that swings can confirm them by chance. So the body must also have been seen to turn as
    far, with no gap, as its highest speed would take it in this one.
    """
    seconds = min(gap.seconds, _SHARE_OF_STRETCH * trial.stretches.most_seconds)
    may_swing = trial.report.uncertain_turns.fastest * seconds > trial.stretches.most_radians
    return gap.max_gap_would_help and not may_swing and gap.seconds <= _LONGEST_GAP
