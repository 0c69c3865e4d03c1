"""Notices a rewind that clears whole turns from a stream's memory."""

from math import tau

from ..tracking.findings import Facts, Watcher
from .samples import TrackedSample


class DiscardedTurns(Watcher):
    """Warns of the rewinds that made the angle lose whole turns."""

    kind = 'discarded turns'
    _latest_turns = 0

    def observe(self, before: TrackedSample, after: TrackedSample, is_free_body: bool) -> None:
        """Take the results on the two sides of a rewind."""
        step = _euler_step(before, after) if is_free_body else _unexplained_step(before, after)
        turns = abs(round(step / tau))
        if turns:
            self.count += 1
            self._latest_turns = turns

    def details(self) -> tuple[str, ...]:
        return ('clock set back',)

    def facts(self) -> Facts:
        return {'turns': self._latest_turns}


def _euler_step(before: TrackedSample, after: TrackedSample) -> float:
    """Return the largest step of the Euler angles, which alone count a free body's turns."""
    pairs = zip(before.euler_angles or (), after.euler_angles or (), strict=True)
    return max(abs(new - old) for old, new in pairs)


def _unexplained_step(before: TrackedSample, after: TrackedSample) -> float:
    """Return the step of the output's angle, without what an encoder's own value explains."""
    old_x, old_y, old_z, old_angle = before.axis_angle
    x, y, z, angle = after.axis_angle
    if old_x * x + old_y * y + old_z * z < 0.0:  # the new memory has chosen the other sign
        angle = -angle
    step = angle - old_angle
    old_value = before.source.angle
    value = after.source.angle
    if old_value is None or value is None:
        return step
    return min(step, step - (value - old_value), key=abs)  # the value may also have wrapped
