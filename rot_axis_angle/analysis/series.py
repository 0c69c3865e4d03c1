"""One sensor's samples, which can be read at any time between them."""

from typing import Literal

import numpy as np

from ..core.batch import Mask, rotation_vectors_between
from ..core.validation import Floats
from ..tracking.clock import Clock

SensorKind = Literal['encoder', 'one axis', 'free']


class Series:
    def __init__(self, name: str, kind: SensorKind, rows: Floats, refused: int) -> None:
        """Each row has the time in seconds, the unwrapped angle, and the input's quaternion."""
        self.name, self.kind, self.refused, self.given = name, kind, refused, len(rows)
        clock = Clock()
        kinds = (clock.tick(round(float(time) * 1e9)).kind for time in rows[:, 0])
        is_odd = np.roll(np.fromiter((kind == 'odd' for kind in kinds), bool, len(rows)), -1)
        times = np.where(is_odd, -np.inf, rows[:, 0])
        is_kept = times > np.maximum.accumulate(np.append(-np.inf, times))[:-1]
        self.times, self.angles, self.xyzw = (
            times[is_kept],
            rows[is_kept, 1],
            rows[is_kept, 2:].T.copy(),
        )
        self.xyzw /= np.linalg.norm(self.xyzw, axis=0)
        self.xyzw[:, 1:] *= np.cumprod(
            np.copysign(1, (self.xyzw[:, 1:] * self.xyzw[:, :-1]).sum(axis=0))
        )
        clock.restart()
        self._is_covered = np.pad(~clock.find_gaps(self.times)[1:], 1)
        self.period = clock.period

    def covers(self, times: Floats) -> Mask:
        covered: Mask = self._is_covered[np.searchsorted(self.times, times, side='right')]
        return covered

    def angles_at(self, times: Floats) -> Floats:
        """Give NaN outside the samples and in their gaps, as the methods below do."""
        return np.where(self.covers(times), np.interp(times, self.times, self.angles), np.nan)

    def curved_angles_at(self, times: Floats) -> Floats:
        """Straight lines between the samples shrink a swing, which would show as a gain."""
        angles = self.angles_at(times)
        bends = self.angles_at(times + self.period) + self.angles_at(times - self.period)
        bends = np.nan_to_num(bends - 2 * angles) / self.period**2
        after = np.clip(np.searchsorted(self.times, times), 1, len(self.times) - 1)
        angles -= bends * (times - self.times[after - 1]) * (self.times[after] - times) / 2
        return angles

    def xyzw_at(self, times: Floats) -> Floats:
        after = np.clip(np.searchsorted(self.times, times), 1, len(self.times) - 1)
        start, end = self.times[after - 1], self.times[after]
        share = np.where(self.covers(times), (times - start) / (end - start), np.nan)
        first, second = self.xyzw[:, after - 1], self.xyzw[:, after]
        arc = np.arccos(np.minimum((first * second).sum(axis=0), 1.0)) + 1e-9
        xyzw: Floats = (first * np.sin((1 - share) * arc) + second * np.sin(share * arc)) / np.sin(
            arc
        )
        return xyzw

    def rates_at(self, times: Floats, reach: float, is_free: bool) -> Floats:
        """Return the angle's rate, or the body's three, from `reach` before to `reach` after."""
        if is_free:
            turns = rotation_vectors_between(
                self.xyzw_at(times - reach), self.xyzw_at(times + reach)
            )
        else:
            turns = (self.angles_at(times + reach) - self.angles_at(times - reach))[None]
        return turns / (2 * reach)

    @property
    def motion(self) -> float:
        """The standard deviation of the pose in radians. Neighbours share no noise."""
        values = 2 * self.xyzw if self.kind == 'free' else self.angles[None]
        shared = sum(np.cov(each[1:], each[:-1])[0, 1] for each in values)
        return float(max(shared, 0.0) ** 0.5)
