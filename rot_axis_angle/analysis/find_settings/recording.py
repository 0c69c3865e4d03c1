"""A recording as the analysis sees it: its rotations, which times to trust, and its steps."""

from itertools import chain, pairwise, starmap
from operator import lt
from typing import NamedTuple

from ...inputs.stamps import StuckStamps
from ...settings.table import StreamSettings
from ...tracking.clock import Clock
from ..rotation_log import RotationLog
from .choices import Settings
from .steps import Steps, measure_steps

# A recording with fewer samples or seconds shows too little of a machine for a close fit.
_FEWEST_SAMPLES = 200
_FEWEST_SECONDS = 6.0


class Recording(NamedTuple):
    """The rotations of one stream, with what has been measured on them."""

    log: RotationLog
    restamp: bool  # the stamps are unusable, so the times of arrival count
    steps: Steps
    is_pair: bool  # the rotations are those of one sensor relative to another

    @property
    def stamp_settings(self) -> Settings:
        """What every trial needs to see the same times."""
        return {'restamp': True} if self.restamp else {}

    @property
    def seconds(self) -> float:
        """How long the body was seen, without the gaps."""
        return self.log.count * self.steps.period

    @property
    def is_short(self) -> bool:
        is_brief = self.log.has_times and self.seconds < _FEWEST_SECONDS
        return is_brief or self.log.count < _FEWEST_SAMPLES

    def with_log(self, log: RotationLog) -> 'Recording':
        """Measure other rotations that have the same times."""
        return Recording(log, self.restamp, measure_steps(log, self.restamp), self.is_pair)


def measure_recording(log: RotationLog) -> Recording:
    """Decide whether to trust the stamps, and measure the steps."""
    restamp = _has_bad_stamps(log)
    return Recording(log, restamp, measure_steps(log, restamp), log.parents is not None)


def _has_bad_stamps(log: RotationLog) -> bool:
    """Tell whether most stamps stand still, or the stamps rewind or keep jumping."""
    if _stamps_only_advance(log):  # this is much faster to see
        return False
    stuck = StuckStamps()
    clock = Clock(StreamSettings('').rewind_reset)
    for block in log.blocks():
        for stamp_ns in block.stamps_ns():
            stuck.observe(stamp_ns)
            clock.tick(stamp_ns)
    mostly_stuck = stuck.count > log.count / 2
    return mostly_stuck or clock.keeps_jumping or clock.rewinds > 0


def _stamps_only_advance(log: RotationLog) -> bool:
    stamps_ns = chain.from_iterable(block.stamps_ns() for block in log.blocks())
    return all(starmap(lt, pairwise(stamps_ns)))
