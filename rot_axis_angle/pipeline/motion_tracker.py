"""The steps whose memory a reset clears: the zero pose, the tracker, the turns and the velocity."""

from dataclasses import replace
from math import pi, tau

from ..core.quaternion import AxisAngleTuple
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.clock import Timing
from ..tracking.jump_guard import JumpGuard
from ..tracking.tracker import Tracker
from ..tracking.turns import TurnCounter, UncertainTurns
from ..tracking.velocity import VelocityFilter
from .encoder import Encoder, encoder_rotation
from .mounting import Hinge, TurningBase, ZeroPose
from .samples import TrackedSample


class MotionTracker:
    def __init__(
        self, settings: StreamSettings, first: StampedRotation, uncertain: UncertainTurns
    ) -> None:
        self._settings, self.first, self._uncertain = settings, first, uncertain
        self._quaternion = (0.0, 0.0, 0.0, 1.0)
        self._in_body_frame = first.frame_turns or bool(settings.body_frame)
        self._encoder, self._velocity = Encoder(), VelocityFilter(self._in_body_frame)
        self.turns: TurnCounter | None = None
        self._offset: float | None = None  # from an encoder's unwrapped value to the angle
        self.tracker = Tracker(settings.tracker_options())
        self.configure(settings)

    def configure(self, settings: StreamSettings) -> None:
        options, first = settings.tracker_options(), self.first
        if first.angle is not None:
            first.quaternion_xyzw = encoder_rotation(Hinge.from_settings(settings), first.angle)
            if settings.unwrap and not (settings.zero_on_first or settings.center_angle):
                options = replace(options, center_angle=first.angle)  # it keeps its whole turns
        has_zero_pose = settings.zero_on_first or any(settings.zero_rpy)
        self._zero_pose = ZeroPose(settings.zero_rpy, first) if has_zero_pose else None
        options = self._zero_pose.in_header_frame(options) if self._zero_pose else options
        self.base = None
        if settings.base_axis and settings.joint_axis:
            zero_pose = self._zero_pose.pose if self._zero_pose else (0.0, 0.0, 0.0, 1.0)
            self.base = TurningBase(settings.base_axis, settings.joint_axis, zero_pose)
        self._is_encoder = first.angle is not None and options.joint_axis is not None
        if self._is_encoder and settings.joint_axis != self._settings.joint_axis:
            self._velocity = VelocityFilter(self._in_body_frame)  # its angle stays as it is given
        elif self.tracker.align_with(options) and self.turns:
            self.turns.negate()
        self.tracker.configure(options)
        self._settings, self._velocity.smoothing = settings, settings.velocity_smoothing
        if not settings.unwrap:
            self.turns = self._offset = None
        elif self.turns:
            self.turns.max_gap = settings.max_gap

    def track(
        self, rotation: StampedRotation, timing: Timing, guard: JumpGuard | None
    ) -> TrackedSample:
        """Raise InvalidRotation for a jump, or a rotation off the axis."""
        settings, quaternion = self._settings, rotation.quaternion_xyzw
        if self._zero_pose is not None:
            quaternion = self._zero_pose.remove_from(quaternion)
        if settings.max_off_axis < pi:
            self.tracker.check_axis(quaternion)
        if guard is not None:
            rotation.is_jump = guard.check(rotation.quaternion_xyzw, timing.kind)
        axis_angle, step = self.tracker.track(quaternion), None
        if self._is_encoder and rotation.angle is not None:
            step = self._encoder.step(rotation.angle, timing)
        if settings.unwrap:
            axis_angle = self._with_whole_turns(axis_angle, step, timing)
        (a, b, c, d), (x, y, z, w) = self._quaternion, quaternion
        if a * x + b * y + c * z + d * w < 0.0:
            quaternion = -x, -y, -z, -w
        self._quaternion = quaternion
        velocity = None
        if settings.velocity:
            turns = round(step / tau) if step else 0
            velocity = self._velocity.update(
                axis_angle, rotation.quaternion_xyzw, timing, rotation.is_jump, turns
            )
        frame_id = rotation.frame_id or settings.frame_id
        return TrackedSample(
            axis_angle, quaternion, rotation.stamp_ns, frame_id, velocity, rotation
        )

    def _with_whole_turns(
        self, axis_angle: AxisAngleTuple, encoder_step: float | None, timing: Timing
    ) -> AxisAngleTuple:
        encoder, angle = self._encoder, axis_angle[3]
        if self._offset is None:
            self._offset = angle - encoder.angle
        if encoder_step is not None:
            angle = self.tracker.add_turns(round((encoder.angle + self._offset - angle) / tau))
        if encoder_step is not None and not encoder.has_wrapped:
            self.turns = None
        else:
            self.turns = self.turns or TurnCounter(self._settings.max_gap, self._uncertain)
            if turns := self.turns.hidden_turns(angle, timing, encoder_step is not None):
                angle = self.tracker.add_turns(turns)
            if encoder.has_wrapped:
                self._offset = angle - encoder.angle
        return axis_angle if angle == axis_angle[3] else (*axis_angle[:3], angle)
