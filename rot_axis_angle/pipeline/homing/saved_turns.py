"""What is kept of a stream for a restart, and whether its turns can be trusted after one."""

from collections.abc import Mapping
from typing import NamedTuple

from ...core.quaternion import angle_between
from ...settings.flat_parameters import meaning_of
from ...settings.table import StreamSettings
from ...tracking.gap import SMALLEST_MOVE
from ...tracking.turns import Trust, UncertainTurns
from ..motion_state import MotionState


class SavedTurns(NamedTuple):
    """One stream's entry in `turns_file`."""

    trust: Trust
    meaning: Mapping[str, object]  # the settings that decide what the angle means
    state: MotionState | None = None  # None before the first sample
    euler_order: str = ''  # of the state's Euler angles
    is_at_rest: bool = False
    problem: str = ''  # why the file cannot be trusted; this is not stored

    def state_under(self, settings: StreamSettings) -> MotionState | None:
        """Return as much of the state as is valid under a stream's present settings."""
        if self.state is None or self._changed_settings(settings):
            return None
        if self.euler_order != settings.euler_order:
            return self.state._replace(euler_angles=None)
        return self.state

    def judge_restart(
        self, first: MotionState, settings: StreamSettings, uncertain: UncertainTurns
    ) -> None:
        """Give the saved trust to a motion that begins with `first`, or report why not."""
        if not (settings.counts_turns or settings.zero_on_first):
            return  # it has nothing to lose
        if self.problem:
            uncertain.report_lost_count('unusable file', problem=self.problem)
        elif self.trust == 'in doubt':
            uncertain.report_lost_count('earlier doubt')
        elif self.state is None:
            return
        elif names := self._changed_settings(settings):
            uncertain.report_lost_count(
                'other meaning', names=', '.join(map(settings.spell, names))
            )
        elif not settings.counts_turns and self.state.encoder is None:  # its zero pose still holds
            uncertain.trust = self.trust
        elif not self.is_at_rest:
            uncertain.report_lost_count('not at rest')
        elif (distance := _input_distance(self.state, first)) > SMALLEST_MOVE:
            uncertain.report_lost_count('moved', distance=distance)
        else:
            uncertain.trust = self.trust

    def _changed_settings(self, settings: StreamSettings) -> list[str]:
        present = meaning_of(settings)
        names = sorted({*present, *self.meaning})
        return [name for name in names if present.get(name) != self.meaning.get(name)]


def distance_between(first: MotionState, second: MotionState, settings: StreamSettings) -> float:
    """Return how far a body has moved, with the whole turns that its angle shows."""
    distance = angle_between(first.quaternion_xyzw, second.quaternion_xyzw)
    return max(distance, abs(second.angle - first.angle)) if settings.keeps_turns else distance


def _input_distance(saved: MotionState, first: MotionState) -> float:
    """An encoder that has started again at zero may give the same rotation, but not its value."""
    if saved.encoder is not None and first.encoder is not None:
        return abs(saved.encoder.change_to(first.encoder))
    return angle_between(saved.quaternion_xyzw, first.quaternion_xyzw)
