"""One stream: from stamped rotations to tracked samples, with its zero pose and counters."""

import dataclasses
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ..core.errors import InvalidRotation
from ..core.formats import quaternion_from_euler
from ..core.formulas import multiply
from ..core.quaternion import AxisAngleTuple, QuaternionXyzw, rotate_axis
from ..inputs.field_input import FieldInput
from ..inputs.interface import RotationInput, StampedRotation
from ..inputs.tf_input import TfInput
from ..inputs.tf_tree import TfTree
from ..settings.table import StreamSettings
from ..tracking.advice import Advice, Reversals, advisors_for
from ..tracking.tracker import Tracker

# An input counts as repaired if its error is more than single precision explains.
_REPAIRED_ERROR = 1e-6


@dataclass(slots=True)
class TrackedSample:
    axis_angle: AxisAngleTuple
    quaternion_xyzw: QuaternionXyzw  # the input, relative to the zero pose
    stamp_ns: int | None  # None if the input has no time of its own
    frame_id: str


# What a message means to a stream. None is a message that holds no rotation for it.
Outcome = TrackedSample | InvalidRotation | None


class Stream:
    def __init__(self, settings: StreamSettings, rotation_input: RotationInput) -> None:
        self.settings = settings
        self.input = rotation_input
        self.converted = self.repaired = self.skipped = self.rewinds = 0
        self.refused: Counter[str] = Counter()
        self.last_refusal = ''
        self._tracker = Tracker(settings.tracker_options())
        self._advisors = advisors_for(self._tracker.options)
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
            self._configure_tracker()
            self._advisors = advisors_for(self._tracker.options)

    def reset(self) -> None:
        self._newest_ns: int | None = None
        self._zero_pose: QuaternionXyzw | None = None
        self._frame_turns = False
        self._needs_zero_pose = self.settings.zero_on_first or any(self.settings.zero_rpy)
        self._tracker.reset()
        for advisor in self._advisors:
            advisor.restart()

    def track(self, rotation: StampedRotation, clock_ns: int | None) -> TrackedSample:
        """Raise InvalidRotation for a jump. `clock_ns` shows rewinds of input with no stamp."""
        settings, quaternion = self.settings, rotation.quaternion_xyzw
        time_ns = clock_ns if rotation.stamp_ns is None else rotation.stamp_ns
        newest_ns = self._newest_ns
        if time_ns is not None and newest_ns is not None and time_ns < newest_ns:
            if (newest_ns - time_ns) / 1e9 > settings.rewind_reset:
                self.reset()
                self.rewinds += 1
            else:
                time_ns = newest_ns

        if self._needs_zero_pose:
            self._take_zero_pose(rotation)
        if self._zero_pose is not None:
            x, y, z, w = self._zero_pose
            # Either order gives the same angle. It decides which frame the axis is in.
            if self._frame_turns:
                quaternion = multiply((-x, -y, -z, w), quaternion)
            else:
                quaternion = multiply(quaternion, (-x, -y, -z, w))
        axis_angle = self._tracker.track(quaternion)

        self._newest_ns = time_ns
        self.converted += 1
        if rotation.error > _REPAIRED_ERROR:
            self.repaired += 1
        axis, size = axis_angle[:3], abs(self._tracker.wrapped_angle)
        for advisor in self._advisors:
            advisor.observe(axis, size, quaternion)
        frame_id = rotation.frame_id or settings.frame_id
        return TrackedSample(axis_angle, quaternion, rotation.stamp_ns, frame_id)

    def refuse(self, refusal: InvalidRotation) -> InvalidRotation:
        self.refused[refusal.cause] += 1
        self.last_refusal = str(refusal)
        return refusal

    def _take_zero_pose(self, first: StampedRotation) -> None:
        rpy = self.settings.zero_rpy
        self._zero_pose = quaternion_from_euler(rpy, 'sxyz') if any(rpy) else first.quaternion_xyzw
        self._frame_turns, self._needs_zero_pose = first.frame_turns, False
        self._configure_tracker()

    def _configure_tracker(self) -> None:
        options = self.settings.tracker_options()
        if self._zero_pose and options.joint_axis and not self._frame_turns:
            # The setting is in the joint's own frame, and the tracker works in the header's.
            joint_axis = rotate_axis(self._zero_pose, options.joint_axis)
            options = dataclasses.replace(options, joint_axis=joint_axis)
        self._tracker.configure(options)


def create_streams(all_settings: Iterable[StreamSettings]) -> list[Stream]:
    """Create streams with their inputs. TF streams that share a subscription share one tree."""
    trees: dict[tuple[float, int], TfTree] = {}

    def input_for(settings: StreamSettings) -> RotationInput:
        if not settings.reads_tf:
            return FieldInput(settings)
        key = settings.rewind_reset, settings.queue_depth
        return TfInput(settings, trees.setdefault(key, TfTree(settings.rewind_reset)))

    return [Stream(settings, input_for(settings)) for settings in all_settings]
