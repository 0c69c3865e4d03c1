"""Notices an axis that is only noise, and estimates the hold angle that stops it."""

import math

from ..core.single import Turn

SMALL_ANGLE = 0.1
_SWING = math.cos(math.radians(30))
# Swings in a row that no single passage through zero makes.
_EVIDENCE = 10
# Noise of σ about each axis gives angles of √3 σ rms, and almost never more than 6 σ.
_HOLD_PER_RMS = 3.5


class NoiseWatch:
    def __init__(self) -> None:
        self.noisy_samples = 0
        self.hold_angle = 0.0
        self._last: Turn | None = None
        self._score = 0.0
        self._swings = 0
        self._squares = 0.0

    def observe(self, plain: Turn) -> None:
        """Take a sample below SMALL_ANGLE that was not held."""
        x, y, z, angle = plain
        last, self._last = self._last, plain
        if last is None:
            return
        if abs(x * last[0] + y * last[1] + z * last[2]) > _SWING:
            self._score -= 0.5
            if self._score <= 0:
                self._score, self._swings, self._squares = 0.0, 0, 0.0
            return
        self._score = min(self._score + 1, 2 * _EVIDENCE)
        self._swings += 1
        self._squares += angle * angle
        if self._score >= _EVIDENCE:
            self.noisy_samples += 1
            estimate = _HOLD_PER_RMS * math.sqrt(self._squares / self._swings)
            self.hold_angle = max(self.hold_angle, estimate)

    def leave(self) -> None:
        """Note that the angle is no longer small."""
        if self._last is not None:
            self._last, self._score, self._swings, self._squares = None, 0.0, 0, 0.0

    def advice(self, setting: str) -> str:
        return (
            'the axis swings at small angles, where it is only noise; '
            f'set {setting} to {self.hold_angle:.2g}'
        )
