"""One stream: its counters, and its steps in the order that data takes.

The steps are: intake (stamp and guard), pairing, timeline, and memory (zero pose, tracker and
velocity).
"""

from collections import Counter
from contextlib import suppress

from ..core.errors import InvalidRotation
from ..inputs.interface import RotationInput, StampedRotation
from ..settings.table import StreamSettings
from ..tracking.advice import Advice, DoubtfulPassages, Reversals, advisors_for
from ..tracking.gaps import UncertainTurns
from .heading import drift_advice
from .intake import Intake
from .memory import Memory
from .pairing import Pairing
from .parent_history import ParentHistory
from .samples import Outcome
from .timeline import Timeline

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
        self.input = rotation_input
        self.outcomes: list[Outcome] = []
        self.children: list[Stream] = []
        self.converted = self.repaired = self.skipped = 0
        self.refused: Counter[str] = Counter()
        self.last_refusal = ''
        self.timeline, self.uncertain_turns = Timeline(settings.rewind_reset), UncertainTurns()
        self._take_settings(settings)
        self._history = own_history
        self._pairing = Pairing(settings, parent_history) if parent_history else None
        self._heading = self._pairing.heading if self._pairing else None
        self._is_paired = bool(own_history or parent_history)
        self._intake = None
        if self._is_paired or settings.time_offset or settings.format == 'angle':
            self._intake = Intake(settings, self._is_paired)
        self._memory = Memory(settings, self.uncertain_turns, not self._is_paired)
        # Takes a rotation, its time of arrival, and whether that time is simulated.
        self.add = self._track if self._intake is None else self._take_in

    @property
    def received(self) -> int:
        """The count of the inputs that have had their outcome."""
        return self.converted + self.skipped + self.refused.total()

    @property
    def advice(self) -> list[Advice]:
        pairing = self._pairing.advice if self._pairing else []
        turns = [self.uncertain_turns] if self.settings.unwrap else []
        return [*self.input.advice, *pairing, self.timeline, *turns, *self._advisors]

    @property
    def reversals(self) -> int:
        kinds = Reversals, DoubtfulPassages
        return sum(each.count for each in self._advisors if isinstance(each, kinds))

    def configure(self, settings: StreamSettings) -> None:
        """Take new live settings and keep the memory."""
        if settings != self.settings:
            self._take_settings(settings)
            for step in (self._intake, self._heading, self._memory):
                if step is not None:
                    step.configure(settings)

    def reset(self) -> None:
        for step in (self._intake, self._heading, self.timeline):
            if step is not None:
                step.restart()
        self._clear_memory()

    def refuse(self, refusal: InvalidRotation) -> None:
        self.refused[refusal.cause] += 1
        self.last_refusal = str(refusal)
        self.outcomes.append(refusal)

    def note_loss(self, count: int) -> None:
        """Take the number of messages that are missing before the next one."""
        if not self.skipped and self._pairing is None:  # otherwise it is not the number of samples
            self._memory.tracker.note_loss(count)

    def release(self, is_last_chance: bool = False) -> None:
        """Pair the samples that wait for the parent. On the last chance, none goes on waiting."""
        for paired in self._pairing.release(is_last_chance) if self._pairing else ():
            if paired is None:
                self.skipped += 1
            elif isinstance(paired, InvalidRotation):
                self.refuse(paired)
            else:
                self._track(paired, None, False)

    def _take_in(
        self, rotation: StampedRotation, arrival_ns: int | None, is_simulated: bool
    ) -> None:
        assert self._intake is not None
        try:
            self._intake.prepare(rotation)
            if self._history is not None:
                self._history.add(rotation, self.input.is_static())
                for child in self.children:
                    child.release()
            if self._pairing is not None:
                self._pairing.add(rotation)
        except InvalidRotation as refusal:
            self.refuse(refusal)
            return
        if self._pairing is not None:
            self.release()
        elif self.settings.owner:
            self.converted += 1
        else:
            self._track(rotation, arrival_ns, is_simulated)

    def _track(self, rotation: StampedRotation, arrival_ns: int | None, is_simulated: bool) -> None:
        time_ns = arrival_ns if rotation.stamp_ns is None else rotation.stamp_ns
        # A real clock that is set back does not mean that the motion starts again.
        can_rewind = rotation.stamp_ns is not None or is_simulated
        if can_rewind and time_ns is not None and (jump := self.timeline.advance(time_ns)):
            self._follow_time_jump(rotation, jump == 'rewind')
        try:
            sample = self._memory.track(rotation, time_ns)
        except InvalidRotation as refusal:
            self.refuse(self._with_drift_advice(refusal))
            return
        self.converted += 1
        if rotation.error > _REPAIRED_ERROR:
            self.repaired += 1
        axis, size = sample.axis_angle[:3], abs(self._memory.tracker.wrapped_angle)
        for advisor in self._advisors:
            advisor.observe(axis, size, sample.quaternion_xyzw)
        self.outcomes.append(sample)

    def _take_settings(self, settings: StreamSettings) -> None:
        self.settings = settings
        self.uses_arrival_time = settings.restamp or settings.unwrap or settings.velocity
        may_drift = settings.relative_to and not settings.correct_heading
        self._drift_advice = drift_advice(settings) if may_drift else ''
        advisors = advisors_for(settings.tracker_options(), self._drift_advice)
        self._advisors = [] if settings.owner else advisors

    def _with_drift_advice(self, refusal: InvalidRotation) -> InvalidRotation:
        if refusal.cause == 'off axis' and self._drift_advice:
            return InvalidRotation(refusal.cause, f'{refusal.detail}; {self._drift_advice}')
        return refusal

    def _follow_time_jump(self, rotation: StampedRotation, is_rewind: bool) -> None:
        """Clear the memory, or restore it if the rewind was one odd stamp."""
        if is_rewind:
            self._before_rewind = self._memory, rotation
            self._clear_memory()
            return
        self._memory, odd = self._before_rewind
        self._memory.configure(self.settings)
        with suppress(InvalidRotation):  # it has had its outcome
            self._memory.track(odd, None)

    def _clear_memory(self) -> None:
        self._memory = Memory(self.settings, self.uncertain_turns, not self._is_paired)
        for advisor in self._advisors:
            advisor.restart()
