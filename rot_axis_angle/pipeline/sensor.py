"""What belongs to one sensor, whether or not its samples are paired with another's."""

from collections.abc import Callable
from math import pi

from ..core.quaternion import QuaternionXyzw
from ..inputs.interface import StampedRotation
from ..inputs.stamps import checked_stamp
from ..settings.table import StreamSettings
from ..tracking.clock import Timing
from ..tracking.findings import Watcher
from ..tracking.tight_guard import AdvisingJumpGuard
from .input_convention import InputConvention


class Screen:
    """The checks of a sensor that need a sample's timing, in the order in which they are called.

    A lone stream calls them around its memory's steps: the memory needs an encoder's reading, and
    `max_off_axis` has to refuse a flip before `check_step` takes it for a move. A parent or a child
    has to call them earlier, before pairing. Its stream then gets this base class, which lets every
    sample pass.
    """

    def follow_rewind(self, timing: Timing) -> None:
        """Take a rewind, or the interval after one. Any other interval has no effect."""

    def read(self, rotation: StampedRotation, timing: Timing) -> None:
        """Add to a sample what it says beyond its rotation, or raise InvalidRotation."""

    def check_step(self, rotation: StampedRotation, timing: Timing) -> None:
        """Raise InvalidRotation if a sample is too far from the last accepted one."""


class Sensor(Screen):
    """A sensor of rotations, with its `time_offset`, its convention and its jump guard."""

    def __init__(self, settings: StreamSettings) -> None:
        self._settings = settings
        self._offset_ns = round(settings.time_offset * 1e9)
        self._convention = InputConvention(settings) if settings.has_other_convention else None
        self._guard = _new_guard(settings)

    @property
    def watchers(self) -> list[Watcher]:
        return [] if self._guard is None else [self._guard.tightness]

    @property
    def counts(self) -> dict[str, int]:
        """What it counts that is no trouble, for the diagnostics and the summary."""
        return {}

    def is_max_step_tight(self) -> bool:
        """Tell whether the guard has refused a smooth motion."""
        return self._guard is not None and self._guard.tightness.count > 0

    def prepare(self, rotation: StampedRotation, arrival_ns: int | None) -> None:
        """Do what comes before the clock sees a sample."""
        if self._offset_ns and rotation.stamp_ns is not None:
            rotation.stamp_ns = checked_stamp(rotation.stamp_ns + self._offset_ns)
        if self._convention is not None:
            self._convention.apply(rotation)

    def check_step(self, rotation: StampedRotation, timing: Timing) -> None:
        if self._guard is not None:
            rotation.is_jump = self._guard.check(rotation.quaternion_xyzw, timing.kind)

    def undo_jump(
        self, rotation: StampedRotation, is_flip_step: Callable[[QuaternionXyzw], bool]
    ) -> None:
        """Let a sample that comes back from a flip pass the guard. See `flips.py`."""
        if self._guard is not None:
            rotation.undoes_jump = self._guard.undo_jump(rotation.quaternion_xyzw, is_flip_step)

    def configure(self, settings: StreamSettings) -> None:
        if self._guard_depends_on(settings) != self._guard_depends_on(self._settings):
            self._guard = _new_guard(settings)
        self._settings = settings

    def reset(self) -> None:
        self._guard = _new_guard(self._settings)

    def _guard_depends_on(self, settings: StreamSettings) -> tuple[object, ...]:
        """Return the guard's limits, and the settings that shape the rotations that it sees."""
        base = settings.base_axis and (settings.base_axis, settings.joint_axis)
        return settings.max_step, settings.jump_samples, base


def _new_guard(settings: StreamSettings) -> AdvisingJumpGuard | None:
    if settings.max_step >= pi:  # no two rotations are further apart
        return None
    return AdvisingJumpGuard(settings.max_step, settings.jump_samples)
