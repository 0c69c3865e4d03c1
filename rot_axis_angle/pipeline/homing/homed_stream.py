"""Applies `require_homing`: a stream gives results only while its whole turns are known."""

from ...core.errors import InvalidRotation
from ...tracking.clock import Timing
from ..samples import TrackedSample
from ..stream import Stream

_CAUSE = 'not homed'
_UNKNOWN = 'the whole turns are not known; publish the true angle on ~/home'
_STILL_OPEN = 'the next samples have to show whether whole turns were missed'


class HomedStream(Stream):
    """Refuses a result after the memory and the report have seen it, so they follow the body."""

    _reversals = 0  # that the report had counted before this sample

    def _give_out(self, sample: TrackedSample, timing: Timing, arrival_ns: int | None) -> None:
        self._check_direction()
        if self.report.uncertain_turns.trust != 'homed':
            self._withhold(_UNKNOWN)
        elif self.memory.has_open_turns:
            self._withhold(_STILL_OPEN)
        else:
            super()._give_out(sample, timing, arrival_ns)

    def _check_direction(self) -> None:
        """An angle that may run backwards has no reliable turns either."""
        reversals = self.report.reversals
        if reversals > self._reversals:
            self.report.uncertain_turns.report_lost_count('reversed')
        self._reversals = reversals

    def _withhold(self, reason: str) -> None:
        self.report.converted -= 1  # the report has counted it as a result
        self.refuse(InvalidRotation(_CAUSE, reason))
        for follower in self.followers:
            follower.lose()
