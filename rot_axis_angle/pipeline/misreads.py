"""Keeps an encoder's single misread values out of a stream's memory.

An encoder gives 25.20, 25.25, 0, 25.35. When the 0 comes, it may be a wrap, a real move or a
misread, and the output cannot wait. So its output comes from a copy of the memory, and the value is
held back. The 25.35 then goes on from the 25.25, which shows that the 0 was misread. It is dropped,
and the memory is as though that sample had been lost.
"""

from contextlib import suppress
from math import remainder, tau
from typing import Literal, NamedTuple

from ..core.errors import InvalidRotation
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.advice import Advice, SettingNames
from ..tracking.clock import SAME_READ, Timing
from ..tracking.jump_guard import JumpGuard
from ..tracking.jumps import PLAUSIBLE_SPEED
from ..tracking.turns import NEARLY_HALF_A_TURN, UncertainTurns
from .encoder import SIMILAR_STEP, Encoder, shows_turns
from .motion_tracker import MotionTracker
from .samples import TrackedSample

_Verdict = Literal['good', 'misread', 'wait']


class Misreads(Advice):
    """Counts the values that were dropped."""

    def text(self, names: SettingNames) -> str:
        return (
            f'misread values: {self.count}; each made an output wrong, but the later ones are '
            f'right; check the encoder, or refuse most such values with {names.spell("max_step")}'
        )

    def diagnostics(self) -> dict[str, str]:
        return {'misread values': str(self.count)}


class _Reading(NamedTuple):
    value: float
    timing: Timing
    rotation: StampedRotation


class EncoderTracker:
    """Takes the place of a `MotionTracker` for an encoder, and gives that only the good values."""

    def __init__(
        self,
        settings: StreamSettings,
        first: StampedRotation,
        uncertain: UncertainTurns,
        misreads: Misreads,
    ) -> None:
        self.first = first
        self.size = 0.0  # as in MotionTracker
        self._settings = settings
        self._uncertain = uncertain
        self._misreads = misreads
        self._motion: MotionTracker | None = None  # the first good value creates it
        self._held: list[_Reading] = []  # at most two wait for a verdict

    def configure(self, settings: StreamSettings) -> None:
        if settings == self._settings:
            return
        self._trust_held()
        self._settings = settings
        if self._motion is not None:
            self._motion.configure(settings)

    def track(
        self, rotation: StampedRotation, timing: Timing, guard: JumpGuard | None = None
    ) -> TrackedSample:
        """Convert the next value. Raise InvalidRotation for a jump."""
        assert rotation.angle is not None
        if guard is not None:
            rotation.is_jump = guard.check(rotation.quaternion_xyzw, timing.kind)
        held = self._held
        held.append(_Reading(rotation.angle, timing, rotation))

        while (verdict := self._judge_oldest()) != 'wait':
            oldest = held.pop(0)
            if verdict == 'misread':
                self._misreads.count += 1
                held[0] = held[0]._replace(timing=_joined(oldest.timing, held[0].timing))
            elif held:
                self._remember_late(oldest)
            else:
                return self._convert(self._memory(oldest), oldest)
        if guard is not None:
            guard.doubt_latest()
        return self._convert_on_a_copy()

    def flush(self) -> None:
        """Judge the latest gap now, because no more samples may come."""
        self._trust_held()
        if self._motion is not None:
            self._motion.flush()

    def _judge_oldest(self) -> _Verdict:
        oldest, *later = self._held
        if self._motion is None:
            return _judge_by_later_values(Encoder(), oldest, later)
        encoder = self._motion.encoder
        had_odd_stamp = bool(later) and later[0].timing.kind == 'return'
        if oldest.timing.kind == 'gap' and not had_odd_stamp:
            return _judge_by_later_values(encoder, oldest, later)
        return _judge_by_neighbours(encoder, oldest, later)

    def _memory(self, reading: _Reading) -> MotionTracker:
        """Return the memory. If there is none yet, it begins with this reading."""
        if self._motion is None:
            self._motion = MotionTracker(self._settings, reading.rotation, self._uncertain)
        return self._motion

    def _convert(self, motion: MotionTracker, reading: _Reading) -> TrackedSample:
        sample = motion.track(reading.rotation, reading.timing)
        self.size = motion.size
        return sample

    def _remember_late(self, reading: _Reading) -> None:
        """Put a held reading into the memory. It has had its output, or its refusal."""
        with suppress(InvalidRotation):
            self._memory(reading).track(reading.rotation, reading.timing)

    def _trust_held(self) -> None:
        while self._held:
            self._remember_late(self._held.pop(0))

    def _convert_on_a_copy(self) -> TrackedSample:
        """Return the newest reading's result if all the held ones are good."""
        unheard_doubts = UncertainTurns()  # the real memory reports them, if they hold
        if self._motion is None:
            motion = MotionTracker(self._settings, self._held[0].rotation, unheard_doubts)
        else:
            motion = self._motion.copy(unheard_doubts)
        samples = [self._convert(motion, reading) for reading in self._held]
        return samples[-1]


