"""Gives an output angle the whole turns of its encoder, and those of the wraps that gaps hide."""

from math import inf, tau

from ...inputs.interface import EncoderReading
from ...tracking.clock import Timing
from ...tracking.turns import TurnCounter, UncertainTurns


class EncoderTurns:
    """Keeps the output at a constant offset from the encoder's angle.

    An encoder with no range shows every turn, even after a gap. Any other may wrap unseen in one.
    A `TurnCounter` then counts those wraps, as it counts the turns of a rotation.
    """

    def __init__(self, offset: float, max_gap: float, uncertain: UncertainTurns) -> None:
        self.max_gap = max_gap
        self._offset = offset
        self._uncertain = uncertain
        self._span = inf  # of the range whose hidden wraps are counted
        self._counter: TurnCounter | None = None
        self._hidden_wraps = 0
        self._skipped: Timing | None = None  # the time of the latest values outside that range
        self._open_doubt = ''  # of a suspect reading

    @property
    def has_open_turns(self) -> bool:
        return self._counter is not None and self._counter.has_open_turns

    def missing_turns(self, angle: float, reading: EncoderReading, timing: Timing) -> int:
        """Take the next output and its reading, and return the turns to add to the output."""
        # A suspect value may only seem to leave the range, so it ends no count.
        if reading.span != self._span and (self._counter is None or not reading.is_suspect):
            self._begin_range(reading.span)
        self._open_doubt = reading.doubt
        if reading.doubt and not reading.is_suspect:
            self._report_doubt()
        target = reading.angle + self._offset
        if self._counter is not None:
            if self._skipped is not None:
                timing = _joined(self._skipped, timing)
            if reading.span == self._span:
                self._skipped = None
                target += self._count_hidden_wraps(self._counter, reading, timing) * self._span
            else:
                self._skipped = timing
        return round((target - angle) / tau)

    def flush(self) -> None:
        """Give the warnings that are due, because no more samples may come."""
        self._report_doubt()
        if self._counter is not None:
            self._counter.flush()

    def _report_doubt(self) -> None:
        if self._open_doubt:
            self._uncertain.report(self._open_doubt)
            self._open_doubt = ''

    def _begin_range(self, span: float) -> None:
        self._span = span
        self._hidden_wraps = 0
        self._skipped = None
        if span < inf:
            self._counter = self._new_counter()
        else:  # the wraps are gone, and any doubt about them
            self._counter = None
            self._uncertain.withdraw()

    def _new_counter(self) -> TurnCounter:
        return TurnCounter(self.max_gap, self._uncertain, radians_per_turn=self._span)

    def _count_hidden_wraps(
        self, counter: TurnCounter, reading: EncoderReading, timing: Timing
    ) -> int:
        """Return all the hidden wraps so far."""
        if reading.follows_misread and not counter.has_open_gap:  # they have bent its line
            self._counter = counter = self._new_counter()
        # The encoder judges a suspect step itself.
        is_exact = reading.counts_turns or reading.is_suspect or reading.follows_misread
        counter.max_gap = self.max_gap
        angle = reading.angle + self._hidden_wraps * self._span
        self._hidden_wraps += counter.hidden_turns(angle, timing, is_exact)
        return self._hidden_wraps


def _joined(first: Timing, second: Timing) -> Timing:
    """Return the interval across a value that is left out. It keeps a gap, unless that is void."""
    has_gap = first.kind == 'gap' and second.kind != 'return'
    return Timing('gap' if has_gap else second.kind, first.seconds + second.seconds, second.period)
