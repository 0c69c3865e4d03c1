"""Watches a live encoder for values that nobody should home on or act on yet."""

from math import inf

from ...inputs.interface import EncoderReading
from ...tracking.gap import SMALLEST_MOVE
from ...tracking.turns import NEARLY_HALF_A_TURN


class OddValues:
    """Follows each jump of the value until the encoder has judged it."""

    def __init__(self) -> None:
        self.is_open = False  # the value has jumped, and may still prove misread
        self._last_step = 0.0
        self._has_jumped_to_zero = False

    def observe(self, reading: EncoderReading) -> str:
        """Take the next reading. Return why homed turns are now lost, as a phrase's key, or ''."""
        is_jump = abs(reading.step - self._last_step) > NEARLY_HALF_A_TURN
        self._last_step = reading.step
        if is_jump and not self.is_open:
            self._has_jumped_to_zero = abs(reading.angle) < SMALLEST_MOVE
        was_odd = self.is_open or is_jump or bool(reading.doubt)
        self.is_open = was_odd and reading.is_suspect
        if not was_odd or self.is_open:
            return ''
        has_jumped_to_zero = self._has_jumped_to_zero
        self._has_jumped_to_zero = False
        if reading.follows_misread:
            return 'misread wrap' if reading.span < inf else ''
        return 'encoder at zero' if has_jumped_to_zero and reading.counts_turns else ''
