"""The steps whose memory a reset clears: the zero pose, the tracker, then the velocity."""

import dataclasses
import math

from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.gaps import UncertainTurns
from ..tracking.options import TrackerOptions
from ..tracking.tracker import Tracker
from ..tracking.velocity import VelocityFilter
from .samples import TrackedSample
from .zero_pose import ZeroPose


class Memory:
    def __init__(self, settings: StreamSettings, uncertain: UncertainTurns, guards: bool) -> None:
        """Without `guards`, an earlier step has applied `max_step`."""
        self._settings, self._guards = settings, guards
        self._zero_pose: ZeroPose | None = None
        self.tracker = Tracker(self._options(), uncertain)
        self._velocity = VelocityFilter(settings.velocity_smoothing, settings.max_step)
        self._quaternion = (0.0, 0.0, 0.0, 1.0)
        self._has_started = False

    def configure(self, settings: StreamSettings) -> None:
        self._settings = settings
        self._velocity.smoothing = settings.velocity_smoothing
        self._velocity.max_step = settings.max_step
        self.tracker.configure(self._options())

    def track(self, rotation: StampedRotation, time_ns: int | None) -> TrackedSample:
        """Raise InvalidRotation for a jump."""
        settings, quaternion = self._settings, rotation.quaternion_xyzw
        if not self._has_started:
            self._start(rotation)
        if self._zero_pose is not None:
            quaternion = self._zero_pose.remove_from(quaternion)
        # A stamp of zero is one that was never filled.
        axis_angle = self.tracker.track(quaternion, time_ns / 1e9 if time_ns else None)
        (a, b, c, d), (x, y, z, w) = self._quaternion, quaternion
        if a * x + b * y + c * z + d * w < 0.0:
            quaternion = -x, -y, -z, -w
        self._quaternion = quaternion
        velocity = None
        if settings.velocity:
            in_body_frame = rotation.frame_turns or bool(settings.body_frame)
            velocity = self._velocity.update(
                axis_angle, rotation.quaternion_xyzw, time_ns, in_body_frame
            )
        frame_id = rotation.frame_id or settings.frame_id
        return TrackedSample(axis_angle, quaternion, rotation.stamp_ns, frame_id, velocity)

    def _options(self) -> TrackerOptions:
        options = self._settings.tracker_options()
        if not self._guards:
            options = dataclasses.replace(options, max_step=math.inf)
        return self._zero_pose.in_header_frame(options) if self._zero_pose else options

    def _start(self, first: StampedRotation) -> None:
        settings, self._has_started = self._settings, True
        if settings.zero_on_first or any(settings.zero_rpy):
            self._zero_pose = ZeroPose(settings.zero_rpy, first)
            self.configure(settings)
        if (
            first.angle
            and settings.unwrap
            and not (settings.zero_on_first or settings.center_angle)
        ):
            # An encoder's first angle keeps its whole turns.
            options = dataclasses.replace(self.tracker.options, center_angle=first.angle)
            self.tracker.configure(options)
