"""Applies `goal`: gives the rotation that takes the body to its latest goal."""

from ..core.errors import InvalidRotation
from ..core.formulas import conjugate, multiply
from ..core.quaternion import angle_between
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.findings import ReportedTrouble
from ..tracking.sign_rules import TIE
from .input_convention import should_share_frame
from .mounting import Hinge
from .sensor import Sensor
from .sources import Listener, SharedSource
from .stamp_corrector import TimedRotation


class LatestGoal:
    """What a goal's stream shares with the streams that aim at it. It holds however old it is."""

    def __init__(self, settings: StreamSettings) -> None:
        self.name = settings.display_name
        self.settings = settings  # as at the start
        self.rotation: StampedRotation | None = None

    def add(self, latest: StampedRotation, ready: list[TimedRotation]) -> None:
        """A goal that is only sent again stays the same object."""
        old = self.rotation
        if old is None or angle_between(old.quaternion_xyzw, latest.quaternion_xyzw) > TIE:
            self.rotation = latest

    def configure(self, settings: StreamSettings) -> None:
        """No setting concerns it."""


class GoalSource(SharedSource):
    """The source of a stream with `goal`. It passes each body R on at once, as the error G R⁻¹."""

    def __init__(
        self, sensor: Sensor, settings: StreamSettings, listeners: list[Listener], goal: LatestGoal
    ) -> None:
        super().__init__(sensor, settings, listeners)
        self._goal = goal
        self._aimed_at: StampedRotation | None = None  # by the previous sample
        # The memory takes the zero pose out again, so it only gives `joint_axis` its direction.
        self._zero_pose = Hinge.from_settings(settings).zero_pose
        self._no_goal = (
            f'{goal.name} has given no rotation yet; publish one, or check {settings.spell("goal")}'
        )
        self._checks_frames = should_share_frame(settings, goal.settings)
        self._new_frame = settings.frame_id if settings.replaces_frame else ''
        self._different_frames = ReportedTrouble('goal frame')
        self.watchers = [self._different_frames]

    def add(self, rotation: StampedRotation, arrival_ns: int | None) -> None:
        self._share(rotation, arrival_ns)
        goal = self._goal.rotation
        if goal is None:
            raise InvalidRotation('no goal', self._no_goal)
        if goal is not self._aimed_at:
            self._aimed_at = goal
            self.sink.restart_turns()
        error = multiply(goal.quaternion_xyzw, conjugate(rotation.quaternion_xyzw))
        result = StampedRotation(
            multiply(error, self._zero_pose),
            rotation.stamp_ns,
            self._common_frame(rotation, goal),
            rotation.error,
            is_jump=rotation.is_jump,
            number=rotation.number,
        )
        self.sink.convert(result, arrival_ns)

    def _common_frame(self, body: StampedRotation, goal: StampedRotation) -> str:
        """An Imu's header names the sensor, so it says nothing about its world."""
        own = '' if body.frame_turns else body.frame_id
        other = '' if goal.frame_turns else goal.frame_id
        if self._checks_frames and own and other and own.lstrip('/') != other.lstrip('/'):
            self._different_frames.report(own=own, other=other)
        return self._new_frame or own or other
