"""One stream: takes each rotation of an input through its source, clock, memory and report."""

from typing import Protocol

from ..core.errors import InvalidRotation
from ..core.quaternion import QuaternionXyzw
from ..inputs.interface import RotationInput, StampedRotation
from ..settings.table import StreamSettings
from ..tracking.clock import Clock, Timing
from .flips import is_flip_step
from .memory import Memory
from .report import Report
from .samples import Outcome, TrackedSample
from .sources import Source
from .wording import frame_facts, with_likely_cause


class Follower(Protocol):
    """Takes a stream's results at once, and so in their order among those of other streams."""

    def follow(self, sample: TrackedSample, timing: Timing, arrival_ns: int | None) -> None: ...

    def lose(self) -> None:
        """Note that a result was withheld, so the one before it is no longer valid."""


class Stream:
    """Converts the rotations of one input. The node, the bag commands and the library all use it.

    `add` gives a rotation to the source, which passes it to `convert`, at once or after pairing.
    There the clock judges its stamp, the memory converts it, and the report watches the result. The
    result, or the refusal, is appended to `outcomes`, which the caller empties.

    `wiring.py` chooses the pieces.
    """

    def __init__(
        self,
        settings: StreamSettings,
        rotation_input: RotationInput,
        source: Source,
        clock: Clock,
        memory: Memory,
        report: Report,
    ) -> None:
        self._take_settings(settings)
        self.input = rotation_input
        self.source = source
        self.memory = memory
        self.report = report
        self.outcomes: list[Outcome] = []
        self.children: list[Stream] = []  # a message of this stream may give them outcomes too
        self.followers: list[Follower] = []
        self._clock = clock
        self._is_simulated = False
        self._has_just_rewound = False  # the latest sample was a rewind
        source.sink = self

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

    def convert(self, rotation: StampedRotation, arrival_ns: int | None = None) -> None:
        """Give an outcome to a rotation that the source has passed on."""
        if rotation.stamp_ns is not None:
            timing = self._clock.tick(rotation.stamp_ns)
        else:  # a real clock that is set back does not mean that the motion starts again
            timing = self._clock.tick(arrival_ns or 0, can_rewind=self._is_simulated)

        screen = self.source.screen
        if timing.kind == 'rewind' or self._has_just_rewound:
            self._has_just_rewound = timing.kind == 'rewind'
            screen.follow_rewind(timing)
            self.memory.follow_rewind(rotation, timing, self._is_simulated)
        try:
            if rotation.angle is not None:  # hot: only an encoder says more than its rotation
                screen.read(rotation, timing)
            sample = self.memory.track(rotation, timing, screen)
        except InvalidRotation as refusal:
            self._clock.skip(timing)
            facts = frame_facts(rotation, self.input.has_position)
            self.refuse(with_likely_cause(refusal, facts, self.settings))
        else:
            self.report.observe(sample, timing)
            self._give_out(sample, timing, arrival_ns)

    def refuse(self, refusal: InvalidRotation) -> None:
        self.report.count_refusal(refusal)
        self.outcomes.append(refusal)

    def skip(self) -> None:
        """Count an input that gives no outcome, and is no fault."""
        self.report.skipped += 1

    def restart_turns(self) -> None:
        self.memory.restart_turns()

    def is_flip_step(self, step: QuaternionXyzw) -> bool:
        children = ((child.settings, child.memory.hinge) for child in self.children)
        return is_flip_step(step, self.settings, children)

    def flush(self) -> None:
        """Give every waiting sample its outcome, because no more input may come."""
        self.source.flush()
        self.memory.flush()
        self.report.flush()

    def configure(self, settings: StreamSettings) -> None:
        """Take new live settings and keep the memory."""
        if settings == self.settings:
            return
        self._take_settings(settings)
        self.source.configure(settings)
        self.memory.configure(settings)
        self.report.configure(settings)

    def reset(self) -> None:
        """Start afresh, and keep the counts."""
        self.source.reset()
        self._clock.restart()
        self.memory.clear()

    def change_sensor(self) -> None:
        """Start afresh for another publisher. What waits for the first sample is kept."""
        self.source.reset()
        self._clock.restart()
        self.memory.change_sensor()

    def _give_out(self, sample: TrackedSample, timing: Timing, arrival_ns: int | None) -> None:
        self.outcomes.append(sample)
        for follower in self.followers:
            follower.follow(sample, timing, arrival_ns)

    def _take_settings(self, settings: StreamSettings) -> None:
        self.settings = settings
        judges_intervals = settings.unwrap or settings.velocity or bool(settings.marker_normal)
        self.uses_arrival_time = settings.restamp or judges_intervals


class HiddenParent(Stream):
    """A stream that only reads the topic in another's `relative_to` or `goal`."""

    def convert(self, rotation: StampedRotation, arrival_ns: int | None = None) -> None:
        self.report.converted += 1
