"""One stream: takes each rotation of an input through its steps, and counts the outcomes."""

from contextlib import suppress

from ..core.errors import InvalidRotation
from ..inputs.interface import RotationInput, StampedRotation
from ..settings.table import StreamSettings
from ..tracking.clock import Clock, Timing
from .motion_tracker import MotionTracker
from .report import Report
from .rewind import PendingRewind
from .samples import Outcome, TrackedSample
from .sensor import Screen
from .sources import Source
from .wording import with_likely_cause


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
        self.clock = Clock(settings.rewind_reset)
        self.report = Report(settings, rotation_input, source, self.clock)
        self._is_simulated = False
        self._motion: MotionTracker | None = None  # the first sample creates it
        self._last_sample: TrackedSample | None = None  # of that memory
        self.children: list[Stream] = []
        self._take_settings(settings)
        self.reset()

    def add(
        self, rotation: StampedRotation, arrival_ns: int | None = None, is_simulated: bool = False
    ) -> None:
        """Take the next rotation. `is_simulated` says that `arrival_ns` comes from /clock."""
        self._is_simulated = is_simulated
        if arrival_ns is not None and (rotation.stamp_ns is None or self.settings.restamp):
            self.report.observe_arrival(arrival_ns, is_simulated)
        try:
            self.source.add(rotation, arrival_ns)
        except InvalidRotation as refusal:
            self.refuse(refusal)

    def skip(self) -> None:
        self.report.skipped += 1

    def refuse(self, refusal: InvalidRotation) -> None:
        self.report.count_refusal(refusal)
        self.outcomes.append(refusal)

    def flush(self) -> None:
        """Give every waiting sample its outcome, because no more input may come."""
        self.source.flush()
        self.report.flush()
        if self._motion is not None:
            self._motion.flush()

    def configure(self, settings: StreamSettings) -> None:
        """Take new live settings and keep the memory."""
        if settings == self.settings:
            return
        self._take_settings(settings)
        self.source.configure(settings)
        self.report.configure(settings)
        if self._motion is not None:
            self._motion.configure(settings)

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
            self.refuse(with_likely_cause(refusal, rotation, self.settings))
        else:
            self._last_sample = sample
            self.report.observe(sample, timing)
            self.outcomes.append(sample)

    def _memory_for(self, rotation: StampedRotation) -> MotionTracker:
        """Return the memory. If there is none, or it began with a misread value, begin one."""
        if rotation.reading is not None and rotation.reading.is_new_start:
            self._forget_motion()
        if self._motion is None:
            self._motion = MotionTracker(self.settings, rotation, self.report.uncertain_turns)
        return self._motion

    def _rewind(self, rotation: StampedRotation) -> None:
        """Begin a new memory, and keep the old one until the next stamp confirms the rewind."""
        if self._motion is not None:
            self._pending_rewind = PendingRewind(
                rotation, self._motion, self._last_sample, self.report.uncertain_turns.level
            )
        self._forget_motion()

    def _settle_rewind(self, rewind: PendingRewind, timing: Timing) -> None:
        self._pending_rewind = None
        if timing.kind == 'return':
            self._undo_rewind(rewind, timing.period)
            return
        # Under simulated time, a rewind is a looping bag, which is meant to start again.
        if not self._is_simulated and rewind.last_sample and self._last_sample:
            self.report.observe_rewind(rewind.last_sample, self._last_sample)

    def _undo_rewind(self, rewind: PendingRewind, period: float) -> None:
        self._motion = rewind.motion
        self._motion.configure(self.settings)
        self.report.uncertain_turns.level = rewind.doubt_level
        # The sample with the odd stamp has had its outcome, but the old memory needs its step.
        # As a 'step back', it opens no gap and stays out of the velocity.
        with suppress(InvalidRotation):
            self._motion.track(rewind.rotation, Timing('step back', period, period), Screen())

    def _forget_motion(self) -> None:
        self._motion = None
        self._last_sample = None
        self.report.restart()

    def _take_settings(self, settings: StreamSettings) -> None:
        self.settings = settings
        self.uses_arrival_time = settings.restamp or settings.unwrap or settings.velocity


class HiddenParent(Stream):
    """A stream that only reads the topic in another's `relative_to`. It has no outputs."""

    def convert(self, rotation: StampedRotation, arrival_ns: int | None = None) -> None:
        self.report.converted += 1
