"""The memory of a stream in the node, which can be homed, saved, and resumed after a restart.

Homing and a restart work alike: a new motion goes on from a `MotionState`. For homing, that is the
latest state with other whole turns or another zero pose.
"""

from math import pi
from typing import NamedTuple

from ...inputs.interface import StampedRotation
from ...settings.flat_parameters import meaning_of
from ...settings.table import StreamSettings
from ...tracking.clock import Timing
from ...tracking.gap import SMALLEST_MOVE
from ..memory import Memory
from ..motion_state import MotionState
from ..motion_tracker import MotionTracker
from ..report import Report
from ..samples import TrackedSample
from ..sensor import Screen
from .homed_state import homed_state
from .odd_values import OddValues
from .saved_turns import SavedTurns, distance_between

_FIRST_TIMING = Timing('ordinary', 0.0, 0.0)


class _Homing(NamedTuple):
    position: float | None  # None confirms the present count


class HomingStep(NamedTuple):
    """One sample's states before and after homing."""

    before: MotionState
    after: MotionState


class HomingMemory(Memory):
    """Adds homing and saved turns to a memory."""

    def __init__(
        self, settings: StreamSettings, motion_class: type[MotionTracker], report: Report
    ) -> None:
        super().__init__(settings, motion_class, report)
        self.latest_homing: HomingStep | None = None
        self._uncertain = report.uncertain_turns
        self._odd_values = OddValues()
        self._sample_settings = settings  # under which the latest sample was converted
        # A new motion goes on from this. It outlasts the first sample, which may prove misread.
        self._start: SavedTurns | None = None
        self._waiting_homing: _Homing | None = None  # for the next sample
        self._homed_state: MotionState | None = None  # until the next sample

    @property
    def latest_sample(self) -> TrackedSample | None:
        return self._last_sample

    @property
    def has_open_turns(self) -> bool:
        return self._odd_values.is_open or super().has_open_turns

    def track(self, rotation: StampedRotation, timing: Timing, screen: Screen) -> TrackedSample:
        is_first = self._last_sample is None or rotation.is_new_start
        sample = Memory.track(self, rotation, timing, screen)  # hot: super() is slow
        self._sample_settings = self._settings
        if rotation.reading is not None:
            cause = self._odd_values.observe(rotation.reading)
            if cause and self._uncertain.trust == 'homed':
                self._uncertain.report_lost_count(cause)
        if self._waiting_homing is not None and self._is_latest_reliable():
            return self._home_latest(self._waiting_homing)
        if is_first and self._start is not None:
            self._start.judge_restart(self._state(), self._settings, self._uncertain)
        elif self._homed_state is not None and timing.kind == 'gap':
            self._check_homing_in_gap(self._homed_state)
        self._homed_state = None
        return sample

    def home(self, position: float | None) -> TrackedSample | None:
        """Make the whole turns known, as `homed_state` says. None confirms the present ones.

        Return the latest sample as it is now, or None if homing has to wait for the next one.
        Raise InvalidRotation, and change nothing, if that sample cannot be the zero pose.
        """
        self._waiting_homing = _Homing(position)
        is_up_to_date = self._last_sample is not None and self._sample_settings is self._settings
        if is_up_to_date and self._is_latest_reliable():
            return self._home_latest(self._waiting_homing)
        return None

    def resume(self, saved: SavedTurns) -> None:
        """Have the first sample go on from the turns of an earlier process."""
        self._start = saved

    def saved_turns(self) -> SavedTurns:
        """Return what a later process needs. The caller has to find out if the body rests."""
        if self._last_sample is None:
            return self._start or SavedTurns(self._uncertain.trust, meaning_of(self._settings))
        settings = self._sample_settings
        trust = self._uncertain.trust
        return SavedTurns(trust, meaning_of(settings), self._state(), settings.euler_order)

    def configure(self, settings: StreamSettings) -> None:
        if self._last_sample is not None and meaning_of(settings) != meaning_of(self._settings):
            self._start = None
            if self._uncertain.trust == 'homed':
                self._uncertain.restart()
        super().configure(settings)

    def clear(self) -> None:
        super().clear()
        self._start = None
        self._waiting_homing = None
        self._odd_values = OddValues()

    def change_sensor(self) -> None:
        latest = self._last_sample
        if latest is None:  # saved turns, homing or a doubt may be waiting for the first sample
            self._motion = None
            self._pending_rewind = None
            return
        was_trusted = self._uncertain.trust != 'in doubt'
        self.clear()
        angles = latest.axis_angle[3], *(latest.euler_angles or ())
        had_turns = max(map(abs, angles)) > pi
        if self._settings.counts_turns and (had_turns or not was_trusted):
            self._uncertain.report_lost_count('type changed')

    def _new_motion(self, first: StampedRotation) -> MotionTracker:
        motion = super()._new_motion(first)
        if self._start is not None and (state := self._start.state_under(self._settings)):
            motion.resume(state)
        return motion

    def _rewind(self, rotation: StampedRotation) -> None:
        if self._last_sample is not None:
            self._start = None
        super()._rewind(rotation)

    def _forget_motion(self) -> None:
        super()._forget_motion()
        self._homed_state = None

    def _is_latest_reliable(self) -> bool:
        """Tell whether no later sample can show the latest to be an odd stamp or a misread."""
        return self._pending_rewind is None and not self._odd_values.is_open

    def _state(self) -> MotionState:
        assert self._motion is not None
        assert self._last_sample is not None
        return self._motion.state_at(self._last_sample)

    def _home_latest(self, homing: _Homing) -> TrackedSample:
        """Convert the latest sample again, in a new motion that begins at the homed state."""
        settings = self._settings
        old_motion = self._motion
        latest = self._last_sample
        assert old_motion is not None
        assert latest is not None
        state = old_state = self._state()
        if homing.position is not None:
            state = homed_state(state, latest, homing.position, settings)

        self._waiting_homing = None
        motion = super()._new_motion(latest.source)
        motion.resume(state)
        sample = motion.track(latest.source, _FIRST_TIMING, Screen())
        if state.zero_pose == old_state.zero_pose:
            motion.take_velocity_from(old_motion)

        self._forget_motion()
        self._motion = motion
        self._last_sample = sample
        self._start = SavedTurns(
            'homed', meaning_of(settings), state, settings.euler_order, is_at_rest=True
        )
        self._homed_state = self._state()
        self._uncertain.confirm()
        self.latest_homing = HomingStep(old_state, self._homed_state)
        return sample

    def _check_homing_in_gap(self, homed: MotionState) -> None:
        """If the body has moved in the gap, the user may have meant either end of the move."""
        has_moved = distance_between(homed, self._state(), self._settings) > SMALLEST_MOVE
        if has_moved and (self._settings.counts_turns or self._settings.zero_on_first):
            self._uncertain.report_lost_count('homed in a gap')
