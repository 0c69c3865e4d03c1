"""The last piece of a stream: the counts of its outcomes, and the watchers for its troubles."""

from collections import Counter
from math import pi

from ..core.errors import InvalidRotation
from ..inputs.interface import RotationInput, StampedRotation
from ..settings.table import StreamSettings
from ..tracking.advisors import OffAxis, advisors_for
from ..tracking.clock import Clock, Timing
from ..tracking.euler import GimbalLock
from ..tracking.findings import Facts, Finding, Watcher, findings_of, refusal_findings
from ..tracking.jumps import Jumps
from ..tracking.turns import UncertainTurns
from .discarded_turns import DiscardedTurns
from .samples import TrackedSample
from .slow_time import CrowdedStamps, StuckArrivals
from .sources import Source
from .wording import frame_facts

# An input counts as repaired if its error is more than single precision explains.
_REPAIRED_ERROR = 1e-6


class Report:
    """All that a stream has to say besides its outputs. Reading it changes nothing.

    The counts of the outcomes outlast a reset, a rewind and a change of settings.
    """

    def __init__(
        self, settings: StreamSettings, rotation_input: RotationInput, source: Source, clock: Clock
    ) -> None:
        self.converted = 0
        self.repaired = 0
        self.skipped = 0
        self.refused: Counter[str] = Counter()
        self.last_refusal = ''
        self.jumps = Jumps(source.sensor.is_max_step_tight, lambda: rotation_input.has_position)
        self.uncertain_turns = UncertainTurns()
        self._input = rotation_input
        self._source = source
        self._clock = clock
        self._discarded_turns = DiscardedTurns()
        self._gimbal_lock = GimbalLock()
        self._stuck_arrivals = StuckArrivals()
        self._crowded_stamps = CrowdedStamps(settings, clock)
        self._latest: StampedRotation | None = None  # of those that were converted
        self._settings = settings
        self.configure(settings)

    @property
    def received(self) -> int:
        """The count of the inputs that have had their outcome."""
        return self.converted + self.skipped + self.refused.total()

    @property
    def reversals(self) -> int:
        """The count of the passages near zero after which the angle may run backwards."""
        return self.count_of('reversals') + self.count_of('doubtful passages')

    @property
    def largest_off_axis(self) -> float | None:
        """In radians, or None if there is no joint axis."""
        return next((each.largest for each in self._advisors if isinstance(each, OffAxis)), None)

    def count_of(self, kind: str) -> int:
        """Return an advisor's count, or 0 if it does not apply under the present settings."""
        return sum(each.count for each in self._advisors if each.kind == kind)

    def findings(self) -> list[Finding]:
        """Return the troubles that have occurred, the most urgent first."""
        return findings_of(self._watchers())

    def input_findings(self) -> list[Finding]:
        """Return those that are about reading and pairing, and not about the angle."""
        return findings_of(self._input_watchers())

    def final_findings(self) -> list[Finding]:
        """Return the findings and the latest refusal, for the end of a recording."""
        return [*self.findings(), *refusal_findings(self.last_refusal)]

    def diagnostics(self) -> dict[str, str]:
        """Return the sensor's and the watchers' values for the stream's DiagnosticStatus."""
        values = {key: str(count) for key, count in self._source.sensor.counts.items()}
        for watcher in self._watchers():
            values.update(watcher.diagnostics())
        return values

    def observe_arrival(self, arrival_ns: int, is_simulated: bool) -> None:
        """Take a time of arrival that stands in for a stamp."""
        self._stuck_arrivals.is_simulated = is_simulated
        self._stuck_arrivals.observe(arrival_ns)
        self._clock.reads_arrivals = True

    def observe(self, sample: TrackedSample, timing: Timing) -> None:
        """Count a result, and show it to the watchers."""
        rotation = self._latest = sample.source
        self.converted += 1
        if rotation.error > _REPAIRED_ERROR:
            self.repaired += 1
        self.jumps.observe(rotation.quaternion_xyzw, timing, rotation.is_jump)
        for advisor in self._advisors:
            advisor.observe(sample.axis_angle, sample.size, sample.quaternion_xyzw)
        if sample.euler_angles is not None:
            self._gimbal_lock.observe(sample.euler_angles, sample.quaternion_xyzw)

    def observe_rewind(self, before: TrackedSample, after: TrackedSample) -> None:
        """Take the results on the two sides of a rewind that may not be meant."""
        if self._settings.counts_turns:
            self._discarded_turns.observe(before, after, self._settings.is_free_body)

    def count_refusal(self, refusal: InvalidRotation) -> None:
        self.refused[refusal.cause] += 1
        self.last_refusal = str(refusal)

    def configure(self, settings: StreamSettings) -> None:
        if self._settings.counts_turns and not settings.counts_turns:
            self.uncertain_turns.restart()  # the whole turns are gone, and any doubt about them
        self._settings = settings
        self.jumps.jump_samples = settings.jump_samples if settings.max_step < pi else 0
        advisors = advisors_for(settings.tracker_options(), self._frame_facts)
        self._advisors = [] if settings.owner else advisors  # a hidden parent has no angle

    def restart(self) -> None:
        """Note that the stream's memory was cleared."""
        for watcher in (self.uncertain_turns, self.jumps, self._gimbal_lock, *self._advisors):
            watcher.restart()

    def flush(self) -> None:
        self.jumps.flush()

    def _input_watchers(self) -> list[Watcher]:
        return [*self._input.watchers, *self._source.watchers]

    def _watchers(self) -> list[Watcher]:
        """Return those that apply under the present settings, the most urgent first."""
        settings = self._settings
        if settings.is_goal and settings.owner:  # a goal may change in any way
            return self._input_watchers()
        watchers = [*self._input_watchers(), self._discarded_turns, self._clock]
        if settings.counts_turns or settings.velocity:
            watchers += [self._stuck_arrivals, self._crowded_stamps]
        watchers += [*self._source.sensor.watchers, self.jumps]
        if settings.counts_turns or self.uncertain_turns.trust == 'in doubt':
            watchers.append(self.uncertain_turns)
        if settings.euler_order:
            watchers.append(self._gimbal_lock)
        return [*watchers, *self._advisors]

    def _frame_facts(self) -> Facts:
        assert self._latest is not None  # only a converted rotation can be found off the axis
        return frame_facts(self._latest, self._input.has_position)
