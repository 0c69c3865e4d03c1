"""One stream: its steps in order, and its counters."""

from collections import Counter
from collections.abc import Iterable

from ..core.errors import InvalidRotation
from ..inputs.field_input import FieldInput
from ..inputs.interface import RotationInput, StampedRotation
from ..inputs.tf_input import TfInput
from ..inputs.tf_tree import TfTree
from ..settings.table import StreamSettings
from ..tracking.advice import Advice, Reversals, advisors_for
from .memory import Memory
from .samples import Outcome
from .timeline import Timeline

# An input counts as repaired if its error is more than single precision explains.
_REPAIRED_ERROR = 1e-6


class Stream:
    """A message may release any number of `outcomes`. The caller empties that list."""

    def __init__(self, settings: StreamSettings, rotation_input: RotationInput) -> None:
        self.settings = settings
        self.input = rotation_input
        self.outcomes: list[Outcome] = []
        self.converted = self.repaired = self.skipped = 0
        self.refused: Counter[str] = Counter()
        self.last_refusal = ''
        self.timeline = Timeline(settings.rewind_reset)
        self._advisors = advisors_for(settings.tracker_options())
        self.reset()

    @property
    def received(self) -> int:
        return self.converted + self.skipped + self.refused.total()

    @property
    def advice(self) -> list[Advice]:
        return [*self.input.advice, *self._advisors]

    @property
    def reversals(self) -> int:
        return sum(each.count for each in self._advisors if isinstance(each, Reversals))

    def configure(self, settings: StreamSettings) -> None:
        """Take new tracker settings and keep the memory."""
        if settings != self.settings:
            self.settings = settings
            self._memory.configure(settings)
            self._advisors = advisors_for(settings.tracker_options())

    def reset(self) -> None:
        self.timeline.restart()
        self._clear_memory()

    def add(self, rotation: StampedRotation, clock_ns: int | None) -> None:
        """`clock_ns` shows rewinds of input with no stamp."""
        time_ns = clock_ns if rotation.stamp_ns is None else rotation.stamp_ns
        if time_ns is not None and self.timeline.runs_back(time_ns):
            self._clear_memory()
        try:
            sample = self._memory.track(rotation)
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

    def _clear_memory(self) -> None:
        self._memory = Memory(self.settings)
        for advisor in self._advisors:
            advisor.restart()


def create_streams(all_settings: Iterable[StreamSettings]) -> list[Stream]:
    """Create streams with their inputs. TF streams that share a subscription share one tree."""
    trees: dict[tuple[float, int], TfTree] = {}

    def input_for(settings: StreamSettings) -> RotationInput:
        if not settings.reads_tf:
            return FieldInput(settings)
        key = settings.rewind_reset, settings.queue_depth
        return TfInput(settings, trees.setdefault(key, TfTree(settings.rewind_reset)))

    return [Stream(settings, input_for(settings)) for settings in all_settings]
