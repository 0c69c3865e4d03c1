"""Takes a stream's rotations through the steps that remember the body's motion."""

from math import pi, tau

from ..core.quaternion import IDENTITY, AxisAngleTuple, QuaternionXyzw, Vector
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.angle_bound import AngleBound
from ..tracking.clock import Timing
from ..tracking.euler import next_euler_angles, turned_about
from ..tracking.options import TrackerOptions
from ..tracking.sign_rules import TIE
from ..tracking.tracker import Tracker
from ..tracking.turns import NEARLY_HALF_A_TURN, TurnCounter, UncertainTurns
from ..tracking.velocity import Velocity, VelocityFilter
from .motion_state import MotionState
from .mounting import Hinge, TurningBase, ZeroPose
from .samples import TrackedSample
from .sensor import Screen


class MotionTracker:
    """Turns each rotation into its axis, angle, quaternion, velocity and Euler angles."""

    def __init__(
        self, settings: StreamSettings, first: StampedRotation, uncertain: UncertainTurns
    ) -> None:
        self._first = first
        self._tared_pose = first.quaternion_xyzw  # the zero pose of `zero_on_first`
        self._tracker = Tracker(settings.tracker_options())
        self._settings = settings
        self._uncertain = uncertain
        self._turn_counter: TurnCounter | None = None
        self._bound: AngleBound | None = None
        self._last_quaternion = IDENTITY
        self._euler_angles: Vector | None = None
        self._last_angle: float | None = None  # for the Euler angles
        self._velocity = self._new_velocity_filter()
        self.configure(settings)

    @property
    def has_open_turns(self) -> bool:
        return self._turn_counter is not None and self._turn_counter.has_open_turns

    def resume(self, state: MotionState) -> None:
        """Go on from an earlier motion, on the nearest turn."""
        if state.zero_pose is not None:
            self._tared_pose = state.zero_pose
            self.configure(self._settings)
        self._tracker.resume(state.axis, state.angle)
        if self._bound is not None:
            self._bound.previous_angle = state.angle
        self._last_quaternion = state.quaternion_xyzw
        self._euler_angles = state.euler_angles
        self._uncertain.fastest = max(self._uncertain.fastest, state.top_speed)

    def state_at(self, latest: TrackedSample) -> MotionState:
        """Return what `resume` needs to go on after the latest result."""
        *_, angle = latest.axis_angle
        return MotionState(
            angle,
            self._tracker.axis_to_keep,
            latest.quaternion_xyzw,
            self._tared_pose if self._settings.zero_on_first else None,
            latest.euler_angles,
            top_speed=self._uncertain.fastest,
        )

    def restart_turns(self) -> None:
        self.resume(MotionState(0.0, self._tracker.axis_to_keep, IDENTITY))
        self._turn_counter = None
        self._last_angle = None
        self._velocity = self._new_velocity_filter()
        self._velocity.smoothing = self._settings.velocity_smoothing

    def take_velocity_from(self, other: 'MotionTracker') -> None:
        """Go on with the filter of a motion whose angle differs only by whole turns."""
        self._velocity = other._velocity

    def configure(self, settings: StreamSettings) -> None:
        """Take new settings in the middle of the motion."""
        self._last_angle = None  # new settings may change it
        self._set_mounting(settings)
        options = self._tracker_options(settings)
        self._follow_new_axis(settings, options)
        self._tracker.configure(options)
        self._set_bound(settings)

        self._velocity.smoothing = settings.velocity_smoothing
        self._counts_turns = settings.counts_turns
        if not self._counts_turns:
            self._turn_counter = None
        if self._turn_counter is not None:
            self._turn_counter.max_gap = settings.max_gap
        self._settings = settings

    def track(self, rotation: StampedRotation, timing: Timing, screen: Screen) -> TrackedSample:
        """Convert the next rotation. Raise InvalidRotation for a jump, or one off the axis."""
        settings = self._settings
        if self._base is not None:
            rotation = self._base.remove_from(rotation)
        quaternion = rotation.quaternion_xyzw
        if self.zero_pose is not None:
            quaternion = self.zero_pose.remove_from(quaternion)

        # Hot: each condition saves a call for a limit that is off.
        if settings.max_off_axis < pi:
            self._tracker.check_axis(quaternion)
        if settings.max_step < pi:
            screen.check_step(rotation, timing)

        axis_angle = self._tracker.track(quaternion)
        if self._counts_turns:
            x, y, z, angle = axis_angle
            if turns := self._missing_turns(angle, rotation, timing):
                axis_angle = x, y, z, self._tracker.add_turns(turns)

        velocity = None
        if settings.velocity:
            velocity = self._velocity_at(axis_angle, rotation, timing)
        quaternion = self._with_steady_sign(quaternion)
        if settings.euler_order:
            self._follow_euler_angles(quaternion, axis_angle)
        if self._bound is not None:  # it comes last, since the Euler angles keep their turns
            x, y, z, _ = axis_angle
            axis_angle = x, y, z, self._bound.choose(self._tracker.wrapped_angle)
        frame_id = rotation.frame_id or settings.frame_id
        return TrackedSample(
            axis_angle,
            quaternion,
            rotation.stamp_ns,
            frame_id,
            velocity,
            rotation,
            abs(self._tracker.wrapped_angle),
            self._euler_angles,
        )

    def flush(self) -> None:
        """Judge the latest gap now, because no more samples may come."""
        if self._turn_counter is not None:
            self._turn_counter.flush()

    def _follow_new_axis(self, settings: StreamSettings, options: TrackerOptions) -> None:
        """Negate the whole angle if new settings fix an axis that points the other way."""
        is_negated = self._tracker.align_with(options)
        if is_negated and self._turn_counter is not None:
            self._turn_counter.negate()

    def _missing_turns(self, angle: float, rotation: StampedRotation, timing: Timing) -> int:
        """Return the turns that the rotation does not show, such as those of a gap."""
        if self._turn_counter is None:
            self._turn_counter = TurnCounter(self._settings.max_gap, self._uncertain)
        return self._turn_counter.hidden_turns(angle, timing)

    def _velocity_at(
        self, axis_angle: AxisAngleTuple, rotation: StampedRotation, timing: Timing
    ) -> Velocity | None:
        return self._velocity.update(axis_angle, rotation.quaternion_xyzw, timing, rotation.is_jump)

    def _follow_euler_angles(self, quaternion: QuaternionXyzw, axis_angle: AxisAngleTuple) -> None:
        """Take the nearest Euler angles, but give them the hidden turns that the angle has."""
        settings = self._settings
        x, y, z, angle = axis_angle
        step = 0.0 if self._last_angle is None else angle - self._last_angle
        self._last_angle = angle
        previous = self._euler_angles
        if previous is not None and settings.unwrap and abs(step) > NEARLY_HALF_A_TURN:
            turned = turned_about(previous, settings.euler_order, (x, y, z), step)
            if turned is not None:
                previous = turned
            elif abs(step) > pi + TIE:
                self._uncertain.report('euler turns')
        self._euler_angles = next_euler_angles(
            quaternion, settings.euler_order, previous, settings.unwrap
        )

    def _with_steady_sign(self, quaternion: QuaternionXyzw) -> QuaternionXyzw:
        """Of q and −q, return the one that is nearer to the previous quaternion."""
        x, y, z, w = quaternion
        last_x, last_y, last_z, last_w = self._last_quaternion
        if last_x * x + last_y * y + last_z * z + last_w * w < 0.0:
            quaternion = -x, -y, -z, -w
        self._last_quaternion = quaternion
        return quaternion

    def _set_mounting(self, settings: StreamSettings) -> None:
        self.zero_pose: ZeroPose | None = None
        if settings.zero_on_first:
            self.zero_pose = ZeroPose(self._tared_pose, self._first.frame_turns)
        elif any(settings.zero_rpy):
            mounted_pose = Hinge.from_settings(settings).zero_pose
            self.zero_pose = ZeroPose(mounted_pose, self._first.frame_turns)
        self._base: TurningBase | None = None
        if settings.base_axis and settings.joint_axis:
            pose = IDENTITY if self.zero_pose is None else self.zero_pose.pose
            self._base = TurningBase(settings.base_axis, settings.joint_axis, pose)

    def _set_bound(self, settings: StreamSettings) -> None:
        """Set, change or remove `max_angle`. The output goes on from its latest angle."""
        tracker = self._tracker
        if self._bound is not None:
            turns_taken_off = round((tracker.latest_angle - self._bound.previous_angle) / tau)
            tracker.add_turns(-turns_taken_off)
            self._turn_counter = None  # its angles had those turns
        self._bound = None
        if settings.is_free_body:
            self._bound = AngleBound(settings.max_angle, tracker.latest_angle)

    def _tracker_options(self, settings: StreamSettings) -> TrackerOptions:
        options = settings.tracker_options()
        if self.zero_pose is not None:
            options = self.zero_pose.in_header_frame(options)
        return options

    def _new_velocity_filter(self) -> VelocityFilter:
        in_body_frame = self._first.frame_turns or bool(self._settings.body_frame)
        return VelocityFilter(in_body_frame)
