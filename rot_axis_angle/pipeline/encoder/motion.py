"""Follows the motion of an encoder, which knows more of its whole turns than its rotation shows."""

from dataclasses import replace
from math import inf, pi, remainder, tau

from ...core.quaternion import AxisAngleTuple
from ...inputs.interface import StampedRotation
from ...settings.table import StreamSettings
from ...tracking.clock import Timing
from ...tracking.joint_axis import twist_angle
from ...tracking.options import TrackerOptions
from ...tracking.sign_rules import TIE
from ...tracking.velocity import Velocity
from ..motion_state import EncoderValue, MotionState
from ..motion_tracker import MotionTracker
from ..mounting import Hinge
from ..samples import TrackedSample
from .turns import EncoderTurns


class EncoderMotion(MotionTracker):
    """Takes the whole turns from each rotation's `reading`.

    A reading fits only an angle about the encoder's own axis. With a sign rule, or relative to a
    parent that turns about another axis, the rotation is followed like any other.
    """

    _encoder_turns: EncoderTurns | None = None
    _known_span = inf  # of a range in which the values have been seen to wrap

    @property
    def has_open_turns(self) -> bool:
        if self._encoder_turns is None:
            return super().has_open_turns
        return self._encoder_turns.has_open_turns

    def resume(self, state: MotionState) -> None:
        """Also take the whole turns by which the value shows that the body has moved since."""
        reading = self._first.reading
        if state.encoder is not None and reading is not None:
            self._known_span = state.encoder.span
            change = state.encoder.change_to(self._value_of(self._first))
            if self._uses_readings:
                state = state._replace(angle=state.angle + remainder(change, reading.span))
        super().resume(state)

    def state_at(self, latest: TrackedSample) -> MotionState:
        state = super().state_at(latest)
        if latest.source.reading is None:
            return state
        return state._replace(encoder=self._value_of(latest.source))

    def configure(self, settings: StreamSettings) -> None:
        first = self._first
        if first.angle is not None and settings.joint_axis != self._settings.joint_axis:
            # The zero pose stands for a value, whose rotation depends on the axis.
            zero_value = twist_angle(self._tared_pose, Hinge.from_settings(self._settings).axis)
            self._tared_pose = Hinge.from_settings(settings).pose_at(zero_value)
        has_axis = settings.tracker_options().joint_axis is not None
        self._uses_readings = has_axis and first.reading is not None
        super().configure(settings)
        if not settings.unwrap:
            self._encoder_turns = None
        if self._encoder_turns is not None:
            self._encoder_turns.max_gap = settings.max_gap

    def flush(self) -> None:
        super().flush()
        if self._encoder_turns is not None:
            self._encoder_turns.flush()

    def _value_of(self, rotation: StampedRotation) -> EncoderValue:
        """Return the encoder's own value, or for a pair their difference with its wraps."""
        reading = rotation.reading
        assert reading is not None
        if reading.angle != rotation.angle:  # it includes wraps, or is a pair's
            self._known_span = reading.span
        elif reading.counts_turns and self._known_span == tau:  # it is no plain angle after all
            self._known_span = inf
        value = reading.angle if rotation.angle is None else rotation.angle
        return EncoderValue(value, self._known_span)

    def _follow_new_axis(self, settings: StreamSettings, options: TrackerOptions) -> None:
        if self._uses_readings and settings.joint_axis != self._settings.joint_axis:
            # It keeps its angle about the new axis, so its rotation jumps.
            self._velocity = self._new_velocity_filter()
        else:
            super()._follow_new_axis(settings, options)

    def _missing_turns(self, angle: float, rotation: StampedRotation, timing: Timing) -> int:
        reading = rotation.reading
        if reading is None or not self._uses_readings:
            return super()._missing_turns(angle, rotation, timing)
        if self._encoder_turns is None:
            offset = angle - reading.angle
            self._encoder_turns = EncoderTurns(offset, self._settings.max_gap, self._uncertain)
        return self._encoder_turns.missing_turns(angle, reading, timing)

    def _velocity_at(
        self, axis_angle: AxisAngleTuple, rotation: StampedRotation, timing: Timing
    ) -> Velocity | None:
        reading = rotation.reading
        if reading is None or not self._uses_readings:
            return super()._velocity_at(axis_angle, rotation, timing)
        turns = round(reading.step / tau) if abs(reading.step) > pi + TIE else 0
        if reading.follows_misread:
            self._velocity.forget_noise()
        is_jump = rotation.is_jump or reading.follows_misread
        return self._velocity.update(axis_angle, rotation.quaternion_xyzw, timing, is_jump, turns)

    def _tracker_options(self, settings: StreamSettings) -> TrackerOptions:
        """Let an encoder start at its own value. A pair of plain angles starts within π."""
        options = super()._tracker_options(settings)
        reading = self._first.reading
        is_start_given = settings.zero_on_first or settings.center_angle
        if reading is None or is_start_given or not settings.unwrap:
            return options
        has_own_start = reading.counts_turns or self._first.angle is not None
        return replace(options, center_angle=reading.angle) if has_own_start else options
