"""Reads an encoder, whose one value gives a rotation and may also show whole turns."""

from ...core.formulas import multiply
from ...core.quaternion import QuaternionXyzw, quaternion_from_rotation_vector
from ...inputs.interface import EncoderReading, StampedRotation
from ...tracking.clock import Timing
from ...tracking.jump_guard import JumpGuard
from ...tracking.jumps import PLAUSIBLE_SPEED
from ...tracking.turns import NEARLY_HALF_A_TURN
from ..mounting import Hinge
from .misreads import Misreads
from .steps import LONG_RUN, SURPRISE
from .unwrapper import Unwrapper


def encoder_rotation(hinge: Hinge, angle: float) -> QuaternionXyzw:
    """Return the pose of a hinge at the angle that its encoder gives."""
    zero_pose, (x, y, z) = hinge
    return multiply(zero_pose, quaternion_from_rotation_vector((angle * x, angle * y, angle * z)))


class Encoder:
    """Gives each of an encoder's rotations its `reading`, which has the whole turns.

    It starts afresh after a rewind, or if its first value proves misread: 4095, 25.30, 25.35.
    """

    def __init__(self, misreads: Misreads, zero_on_first: bool) -> None:
        self._misreads = misreads
        self._zero_on_first = zero_on_first
        self._unwrapper: Unwrapper | None = None
        self._first_values: list[float] = []  # until the first of them has been judged
        self._latest: StampedRotation | None = None
        self._before_rewind: Unwrapper | None = None  # until the next stamp confirms the rewind

    def follow_clock(self, timing: Timing) -> None:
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

    def read(self, rotation: StampedRotation, timing: Timing, guard: JumpGuard | None) -> None:
        """Take the next value. The guard raises InvalidRotation for a jump."""
        if guard is not None:
            rotation.is_jump = guard.check(rotation.quaternion_xyzw, timing.kind)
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
                reading.is_new_start = True
        if guard is not None and reading.is_suspect:
            guard.doubt_latest()
        rotation.reading = reading
        self._latest = rotation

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
        is_resting = self._zero_on_first and len(later) >= LONG_RUN
        if value == second and not is_resting:
            del values[LONG_RUN + 2 :]  # this bounds the memory
            return False
        self._first_values = []
        first_step = reading.angle - reading.step - first
        return abs(first_step) > 2 * abs(reading.step) + SURPRISE