def _judge_by_neighbours(encoder: Encoder, reading: _Reading, later: list[_Reading]) -> _Verdict:
    """A value is misread if the way through it to the next value is an implausible detour."""
    if not encoder.is_surprised_by(reading.value, reading.timing):
        return 'good'
    if not later:
        return 'wait'

    following = later[0]
    both_intervals = _joined(reading.timing, following.timing)
    at_reading = encoder.after(reading.value, reading.timing)
    with_reading = at_reading.after(following.value, following.timing)
    without_reading = encoder.after(following.value, both_intervals)

    long_way = at_reading.distance_from(encoder) + with_reading.distance_from(at_reading)
    direct_way = without_reading.distance_from(encoder)
    seconds = max(reading.timing.seconds, reading.timing.period)
    plausible_detour = SIMILAR_STEP + PLAUSIBLE_SPEED * seconds
    return 'misread' if long_way - direct_way > plausible_detour else 'good'


def _judge_by_later_values(encoder: Encoder, reading: _Reading, later: list[_Reading]) -> _Verdict:
    """Judge a stream's first value, or the first after a gap, which no earlier value predicts.

    It is misread if the step from it is unlike the next step, as in 4095, 25.30, 25.35.
    """
    if any(each.timing.kind == 'gap' for each in later):
        return 'good'
    if not later:
        return 'wait'
    second = later[0]
    first_step = second.value - reading.value
    if abs(first_step) <= NEARLY_HALF_A_TURN:  # even if it is misread, it costs no turn
        return 'good'
    if len(later) == 1:
        return 'wait'

    second_step = later[1].value - second.value
    if abs(second_step) > abs(first_step) / 2:  # the body is fast, or the second value is misread
        return 'good'
    counts_turns = encoder.counts_turns or shows_turns(reading.value) or shows_turns(second.value)
    miss_as_a_wrap = abs(remainder(first_step - second_step, tau))
    if encoder.has_wrapped or not counts_turns:
        is_wrap = miss_as_a_wrap < SIMILAR_STEP
    else:  # a first wrap just here is unlikely, so it has to fit closely
        is_wrap = miss_as_a_wrap < abs(second_step) / 2 and first_step * second_step < 0
    return 'good' if is_wrap else 'misread'


def _joined(first: Timing, second: Timing) -> Timing:
    """Return the interval across a dropped sample, from the intervals before and after it."""
    has_gap = 'gap' in (first.kind, second.kind)
    # An interval within a read adds next to nothing. A jump of the clock has to be passed on.
    if second.kind in SAME_READ or first.kind == 'return':
        kind = first.kind
    elif first.kind in SAME_READ or second.kind == 'step back':
        kind = second.kind
    elif has_gap and second.kind != 'return':  # a return cancels the gap before it
        kind = 'gap'
    else:
        kind = 'drop'
    return Timing(kind, first.seconds + second.seconds, second.period)
