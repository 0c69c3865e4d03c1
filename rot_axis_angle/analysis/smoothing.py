"""Chooses the velocity's smoothing by trying the real filter on a recording."""

import numpy as np

from ..core.batch import rotation_vectors_between
from ..tracking.clock import Clock
from ..tracking.velocity import VelocityFilter
from .rotation_log import RotationLog
from .steps import Steps

_CHOICES = 0.0, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5
_NO_ANGLE = 0.0, 0.0, 1.0, 0.0


def best_smoothing(log: RotationLog, steps: Steps, restamp: bool) -> float:
    """The rate over a window centred on each sample has no lag, and hardly the filter's noise."""
    clock = Clock()
    filters = [VelocityFilter(in_body_frame=True, smoothing=each) for each in _CHOICES]
    errors = np.zeros(len(_CHOICES))
    for block in log.blocks():
        timings = list(map(clock.tick, block.times_ns(restamp)))
        vectors = rotation_vectors_between(np.roll(block.xyzw, 1, axis=1), block.xyzw)
        is_jump = np.linalg.norm(vectors, axis=0) > steps.max_step
        is_jump[0] = False
        rows = list(
            zip(zip(*block.xyzw.tolist(), strict=True), timings, is_jump.tolist(), strict=True)
        )
        rates = np.array(
            [[each.update(_NO_ANGLE, *row) or (np.nan,) * 4 for row in rows] for each in filters]
        )[:, :, 1:]
        times = np.maximum.accumulate(np.cumsum([each.seconds for each in timings]))
        is_break = is_jump | np.isin([each.kind for each in timings], ('gap', 'step back', 'odd'))
        # Held values change less often than they are sent.
        reach = 2 * max(clock.period, np.ptp(times) / max(vectors.any(axis=0).sum(), 1), 1e-6)
        sums = np.cumsum(np.vstack((vectors, is_break)), axis=1)
        *changes, breaks = (
            np.interp(times + reach, times, each, right=np.nan)
            - np.interp(times - reach, times, each, left=np.nan)
            for each in sums
        )
        squares = ((rates - np.transpose(changes) / (2 * reach)) ** 2).sum(axis=2)
        is_settled = np.isfinite(squares).all(axis=0) & (breaks == 0)
        errors += squares[:, is_settled].sum(axis=1)
    return _CHOICES[int(errors.argmin())]
