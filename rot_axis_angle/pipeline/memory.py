"""A stream's memory: all that it knows of the body's motion, and what a rewind does to that."""

from contextlib import suppress
from typing import NamedTuple

from ..core.errors import InvalidRotation
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.clock import Timing
from ..tracking.turns import Trust
from .motion_tracker import MotionTracker
from .mounting import Hinge
from .report import Report
from .samples import TrackedSample
from .sensor import Screen


class _PendingRewind(NamedTuple):
    """What is needed to undo a rewind, if the next stamp shows that it was one odd stamp."""

    rotation: StampedRotation  # the sample that seemed to rewind
    # These are from before it.
    motion: MotionTracker
    last_sample: TrackedSample | None
    trust: Trust


class Memory:
    """Holds a `MotionTracker`. A reset or a rewind drops it, and the next sample begins another."""

    def __init__(
        self, settings: StreamSettings, motion_class: type[MotionTracker], report: Report
    ) -> None:
        self._settings = settings
        self._motion_class = motion_class
        self._report = report
        self._motion: MotionTracker | None = None
        self._last_sample: TrackedSample | None = None  # of that motion
        self._pending_rewind: _PendingRewind | None = None

    @property
    def hinge(self) -> Hinge:
        """The joint, with the zero pose that `zero_on_first` has taken, if any."""
        hinge = Hinge.from_settings(self._settings)
        if self._motion is None or self._motion.zero_pose is None:
            return hinge
        return hinge._replace(zero_pose=self._motion.zero_pose.pose)

    @property
    def has_open_turns(self) -> bool:
        """Whether the next samples may still change the whole turns, or put them in doubt."""
        if self._pending_rewind is not None:
            return True
        return self._motion is not None and self._motion.has_open_turns

    def follow_rewind(self, rotation: StampedRotation, timing: Timing, is_simulated: bool) -> None:
        """Take a rewind, or the interval after one, even if its sample will be refused."""
        if self._pending_rewind is not None:
            self._settle_rewind(self._pending_rewind, timing, is_simulated)
        if timing.kind == 'rewind':
            self._rewind(rotation)

    def track(self, rotation: StampedRotation, timing: Timing, screen: Screen) -> TrackedSample:
        """Convert the next rotation. Raise InvalidRotation for a jump, or one off the axis."""
        if rotation.is_new_start:
            self._forget_motion()
        if self._motion is None:
            self._motion = self._new_motion(rotation)
        self._last_sample = self._motion.track(rotation, timing, screen)
        return self._last_sample

    def configure(self, settings: StreamSettings) -> None:
        self._settings = settings
        if self._motion is not None:
            self._motion.configure(settings)

    def flush(self) -> None:
        if self._motion is not None:
            self._motion.flush()

    def clear(self) -> None:
        self._pending_rewind = None
        self._forget_motion()

    def restart_turns(self) -> None:
        """Let the next sample take the short way from zero, with no velocity, but keep the sign."""
        self._pending_rewind = None
        if self._motion is not None:
            self._motion.restart_turns()
        self._report.restart()

    def change_sensor(self) -> None:
        """Forget the motion, because the samples will come from another publisher."""
        self.clear()

    def _new_motion(self, first: StampedRotation) -> MotionTracker:
        return self._motion_class(self._settings, first, self._report.uncertain_turns)

    def _rewind(self, rotation: StampedRotation) -> None:
        """Begin a new motion, and keep the old one until the next stamp confirms the rewind."""
        if self._motion is not None:
            self._pending_rewind = _PendingRewind(
                rotation, self._motion, self._last_sample, self._report.uncertain_turns.trust
            )
        self._forget_motion()

    def _settle_rewind(self, rewind: _PendingRewind, timing: Timing, is_simulated: bool) -> None:
        self._pending_rewind = None
        if timing.kind == 'return':
            self._undo_rewind(rewind, timing.period)
        # Under simulated time, a rewind is a looping bag, which is meant to start again.
        elif not is_simulated and rewind.last_sample and self._last_sample:
            self._report.observe_rewind(rewind.last_sample, self._last_sample)

    def _undo_rewind(self, rewind: _PendingRewind, period: float) -> None:
        self._motion = rewind.motion
        self._motion.configure(self._settings)
        self._last_sample = rewind.last_sample
        self._report.uncertain_turns.trust = rewind.trust
        # The sample with the odd stamp has had its outcome, but the old motion needs its step.
        # As a 'step back', it opens no gap and stays out of the velocity.
        with suppress(InvalidRotation):
            timing = Timing('step back', period, period)
            self._last_sample = self._motion.track(rewind.rotation, timing, Screen())

    def _forget_motion(self) -> None:
        self._motion = None
        self._last_sample = None
        self._report.restart()
