"""One stream: its reader, memory, zero pose, rewind rule and counters."""

from collections import Counter
from typing import Any

from transforms3d.euler import euler2quat

from ..core.continuity import Memory, follow
from ..core.errors import InvalidRotation
from ..core.single import Quaternion, Turn, nearest_quaternion, plain_turn
from ..settings.table import StreamSettings
from .noise import SMALL_ANGLE, NoiseWatch
from .reader import Reader
from .shapes import Shape

# The continuous result, the memoryless one, and the input's header or None.
Sample = tuple[Turn, Turn, Any]

# Input that is further off than arithmetic in doubles explains counts as repaired.
_REPAIRED = 1e-9


def stamp_ns(header: Any) -> int:
    stamp = header.stamp
    return int(stamp.sec * 1_000_000_000 + stamp.nanosec)


class Stream:
    """Call `bind` with the message type, then `convert` with each message."""

    def __init__(self, settings: StreamSettings) -> None:
        self.settings = settings
        self.converted = 0
        self.repaired = 0
        self.skipped = 0
        self.rewinds = 0
        self.refused: Counter[str] = Counter()
        self.last_refusal = ''
        self.noise = NoiseWatch()
        self._rules = settings.rules()
        self._memory: Memory | None = None
        self._zero: Quaternion | None = None
        self._newest_ns: int | None = None
        self.reset()

    @property
    def received(self) -> int:
        return self.converted + self.skipped + self.refused.total()

    def bind(self, shape: Shape) -> None:
        """Raise UserError if the settings do not fit messages of this shape."""
        self._read = Reader(shape, self.settings).read

    def configure(self, settings: StreamSettings) -> None:
        """Take new tracker settings and keep the memory."""
        if settings.hold_angle != self.settings.hold_angle:
            self.noise = NoiseWatch()
        self.settings, self._rules = settings, settings.rules()

    def reset(self) -> None:
        self._memory = self._newest_ns = self._zero = None
        if any(self.settings.zero_rpy):
            w, x, y, z = euler2quat(*self.settings.zero_rpy, axes='sxyz').tolist()
            self._zero = x, y, z, w

    def convert(self, message: Any, clock_ns: int | None = None) -> Sample | None:
        """Convert a message, or return None if the selector finds nothing in it.

        `clock_ns` shows a rewind for input with no header. InvalidRotation changes nothing; hand it
        to `refuse`.
        """
        settings, rules = self.settings, self._rules
        reading = self._read(message, settings)
        if reading is None:
            self.skipped += 1
            return None
        (entries, length_error), header = reading
        quaternion, error = nearest_quaternion(entries, rules.tolerance)

        time_ns = clock_ns if header is None else stamp_ns(header)
        if time_ns is not None:
            self._follow_time(time_ns)
        if settings.zero_on_first and self._zero is None:
            self._zero = quaternion
        if self._zero is not None:
            quaternion = _relative(quaternion, self._zero)

        plain = plain_turn(quaternion)
        turn, self._memory = follow(rules, self._memory, plain)
        self.converted += 1
        if error > _REPAIRED or length_error > _REPAIRED:
            self.repaired += 1
        if plain[3] >= SMALL_ANGLE:
            self.noise.leave()
        elif plain[3] > rules.hold_angle:
            self.noise.observe(plain)
        return turn, plain, header

    def refuse(self, refusal: InvalidRotation) -> None:
        """Count a message that could not be decoded or converted."""
        self.refused[refusal.cause] += 1
        self.last_refusal = str(refusal)

    def _follow_time(self, time_ns: int) -> None:
        newest = self._newest_ns
        if newest is None or time_ns > newest:
            self._newest_ns = time_ns
        elif (newest - time_ns) / 1e9 > self.settings.rewind_reset:
            self.reset()
            self.rewinds += 1
            self._newest_ns = time_ns


def _relative(rotation: Quaternion, zero: Quaternion) -> Quaternion:
    """Return R Zᵀ, grouped so that R = Z gives the identity exactly."""
    x, y, z, w = rotation
    a, b, c, d = zero
    return (
        (x * d - w * a) + (z * b - y * c),
        (y * d - w * b) + (x * c - z * a),
        (z * d - w * c) + (y * a - x * b),
        x * a + y * b + z * c + w * d,
    )
