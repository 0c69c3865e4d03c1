"""One stream: takes each rotation of an input through its steps, and counts the outcomes."""

from collections import Counter
from contextlib import suppress
from math import pi

from ..core.errors import InvalidRotation
from ..inputs.interface import RotationInput, StampedRotation
from ..settings.table import StreamSettings
from ..tracking.advisors import DoubtfulPassages, OffAxis, Reversals, advisors_for
from ..tracking.clock import Clock, Timing
from ..tracking.euler import GimbalLock
from ..tracking.findings import (
    Facts,
    Finding,
    Watcher,
    findings_of,
    refusal_findings,
)
from ..tracking.jumps import Jumps
from ..tracking.turns import UncertainTurns
from .motion_tracker import MotionTracker
from .rewind import DiscardedTurns, PendingRewind
from .samples import Outcome, TrackedSample
from .sensor import Screen
from .slow_time import CrowdedStamps, StuckArrivals
from .sources import Source
from .wording import off_axis_cause

# An input counts as repaired if its error is more than single precision explains.
_REPAIRED_ERROR = 1e-6


class Stream:
    """Converts the rotations of one input. The node, the bag commands and the library all use it.

    `add` takes a rotation. The clock judges its stamp, the `MotionTracker` converts it, and the
    advisors watch the result. The result, or the refusal, is appended to `outcomes`, which the
    caller empties.

    With `relative_to`, a rotation first waits in `Pairing` for the parent's at the same time. So
    one message may give any number of outcomes, also in the streams of `children`.
    """

    def __init__(
        self, settings: StreamSettings, rotation_input: RotationInput, source: Source
    ) -> None:
        self.source = source
        source.sink = self
        self.input = rotation_input
        self.outcomes: list[Outcome] = []
        self.converted = 0
        self.repaired = 0
        self.skipped = 0
        self.refused: Counter[str] = Counter()
        self.last_refusal = ''

        self.clock = Clock(settings.rewind_reset)
        self.jumps = Jumps(source.sensor.is_max_step_tight)
        self.uncertain_turns = UncertainTurns()
        self._discarded_turns = DiscardedTurns()
        self._gimbal_lock = GimbalLock()
        self._stuck_arrivals = StuckArrivals()
        self._crowded_stamps = CrowdedStamps(settings, self.clock)
        self._is_simulated = False
        self._motion: MotionTracker | None = None  # the first sample creates it
        self._last_sample: TrackedSample | None = None  # of that memory
        self.children: list[Stream] = []
        self._take_settings(settings)
        self.reset()

    @property
    def received(self) -> int:
        """The count of the inputs that have had their outcome."""
        return self.converted + self.skipped + self.refused.total()

    def findings(self) -> list[Finding]:
        """Return the troubles that have occurred, the most urgent first."""
        return findings_of(self.watchers)

    def input_findings(self) -> list[Finding]:
        """Return those that are about reading and pairing, and not about the angle."""
        return findings_of(self._input_watchers)

    def final_findings(self) -> list[Finding]:
        """Return the findings and the latest refusal, for the end of a recording."""
        return [*self.findings(), *refusal_findings(self.last_refusal)]

    @property
    def largest_off_axis(self) -> float | None:
        return next((each.largest for each in self._advisors if isinstance(each, OffAxis)), None)

    @property
    def _input_watchers(self) -> list[Watcher]:
        return [*self.input.watchers, *self.source.watchers]

    @property
    def watchers(self) -> list[Watcher]:
        """Every kind of trouble that this stream watches for, the most urgent first."""
        advice = [*self._input_watchers, self._discarded_turns, self.clock]
        if self.settings.unwrap or self.settings.velocity:
            self._stuck_arrivals.is_simulated = self._is_simulated
            advice += [self._stuck_arrivals, self._crowded_stamps]
        advice += self.source.sensor.watchers
        advice.append(self.jumps)
        if self.settings.unwrap:
            advice.append(self.uncertain_turns)
        if self.settings.euler_order:
            advice.append(self._gimbal_lock)
        return [*advice, *self._advisors]

    @property
    def reversals(self) -> int:
        """The count of the passages near zero after which the angle may run backwards."""
        kinds = Reversals, DoubtfulPassages
        return sum(each.count for each in self._advisors if isinstance(each, kinds))

    def add(
        self, rotation: StampedRotation, arrival_ns: int | None = None, is_simulated: bool = False
    ) -> None:
        """Take the next rotation. `is_simulated` says that `arrival_ns` comes from /clock."""
        self._is_simulated = is_simulated
        if arrival_ns is not None and (rotation.stamp_ns is None or self.settings.restamp):
            self._stuck_arrivals.observe(arrival_ns)
        try:
            self.source.add(rotation, arrival_ns)
        except InvalidRotation as refusal:
            self.refuse(refusal)

    def skip(self) -> None:
        self.skipped += 1

    def refuse(self, refusal: InvalidRotation) -> None:
        self.count_refusal(refusal)
        self.outcomes.append(refusal)

    def count_refusal(self, refusal: InvalidRotation) -> None:
        self.refused[refusal.cause] += 1
        self.last_refusal = str(refusal)

    def flush(self) -> None:
        """Give every waiting sample its outcome, because no more input may come."""
        self.source.flush()
        self.jumps.flush()
        if self._motion is not None:
            self._motion.flush()

    def configure(self, settings: StreamSettings) -> None:
        """Take new live settings and keep the memory."""
        if settings == self.settings:
            return
        self._take_settings(settings)
        self.source.configure(settings)
        if self._motion is not None:
            self._motion.configure(settings)
        if not settings.unwrap:  # the whole turns are gone, and any doubt about them
            self.uncertain_turns.restart()

    def reset(self) -> None:
        """Clear the memory, and keep the counts."""
        self.source.reset()
        self._pending_rewind: PendingRewind | None = None
        self.clock.restart()
        self._forget_motion()

    def convert(self, rotation: StampedRotation, arrival_ns: int | None = None) -> None:
        if rotation.stamp_ns is not None:
            timing = self.clock.tick(rotation.stamp_ns)
        else:  # a real clock that is set back does not mean that the motion starts again
            timing = self.clock.tick(arrival_ns or 0, can_rewind=self._is_simulated)
        screen = self.source.screen
        screen.follow_clock(timing)
        if self._pending_rewind is not None:
            self._settle_rewind(self._pending_rewind, timing)
        if timing.kind == 'rewind':
            self._rewind(rotation)

        try:
            screen.read(rotation, timing)
            motion = self._memory_for(rotation)
            sample = motion.track(rotation, timing, screen)
        except InvalidRotation as refusal:
            self.clock.skip(timing)
            self.refuse(self._with_likely_cause(refusal))
        else:
            self._accept(sample, timing, motion.size)

    def _memory_for(self, rotation: StampedRotation) -> MotionTracker:
        """Return the memory. If there is none, or it began with a misread value, begin one."""
        if rotation.reading is not None and rotation.reading.is_new_start:
            self._forget_motion()
        if self._motion is None:
            self._motion = MotionTracker(self.settings, rotation, self.uncertain_turns)
        return self._motion

    def _accept(self, sample: TrackedSample, timing: Timing, size: float) -> None:
        """Count a result and show it to the advisors. `size` is its angle from the identity."""
        rotation = sample.source
        self._last_sample = sample
        self.converted += 1
        if rotation.error > _REPAIRED_ERROR:
            self.repaired += 1
        self.jumps.observe(rotation.quaternion_xyzw, timing, rotation.is_jump)
        for advisor in self._advisors:
            advisor.observe(sample.axis_angle, size, sample.quaternion_xyzw)
        if sample.euler_angles is not None:
            self._gimbal_lock.observe(sample.euler_angles, sample.quaternion_xyzw)
        self.outcomes.append(sample)

    def _rewind(self, rotation: StampedRotation) -> None:
        """Begin a new memory, and keep the old one until the next stamp confirms the rewind."""
        if self._motion is not None:
            self._pending_rewind = PendingRewind(
                rotation, self._motion, self._last_sample, self.uncertain_turns.level
            )
        self._forget_motion()

    def _settle_rewind(self, rewind: PendingRewind, timing: Timing) -> None:
        self._pending_rewind = None
        if timing.kind == 'return':
            self._undo_rewind(rewind, timing.period)
            return
        # Under simulated time, a rewind is a looping bag, which is meant to start again.
        may_lose_turns = self.settings.unwrap and not self._is_simulated
        if may_lose_turns and rewind.last_sample and self._last_sample:
            self._discarded_turns.observe(rewind.last_sample, self._last_sample)

    def _undo_rewind(self, rewind: PendingRewind, period: float) -> None:
        self._motion = rewind.motion
        self._motion.configure(self.settings)
        self.uncertain_turns.level = rewind.doubt_level
        # The sample with the odd stamp has had its outcome, but the old memory needs its step.
        # As a 'step back', it opens no gap and stays out of the velocity.
        with suppress(InvalidRotation):
            self._motion.track(rewind.rotation, Timing('step back', period, period), Screen())

    def _forget_motion(self) -> None:
        self._motion = None
        self._last_sample = None
        self.uncertain_turns.restart()
        self.jumps.restart()
        self._gimbal_lock.restart()
        for advisor in self._advisors:
            advisor.restart()

    def _take_settings(self, settings: StreamSettings) -> None:
        self.settings = settings
        self.uses_arrival_time = settings.restamp or settings.unwrap or settings.velocity
        self.jumps.jump_samples = settings.jump_samples if settings.max_step < pi else 0
        advisors = advisors_for(settings.tracker_options(), self._describe_input)
        self._advisors = [] if settings.owner else advisors

    def _describe_input(self) -> Facts:
        first = self._motion.first if self._motion else None
        return {'input_frame': first and first.frame_id, 'is_imu': first and first.frame_turns}

    def _with_likely_cause(self, refusal: InvalidRotation) -> InvalidRotation:
        if refusal.cause != 'off axis':
            return refusal
        cause = off_axis_cause(self._describe_input(), self.settings)
        return InvalidRotation(refusal.cause, f'{refusal.detail}; {cause}') if cause else refusal


class HiddenParent(Stream):
    """A stream that only reads the topic in another's `relative_to`. It has no outputs."""

    def convert(self, rotation: StampedRotation, arrival_ns: int | None = None) -> None:
        self.converted += 1
