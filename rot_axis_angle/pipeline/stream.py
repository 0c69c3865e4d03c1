"""One stream: its counters, and its steps in the order that data takes.

The steps are: the clock, the jump guard, pairing, and the memory (zero pose, tracker, turns and
velocity).
"""

from collections import Counter
from contextlib import suppress
from math import pi

from ..core.errors import InvalidRotation
from ..inputs.interface import RotationInput, StampedRotation
from ..inputs.stamps import checked_stamp
from ..settings.table import StreamSettings
from ..tracking.advice import Advice, DoubtfulPassages, Reversals, advisors_for
from ..tracking.clock import Clock, Timing
from ..tracking.jump_guard import new_jump_guard
from ..tracking.jumps import Jumps
from ..tracking.turns import UncertainTurns
from .encoder import encoder_rotation
from .motion_tracker import MotionTracker
from .mounting import Hinge, off_axis_cause
from .pairing import Pairing
from .parent_history import ParentHistory
from .samples import Outcome
from .stamp_corrector import StampCorrector, TimedRotation

# An input counts as repaired if its error is more than single precision explains.
_REPAIRED_ERROR = 1e-6


class Stream:
    """A message may release any number of `outcomes`, also of `children`.

    The caller empties those lists.
    """

    def __init__(
        self,
        settings: StreamSettings,
        rotation_input: RotationInput,
        own_history: ParentHistory | None = None,
        parent_history: ParentHistory | None = None,
    ) -> None:
        self.input, self.parent = rotation_input, parent_history
        self.outcomes: list[Outcome] = []
        self.children: list[Stream] = []
        self.converted = self.repaired = self.skipped = 0
        self.refused: Counter[str] = Counter()
        self.last_refusal = ''
        self.uncertain_turns, self.jumps = UncertainTurns(), Jumps()
        self._memory: MotionTracker | None = None
        self._take_settings(settings)
        self._offset_ns, self._history = round(settings.time_offset * 1e9), own_history
        self._pairing = Pairing(settings, parent_history) if parent_history else None
        self._heading = self._pairing.heading if self._pairing else None
        self.clock = Clock(settings.rewind_reset)
        # Pairing holds samples back and drops some, so its input needs a clock of its own.
        self._is_paired, self._reads = bool(own_history or parent_history), StampCorrector(settings)
        # Takes a rotation, its time of arrival, and whether that time is simulated.
        needs_intake = self._is_paired or settings.time_offset or settings.format == 'angle'
        self.add = self._take_in if needs_intake else self._track
        self.reset()

    @property
    def received(self) -> int:
        """The count of the inputs that have had their outcome."""
        return self.converted + self.skipped + self.refused.total()

    @property
    def advice(self) -> list[Advice]:
        self.jumps.update_count()
        pairing = self._pairing.advice if self._pairing else []
        turns = [self.uncertain_turns] if self.settings.unwrap else []
        return [*self.input.advice, *pairing, self.clock, self.jumps, *turns, *self._advisors]

    @property
    def reversals(self) -> int:
        kinds = Reversals, DoubtfulPassages
        return sum(each.count for each in self._advisors if isinstance(each, kinds))

    def configure(self, settings: StreamSettings) -> None:
        """Take new live settings and keep the memory."""
        if settings == (old := self.settings):
            return
        self._take_settings(settings)
        axes = settings.joint_axis, settings.base_axis
        has_axes = settings.format == 'angle' or settings.base_axis or old.base_axis
        moves_input = has_axes and axes != (old.joint_axis, old.base_axis)
        limits = settings.max_step, settings.jump_samples
        if moves_input or limits != (
            old.max_step,
            old.jump_samples,
        ):
            self._guard = new_jump_guard(*limits)
        for step in (self._heading, self._memory):
            if step is not None:
                step.configure(settings)

    def reset(self) -> None:
        self._guard = new_jump_guard(self.settings.max_step, self.settings.jump_samples)
        self._before_rewind: tuple[MotionTracker, StampedRotation] | None = None
        for step in filter(None, (self._heading, self.clock)):
            step.restart()
        self._clear_memory()

    def refuse(self, refusal: InvalidRotation) -> None:
        self.refused[refusal.cause] += 1
        self.last_refusal = str(refusal)
        self.outcomes.append(refusal)

    def flush(self) -> None:
        """Give every waiting sample its outcome, because no more input may come."""
        if held := self._reads.flush():
            self._share(held[-1].rotation, held)
        self._track_pairs(may_wait=False)
        self.jumps.flush()
        if self._memory and self._memory.turns:
            self._memory.turns.flush()

    def _track_pairs(self, may_wait: bool = True) -> None:
        for paired in self._pairing.release(not may_wait) if self._pairing else ():
            if paired is None:
                self.skipped += 1
            elif isinstance(paired, InvalidRotation):
                self.refuse(paired)
            else:
                self._track(paired)

    def _take_in(
        self, rotation: StampedRotation, arrival_ns: int | None = None, is_simulated: bool = False
    ) -> None:
        try:
            if rotation.angle is not None:
                rotation.quaternion_xyzw = encoder_rotation(self._hinge, rotation.angle)
            if rotation.stamp_ns is not None:
                rotation.stamp_ns = checked_stamp(rotation.stamp_ns + self._offset_ns)
            elif self._pairing is not None:
                remedy = self.settings.remedy('restamp', 'true')
                raise InvalidRotation(
                    'no stamp', f'pairing needs the time of each message; {remedy}'
                )
            if self._is_paired:
                self._share(rotation, self._reads.add(rotation, self._guard))
        except InvalidRotation as refusal:
            self.refuse(refusal)
            return
        if self._pairing is not None:
            self._track_pairs()
        elif self.settings.owner:
            self.converted += 1
        else:
            self._track(rotation, arrival_ns, is_simulated)

    def _share(self, latest: StampedRotation, samples: list[TimedRotation]) -> None:
        if self._history is not None:
            self._history.add(latest, samples, self.input.is_static())
            for child in self.children:
                child._track_pairs()
        if self._pairing is not None:
            self._pairing.add(samples)

    def _track(
        self, rotation: StampedRotation, arrival_ns: int | None = None, is_simulated: bool = False
    ) -> None:
        if rotation.stamp_ns is not None:
            timing = self.clock.tick(rotation.stamp_ns)
        else:  # a real clock that is set back does not mean that the motion starts again
            timing = self.clock.tick(arrival_ns or 0, can_rewind=is_simulated)
        if self._before_rewind or timing.kind == 'rewind':
            self._follow_rewind(rotation, timing)
        if (memory := self._memory) is None:
            self._memory = memory = MotionTracker(self.settings, rotation, self.uncertain_turns)
        try:
            if memory.base is not None:
                rotation = memory.base.remove_from(rotation)
            sample = memory.track(rotation, timing, None if self._is_paired else self._guard)
        except InvalidRotation as refusal:
            self.clock.skip(timing)
            self.refuse(self._with_cause(refusal))
            return
        self.converted += 1
        if rotation.error > _REPAIRED_ERROR:
            self.repaired += 1
        self.jumps.observe(rotation.quaternion_xyzw, timing, rotation.is_jump)
        size = abs(memory.tracker.wrapped_angle)
        for advisor in self._advisors:
            advisor.observe(sample.axis_angle, size, sample.quaternion_xyzw)
        self.outcomes.append(sample)

    def _follow_rewind(self, rotation: StampedRotation, timing: Timing) -> None:
        """Clear the memory, or take the earlier one again if the rewind was one odd stamp."""
        kind, period = timing.kind, timing.period
        earlier, self._before_rewind = self._before_rewind, None
        if kind == 'rewind':
            self._before_rewind = (self._memory, rotation) if self._memory else None
            self._clear_memory()
        elif kind == 'odd' and earlier:
            self._memory, odd = earlier
            self._memory.configure(self.settings)
            with suppress(InvalidRotation):  # it has had its outcome, but its step still counts
                odd = self._memory.base.remove_from(odd) if self._memory.base else odd
                self._memory.track(odd, Timing('step back', period, period), None)

    def _take_settings(self, settings: StreamSettings) -> None:
        self.settings = settings
        self.uses_arrival_time = settings.restamp or settings.unwrap or settings.velocity
        self._hinge = Hinge.from_settings(settings)
        self.jumps.jump_samples = settings.jump_samples if settings.max_step < pi else 0
        advisors = advisors_for(settings.tracker_options(), self._off_axis_cause)
        self._advisors = [] if settings.owner else advisors

    def _off_axis_cause(self) -> str:
        return off_axis_cause(self.settings, self._memory.first if self._memory else None)

    def _with_cause(self, refusal: InvalidRotation) -> InvalidRotation:
        if refusal.cause == 'off axis' and (cause := self._off_axis_cause()):
            return InvalidRotation(refusal.cause, f'{refusal.detail}; {cause}')
        return refusal

    def _clear_memory(self) -> None:
        self._memory = None
        for each in (self.jumps, *self._advisors):
            each.restart()
