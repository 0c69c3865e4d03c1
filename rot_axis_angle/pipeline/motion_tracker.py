"""Takes a stream's rotations through the steps that remember the body's motion."""

from copy import copy
from dataclasses import replace
from math import tau

from ..core.quaternion import QuaternionXyzw, Vector
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.clock import Timing
from ..tracking.euler import next_euler_angles
from ..tracking.jump_guard import JumpGuard
from ..tracking.options import TrackerOptions
from ..tracking.tracker import Tracker
from ..tracking.turns import TurnCounter, UncertainTurns
from ..tracking.velocity import VelocityFilter
from .encoder import Encoder, encoder_rotation
from .mounting import Hinge, TurningBase, ZeroPose
from .samples import TrackedSample

_IDENTITY: QuaternionXyzw = 0.0, 0.0, 0.0, 1.0


class MotionTracker:
    """Turns each rotation of a stream into its axis, angle, quaternion, velocity and Euler angles.

    This is what the manual calls a stream's memory. A reset or a rewind throws it away, and the
    next sample begins a new one.
    """

    def __init__(
        self, settings: StreamSettings, first: StampedRotation, uncertain: UncertainTurns
    ) -> None:
        self.first = first
        self._tracker = Tracker(settings.tracker_options())
        self._settings = settings
        self._uncertain = uncertain
        self._turn_counter: TurnCounter | None = None
        self.encoder = Encoder()
        self._encoder_offset: float | None = None  # from the encoder's angle to the output's
        self._last_quaternion = _IDENTITY
        self._euler_angles: Vector | None = None
        self._velocity = self._new_velocity_filter()
        self.configure(settings)

    @property
    def size(self) -> float:
        """The latest rotation's angle from the identity, in [0, π]."""
        return abs(self._tracker.wrapped_angle)

    def copy(self, uncertain: UncertainTurns) -> 'MotionTracker':
        """Return a memory that goes on from the same point, and tells `uncertain` its doubts."""
        other = copy(self)
        other.encoder = copy(self.encoder)
        other._uncertain = uncertain
        other._tracker = self._tracker.copy()
        other._velocity = self._velocity.copy()
        if self._turn_counter is not None:
            other._turn_counter = self._turn_counter.copy(uncertain)
        return other

    def configure(self, settings: StreamSettings) -> None:
        """Take new settings in the middle of the motion."""
        self._set_mounting(settings)
        options = self._tracker_options(settings)
        self._is_encoder = self.first.angle is not None and options.joint_axis is not None
        if self._is_encoder and settings.joint_axis != self._settings.joint_axis:
            # An encoder keeps its angle about the new axis, so its rotation jumps.
            self._velocity = self._new_velocity_filter()
        else:
            is_negated = self._tracker.align_with(options)
            if is_negated and self._turn_counter is not None:
                self._turn_counter.negate()
        self._tracker.configure(options)

        self._velocity.smoothing = settings.velocity_smoothing
        if not settings.unwrap:
            self._turn_counter = None
            self._encoder_offset = None
        elif self._turn_counter is not None:
            self._turn_counter.max_gap = settings.max_gap
        self._settings = settings

    def track(
        self, rotation: StampedRotation, timing: Timing, guard: JumpGuard | None = None
    ) -> TrackedSample:
        """Convert the next rotation. Raise InvalidRotation for a jump, or one off the axis."""
        settings = self._settings
        if self._base is not None:
            rotation = self._base.remove_from(rotation)
        quaternion = rotation.quaternion_xyzw
        if self._zero_pose is not None:
            quaternion = self._zero_pose.remove_from(quaternion)

        self._tracker.check_axis(quaternion)
        if guard is not None:
            rotation.is_jump = guard.check(rotation.quaternion_xyzw, timing.kind)

        axis_angle = self._tracker.track(quaternion)
        encoder_step = None
        if self._is_encoder and rotation.angle is not None:
            encoder_step = self.encoder.step(rotation.angle, timing)
        if settings.unwrap:
            x, y, z, angle = axis_angle
            axis_angle = x, y, z, self._with_hidden_turns(angle, encoder_step, timing)

        velocity = None
        if settings.velocity:
            encoder_turns = round(encoder_step / tau) if encoder_step else 0
            velocity = self._velocity.update(
                axis_angle, rotation.quaternion_xyzw, timing, rotation.is_jump, encoder_turns
            )
        quaternion = self._with_steady_sign(quaternion)
        if settings.euler_order:
            self._euler_angles = next_euler_angles(
                quaternion, settings.euler_order, self._euler_angles, settings.unwrap
            )
        frame_id = rotation.frame_id or settings.frame_id
        return TrackedSample(
            axis_angle,
            quaternion,
            rotation.stamp_ns,
            frame_id,
            velocity,
            rotation,
            self._euler_angles,
        )

    def flush(self) -> None:
        """Judge the latest gap now, because no more samples may come."""
        if self._turn_counter is not None:
            self._turn_counter.flush()

    def _with_hidden_turns(self, angle: float, encoder_step: float | None, timing: Timing) -> float:
        """Add the turns that the rotation does not show: an encoder's, and those of a gap."""
        encoder = self.encoder
        if self._encoder_offset is None:
            self._encoder_offset = angle - encoder.angle
        is_exact = encoder_step is not None
        if is_exact:
            missing_turns = round((encoder.angle + self._encoder_offset - angle) / tau)
            if missing_turns:
                angle = self._tracker.add_turns(missing_turns)
            if not encoder.has_wrapped:  # it shows every turn, even after a gap
                self._turn_counter = None
                return angle

        if self._turn_counter is None:
            self._turn_counter = TurnCounter(self._settings.max_gap, self._uncertain)
        if turns := self._turn_counter.hidden_turns(angle, timing, is_exact):
            angle = self._tracker.add_turns(turns)
        if encoder.has_wrapped:  # its later steps go on from the corrected angle
            self._encoder_offset = angle - encoder.angle
        return angle

    def _with_steady_sign(self, quaternion: QuaternionXyzw) -> QuaternionXyzw:
        """Of q and −q, return the one that is nearer to the previous quaternion."""
        x, y, z, w = quaternion
        last_x, last_y, last_z, last_w = self._last_quaternion
        if last_x * x + last_y * y + last_z * z + last_w * w < 0.0:
            quaternion = -x, -y, -z, -w
        self._last_quaternion = quaternion
        return quaternion

    def _set_mounting(self, settings: StreamSettings) -> None:
        first = self.first
        if first.angle is not None:  # an encoder's rotation depends on the axis
            first.quaternion_xyzw = encoder_rotation(Hinge.from_settings(settings), first.angle)
        self._zero_pose: ZeroPose | None = None
        if settings.zero_on_first or any(settings.zero_rpy):
            self._zero_pose = ZeroPose(settings.zero_rpy, first)
        self._base: TurningBase | None = None
        if settings.base_axis and settings.joint_axis:
            pose = _IDENTITY if self._zero_pose is None else self._zero_pose.pose
            self._base = TurningBase(settings.base_axis, settings.joint_axis, pose)

    def _tracker_options(self, settings: StreamSettings) -> TrackerOptions:
        options = settings.tracker_options()
        is_start_given = settings.zero_on_first or settings.center_angle
        if self.first.angle is not None and settings.unwrap and not is_start_given:
            # An encoder starts at its own value, whole turns included.
            options = replace(options, center_angle=self.first.angle)
        if self._zero_pose is not None:
            options = self._zero_pose.in_header_frame(options)
        return options

    def _new_velocity_filter(self) -> VelocityFilter:
        in_body_frame = self.first.frame_turns or bool(self._settings.body_frame)
        return VelocityFilter(in_body_frame)
