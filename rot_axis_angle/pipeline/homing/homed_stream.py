"""Applies `require_homing`: a stream gives results only while its whole turns are known."""

from math import inf

from ...core.errors import InvalidRotation
from ...inputs.interface import EncoderReading
from ...tracking.clock import Timing
from ...tracking.turns import NEARLY_HALF_A_TURN
from ..samples import TrackedSample
from ..stream import Stream

_CAUSE = 'not homed'
_UNKNOWN = 'the whole turns are not known; publish the true angle on ~/home'
_STILL_OPEN = 'the next samples have to show whether whole turns were missed'


class HomedStream(Stream):
    """Refuses a result after the memory and the report have seen it, so they follow the body."""

    _reversals = 0  # that the report had counted before this sample
    _last_step = 0.0  # of an encoder
    _has_odd_value = False  # an encoder's value has jumped, and may still prove misread

    def _give_out(self, sample: TrackedSample, timing: Timing, arrival_ns: int | None) -> None:
        self._check_direction()
        if sample.source.reading is not None:
            self._check_value(sample.source.reading)
        if self.report.uncertain_turns.trust != 'homed':
            self._withhold(_UNKNOWN)
        elif self._has_odd_value or self.memory.has_open_turns:
            self._withhold(_STILL_OPEN)
        else:
            super()._give_out(sample, timing, arrival_ns)

    def _check_direction(self) -> None:
        """An angle that may run backwards has no reliable turns either."""
        reversals = self.report.reversals
        if reversals > self._reversals:
            self.report.uncertain_turns.report_lost_count('reversed')
        self._reversals = reversals

    def _check_value(self, reading: EncoderReading) -> None:
        is_jump = abs(reading.step - self._last_step) > NEARLY_HALF_A_TURN
        self._last_step = reading.step
        is_odd = self._has_odd_value or is_jump or bool(reading.doubt)
        if is_odd and reading.follows_misread and reading.span < inf:
            self.report.uncertain_turns.report_lost_count('misread wrap')
        self._has_odd_value = is_odd and reading.is_suspect

    def _withhold(self, reason: str) -> None:
        self.report.converted -= 1  # the report has counted it as a result
        self.refuse(InvalidRotation(_CAUSE, reason))
        for follower in self.followers:
            follower.lose()
