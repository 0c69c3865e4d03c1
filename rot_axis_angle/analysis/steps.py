"""Measures how a recording moves from one sample to the next."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..core.batch import rotation_vectors_between
from ..core.validation import Floats
from ..tracking.clock import Clock
from ..tracking.jumps import PLAUSIBLE_SPEED, SMALLEST_JUMP
from .rotation_log import RotationLog

# Noise of σ about each axis gives second differences with this lower quartile, in units of σ.
_QUARTILE_PER_SIGMA = 1.101 * math.sqrt(6)
# Noise almost never makes a step of this many σ.
_NOISE_STEP = 9.0
_GOOD_RUN = 8  # samples


@dataclass
class Steps:
    period: float  # the usual time between samples
    noise: float  # the standard deviation about each axis
    fastest: float  # the largest step that is part of a smooth motion
    max_step: float = math.inf  # between the ordinary steps and the jumps, if there are any
    run_lengths: set[int] = field(default_factory=set)  # of the runs between jumps, in bits
    longest_run: int = 0
    good_start: int = 0  # of the first run that is too long to be wild by chance
    jumps: int = 0
    gaps: int = 0
    longest_gap: float = 0.0

    def add_run(self, run: range) -> None:
        self.run_lengths.add(len(run).bit_length())
        if self.longest_run < _GOOD_RUN <= len(run):
            self.good_start = run.start
        self.longest_run = max(self.longest_run, len(run))


def measure_steps(log: RotationLog, restamp: bool) -> Steps:
    periods, noises, fastest = [], [], 0.0
    for seconds, kinds, vectors in _steps(log, restamp):
        if (is_usual := np.isin(kinds, ('ordinary', 'burst', 'stuck'))).any():
            periods.append(seconds[is_usual].mean())
        vectors = vectors[:, vectors.any(axis=0)]  # a driver may repeat each pose
        sizes, changes = np.linalg.norm(vectors, axis=0), np.linalg.norm(np.diff(vectors), axis=0)
        if len(changes) > 20:  # a few samples cannot tell noise from motion
            # Two sources that alternate are no noise, and every second step shows that.
            skips = np.linalg.norm(vectors[:, 2:] - vectors[:, :-2], axis=0)
            quartile = min(np.percentile(changes, 25), 2 * np.percentile(skips, 25))
            noises.append(quartile / _QUARTILE_PER_SIGMA)
        is_like_next = changes < sizes[1:] / 2
        is_smooth = is_like_next[:-2] & is_like_next[1:-1] & is_like_next[2:]
        fastest = max(fastest, sizes[1:-2][is_smooth].max(initial=0.0))
    period = max(float(np.median(periods or [0.0])), 1e-6)
    steps = Steps(period, float(np.median(noises or [0.0])), float(fastest))
    if log.count > 4:
        _find_jumps(log, restamp, steps)
    return steps


def _find_jumps(log: RotationLog, restamp: bool, steps: Steps) -> None:
    slow = min(PLAUSIBLE_SPEED * steps.period, 1.0)
    ordinary = max(SMALLEST_JUMP, slow, 1.5 * steps.fastest, _NOISE_STEP * steps.noise)
    speed = max(PLAUSIBLE_SPEED, steps.fastest / steps.period)
    smallest, start, last_jump = math.inf, 0, 0
    for seconds, kinds, vectors in _steps(log, restamp):
        sizes = np.linalg.norm(vectors, axis=0)
        allowance = np.where(np.isin(kinds, ('drop', 'gap')), speed * seconds, 0.0)
        jumps = np.flatnonzero(sizes > ordinary + allowance)
        steps.jumps += len(jumps)
        smallest = min(smallest, sizes[jumps].min(initial=math.inf))
        for place in (start + jumps + 1).tolist():
            steps.add_run(range(last_jump, place))
            last_jump = place
        start += len(sizes)
        gaps = seconds[(kinds == 'gap') & np.append(kinds[1:] != 'odd', True)]
        steps.gaps += len(gaps)
        steps.longest_gap = max(steps.longest_gap, gaps.max(initial=0.0))
    steps.add_run(range(last_jump, log.count))
    if smallest < math.inf:
        # Room for faster motion than was recorded, but below the jumps.
        max_step = max(ordinary, min(max(3 * steps.fastest, 0.4), 0.7 * smallest))
        steps.max_step = float(f'{max_step:.2g}')


def _steps(log: RotationLog, restamp: bool) -> Iterator[tuple[Floats, NDArray[np.str_], Floats]]:
    """Yield the seconds, their kind and the rotation vectors from each sample to the next."""
    clock, xyzw = Clock(), np.empty((4, 0))
    for block in log.blocks():
        timings = list(map(clock.tick, block.times_ns(restamp)))[0 if xyzw.size else 1 :]
        xyzw = np.hstack((xyzw[:, -1:], block.xyzw))
        if timings:
            kinds = [each.kind for each in timings]
            seconds = [each.seconds for each in timings]
            vectors = rotation_vectors_between(xyzw[:, :-1], xyzw[:, 1:])
            yield np.array(seconds), np.array(kinds), vectors
