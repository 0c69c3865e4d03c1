"""Measures how a recording moves from one sample to the next."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..core.batch import rotation_vectors_between
from ..core.validation import Floats
from .rotation_log import RotationLog

# Noise of σ about each axis gives second differences with this lower quartile, in units of σ.
_QUARTILE_PER_SIGMA = 1.101 * math.sqrt(6)
# Noise almost never makes a step of this many σ.
_NOISE_STEP = 9.0
_SMALLEST_JUMP = 0.2
# Any body may turn at this many rad/s, however slow it was in the recording.
_PLAUSIBLE_SPEED = 2.0
_LISTED_GAP_PERIODS = 5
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
    gaps: int = 0
    longest_gap: float = 0.0

    def add_run(self, run: range) -> None:
        self.run_lengths.add(len(run).bit_length())
        if self.longest_run < _GOOD_RUN <= len(run):
            self.good_start = run.start
        self.longest_run = max(self.longest_run, len(run))

    def allowance(self, seconds: Floats) -> Floats:
        """Return how much further than one step the body may have turned in these intervals."""
        speed = max(_PLAUSIBLE_SPEED, self.fastest / self.period)
        return np.where(seconds > 1.5 * self.period, speed * seconds, 0.0)


def measure_steps(log: RotationLog, restamp: bool) -> Steps:
    periods, noises, fastest = [], [], 0.0
    for seconds, vectors in _steps(log, restamp):
        periods.append(_usual_period(seconds))
        vectors = vectors[:, vectors.any(axis=0)]  # a driver may repeat each pose
        sizes, changes = np.linalg.norm(vectors, axis=0), np.linalg.norm(np.diff(vectors), axis=0)
        if len(changes) > 20:  # a few samples cannot tell noise from motion
            noises.append(np.percentile(changes, 25) / _QUARTILE_PER_SIGMA)
        is_like_next = changes < sizes[1:] / 2
        is_smooth = is_like_next[:-2] & is_like_next[1:-1] & is_like_next[2:]
        fastest = max(fastest, sizes[1:-2][is_smooth].max(initial=0.0))
    period = max(float(np.median(periods or [0.0])), 1e-6)
    steps = Steps(period, float(np.median(noises or [0.0])), float(fastest))
    if log.count > 4:
        _find_jumps(log, restamp, steps)
    return steps


def _find_jumps(log: RotationLog, restamp: bool, steps: Steps) -> None:
    slow = min(_PLAUSIBLE_SPEED * steps.period, 1.0)
    ordinary = max(_SMALLEST_JUMP, slow, 1.5 * steps.fastest, _NOISE_STEP * steps.noise)
    smallest, start, last_jump = math.inf, 0, 0
    for seconds, vectors in _steps(log, restamp):
        sizes = np.linalg.norm(vectors, axis=0)
        jumps = np.flatnonzero(sizes > ordinary + steps.allowance(seconds))
        smallest = min(smallest, sizes[jumps].min(initial=math.inf))
        for place in (start + jumps + 1).tolist():
            steps.add_run(range(last_jump, place))
            last_jump = place
        start += len(sizes)
        gaps = seconds[seconds > _LISTED_GAP_PERIODS * steps.period]
        steps.gaps += len(gaps)
        steps.longest_gap = max(steps.longest_gap, gaps.max(initial=0.0))
    steps.add_run(range(last_jump, log.count))
    if smallest < math.inf:
        # Room for faster motion than was recorded, but below the jumps.
        max_step = max(ordinary, min(max(3 * steps.fastest, 0.4), 0.7 * smallest))
        steps.max_step = float(f'{max_step:.2g}')


def _usual_period(seconds: Floats) -> float:
    """The median of the means of several intervals is misled by neither gaps nor bursts."""
    size = min(32, len(seconds) // 8 + 1)
    return float(np.median(seconds[: len(seconds) // size * size].reshape(-1, size).mean(axis=1)))


def _steps(log: RotationLog, restamp: bool) -> Iterator[tuple[Floats, Floats]]:
    """Yield the seconds and the rotation vectors from each sample to the next."""
    times, xyzw = np.empty(0), np.empty((4, 0))
    for block in log.blocks():
        times = np.append(times[-1:], block.times(restamp))
        xyzw = np.hstack((xyzw[:, -1:], block.xyzw))
        if len(times) > 1:
            # An odd stamp makes no gap if the recorder saw none.
            seconds = np.diff(times)
            is_odd = np.abs(seconds) > block.recorded[-1] - log.first_ns / 1e9 + 10
            yield (
                np.where(is_odd, 0.0, seconds),
                rotation_vectors_between(xyzw[:, :-1], xyzw[:, 1:]),
            )
