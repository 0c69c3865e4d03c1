"""One stream: its steps in order, and its counters."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from ..core.errors import InvalidRotation
from ..inputs.field_input import FieldInput
from ..inputs.interface import RotationInput, StampedRotation
from ..inputs.tf_input import TfInput
from ..inputs.tf_tree import TfTree
from ..settings.table import StreamSettings
from ..tracking.advice import Advice, DoubtfulPassages, Reversals, advisors_for
from ..tracking.gaps import UncertainTurns
from .intake import Intake
from .memory import Memory
from .samples import Outcome
from .timeline import Timeline

# An input counts as repaired if its error is more than single precision explains.
_REPAIRED_ERROR = 1e-6


class Stream:
    """A message may release any number of `outcomes`. The caller empties that list."""

    def __init__(self, settings: StreamSettings, rotation_input: RotationInput) -> None:
        self.input = rotation_input
        self.outcomes: list[Outcome] = []
        self.converted = self.repaired = self.skipped = 0
        self.refused: Counter[str] = Counter()
        self.last_refusal = ''
        self.timeline = Timeline(settings.rewind_reset)
        self.uncertain_turns = UncertainTurns()
        self._take_settings(settings)
        self._memory = Memory(settings, self.uncertain_turns)
        self._intake = (
            Intake(settings) if settings.time_offset or settings.format == 'angle' else None
        )

    @property
    def received(self) -> int:
        return self.converted + self.skipped + self.refused.total()

    @property
    def advice(self) -> list[Advice]:
        turns = [self.uncertain_turns] if self.settings.unwrap else []
        return [*self.input.advice, self.timeline, *turns, *self._advisors]

    @property
    def reversals(self) -> int:
        kinds = Reversals, DoubtfulPassages
        return sum(each.count for each in self._advisors if isinstance(each, kinds))

    def configure(self, settings: StreamSettings) -> None:
        """Take new tracker settings and keep the memory."""
        if settings != self.settings:
            self._take_settings(settings)
            self._memory.configure(settings)
            if self._intake is not None:
                self._intake.configure(settings)

    def reset(self) -> None:
        self.timeline.restart()
        self._clear_memory()

    def add(self, rotation: StampedRotation, arrival_ns: int | None, is_simulated: bool) -> None:
        if self._intake is not None:
            try:
                self._intake.prepare(rotation)
            except InvalidRotation as refusal:
                self.refuse(refusal)
                return
        time_ns = arrival_ns if rotation.stamp_ns is None else rotation.stamp_ns
        # A real clock that is set back does not mean that the motion starts again.
        can_rewind = rotation.stamp_ns is not None or is_simulated
        if can_rewind and time_ns is not None and (jump := self.timeline.advance(time_ns)):
            self._follow_time_jump(rotation, jump == 'rewind')
        try:
            sample = self._memory.track(rotation, time_ns)
        except InvalidRotation as refusal:
            self.refuse(refusal)
            return
        self.converted += 1
        if rotation.error > _REPAIRED_ERROR:
            self.repaired += 1
        axis, size = sample.axis_angle[:3], abs(self._memory.tracker.wrapped_angle)
        for advisor in self._advisors:
            advisor.observe(axis, size, sample.quaternion_xyzw)
        self.outcomes.append(sample)

    def refuse(self, refusal: InvalidRotation) -> None:
        self.refused[refusal.cause] += 1
        self.last_refusal = str(refusal)
        self.outcomes.append(refusal)

    def _take_settings(self, settings: StreamSettings) -> None:
        self.settings = settings
        self.uses_arrival_time = settings.restamp or settings.unwrap or settings.velocity
        self._advisors = advisors_for(settings.tracker_options())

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
        self._memory = Memory(self.settings, self.uncertain_turns)
        for advisor in self._advisors:
            advisor.restart()


def create_streams(all_settings: Iterable[StreamSettings]) -> list[Stream]:
    """Create streams with their inputs. TF streams that share a subscription share one tree."""
    trees: dict[tuple[object, ...], TfTree] = {}

    def input_for(settings: StreamSettings) -> RotationInput:
        if not settings.reads_tf:
            return FieldInput(settings)
        key = settings.rewind_reset, settings.restamp, settings.queue_depth
        tree = trees.setdefault(key, TfTree(settings.rewind_reset, settings.restamp))
        return TfInput(settings, tree)

    return [Stream(settings, input_for(settings)) for settings in all_settings]
