"""Reads an encoder, whose one value gives a rotation and may also show whole turns."""

from ...inputs.interface import EncoderReading, StampedRotation
from ...settings.table import StreamSettings
from ...tracking.clock import Timing
from ...tracking.findings import Watcher
from ...tracking.jumps import PLAUSIBLE_SPEED
from ...tracking.turns import NEARLY_HALF_A_TURN
from ..mounting import Hinge
from ..sensor import Sensor
from .misreads import Misreads
from .steps import LONG_RUN, SURPRISE
from .unwrapper import Unwrapper


class Encoder(Sensor):
    """Makes a rotation of each value, and gives it its `reading`, which has the whole turns.

    It starts afresh after a rewind, or if its first value proves misread: 4095, 25.30, 25.35.
    """

    def __init__(self, settings: StreamSettings) -> None:
        super().__init__(settings)
        self._hinge = Hinge.from_settings(settings)
        self._misreads = Misreads()
        self.reset()

    @property
    def watchers(self) -> list[Watcher]:
        return [self._misreads, *super().watchers]

    def configure(self, settings: StreamSettings) -> None:
        super().configure(settings)
        self._hinge = Hinge.from_settings(settings)

    def reset(self) -> None:
        super().reset()
        self._unwrapper: Unwrapper | None = None
        self._first_values: list[float] = []  # until the first of them has been judged
        self._latest: StampedRotation | None = None
        self._before_rewind: Unwrapper | None = None  # until the next stamp confirms the rewind

    def prepare(self, rotation: StampedRotation, arrival_ns: int | None) -> None:
        assert rotation.angle is not None
        rotation.quaternion_xyzw = self._hinge.pose_at(rotation.angle)
        super().prepare(rotation, arrival_ns)

    def follow_rewind(self, timing: Timing) -> None:
        """Start afresh at a rewind, and go back if it turns out to be one odd stamp."""
        earlier = self._before_rewind
        self._before_rewind = None
        if timing.kind == 'rewind':
            self._before_rewind = self._unwrapper
            self._unwrapper = None
        elif timing.kind == 'return' and earlier and self._latest:
            self._unwrapper = earlier
            self._first_values = []
            assert self._latest.angle is not None
            odd_timing = Timing('step back', timing.period, timing.period)
            self._latest.reading = earlier.read(self._latest.angle, odd_timing)

    def read(self, rotation: StampedRotation, timing: Timing) -> None:
        super().check_step(rotation, timing)
        value = rotation.angle
        assert value is not None
        if self._unwrapper is None:
            reading = self._start(value, timing)
            self._first_values = [value]
        else:
            reading = self._unwrapper.read(value, timing)
            if self._first_values and self._shows_misread_start(value, reading, timing):
                self._misreads.count += 1
                reading = self._start(value, timing)
                rotation.is_new_start = True
        if self._guard is not None and reading.is_suspect:
            self._guard.doubt_latest()
        rotation.reading = reading
        self._latest = rotation

    def check_step(self, rotation: StampedRotation, timing: Timing) -> None:
        """`read` has done this already, so that a refused value never counts as a wrap."""

    def _guard_depends_on(self, settings: StreamSettings) -> tuple[object, ...]:
        return *super()._guard_depends_on(settings), settings.joint_axis

    def _start(self, value: float, timing: Timing) -> EncoderReading:
        self._unwrapper = Unwrapper(value, self._misreads)
        return self._unwrapper.read(value, timing)

    def _shows_misread_start(self, value: float, reading: EncoderReading, timing: Timing) -> bool:
        """Tell whether the first step was a jump, and was far longer than the second one."""
        values = self._first_values
        values.append(value)
        first, second, *later = values
        longest_step = NEARLY_HALF_A_TURN + PLAUSIBLE_SPEED * timing.seconds
        if timing.kind == 'gap' or (not later and abs(second - first) <= longest_step):
            self._first_values = []
            return False
        # A repeated value may be frozen. Only a zero pose cannot wait for the body to move.
        is_resting = self._settings.zero_on_first and len(later) >= LONG_RUN
        if value == second and not is_resting:
            del values[LONG_RUN + 2 :]  # this bounds the memory
            return False
        self._first_values = []
        first_step = reading.angle - reading.step - first
        return abs(first_step) > 2 * abs(reading.step) + SURPRISE
