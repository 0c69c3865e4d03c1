"""Measures how a recording moves from one sample to the next.

A step is the rotation between two successive samples. The recording is read twice. The first pass
learns what is ordinary: the period, the noise and the fastest smooth motion. The second finds the
jumps, which are the steps that these cannot explain, and the gaps.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.batch import rotation_vectors_between
from ...core.validation import Floats
from ...tracking.clock import Clock
from ...tracking.jumps import PLAUSIBLE_SPEED, SMALLEST_JUMP
from ...tracking.smooth_step import is_smooth
from ..rotation_log import RotationLog

SHORTEST_PERIOD = 1e-6  # seconds; stamps that stand still must not give a period of zero

# With noise of σ about each axis, two successive steps differ by √6 σ about each. The length of
# that difference has this lower quartile, in units of σ.
_QUARTILE_PER_SIGMA = 1.101 * math.sqrt(6)
_FEWEST_FOR_NOISE = 22  # steps; fewer cannot tell noise from motion
_FEWEST_FOR_JUMPS = 5  # samples; it takes as many to see one smooth step

# A step is ordinary if any of these explains it.
_NOISE_STEP = 9.0  # in σ; noise almost never makes such a step
_SMOOTH_STEP_MARGIN = 1.5  # times the fastest smooth step
_LARGEST_PLAUSIBLE_STEP = 1.0  # radians that PLAUSIBLE_SPEED may explain, however long the period

# A limit goes near the wild samples, so that a brisker run stays below it.
SHARE_OF_WILD = 0.7  # of the smallest jump, or of the smallest wild tilt
# The next jumps may be smaller, though, so `max_step` takes only the room that such a run can use.
_ROOM_FOR_SPEED = 20  # times the fastest smooth step: twice the speed, over ten missing samples
_LEAST_ROOM = 0.9  # radians

_GOOD_RUN = 8  # samples; a run of this length is too long to be wild by chance


@dataclass
class Runs:
    """The stretches of samples between jumps. A short one is likely to hold wild rotations."""

    # The longest run below each power of two: runs of 3, 9 and 12 give {4: 3, 16: 12}.
    lengths: dict[int, int] = field(default_factory=dict)
    longest: int = 0  # samples
    good_start: int = 0  # the first sample of the first long run

    def add(self, start: int, end: int) -> None:
        length = end - start
        bound = 2 ** length.bit_length()
        self.lengths[bound] = max(self.lengths.get(bound, 0), length)
        if self.longest < _GOOD_RUN <= length:
            self.good_start = start
        self.longest = max(self.longest, length)


@dataclass
class Steps:
    """What the steps of a recording show, in seconds and radians."""

    period: float  # the usual time between samples
    noise: float  # the standard deviation about each axis
    fastest: float  # the largest step that is part of a smooth motion
    jumps: int = 0
    max_step: float = math.inf  # a limit between the ordinary steps and the jumps
    runs: Runs = field(default_factory=Runs)
    gaps: int = 0
    longest_gap: float = 0.0


class _StepBlock(NamedTuple):
    """N successive steps."""

    seconds: Floats
    kinds: NDArray[np.str_]  # what the clock calls each interval
    vectors: Floats  # (3, N) rotation vectors


def measure_steps(log: RotationLog, restamp: bool) -> Steps:
    """Measure a recording, by its times of arrival if `restamp` is true, or else by its stamps."""
    steps = _measure_ordinary_steps(log, restamp)
    if log.count >= _FEWEST_FOR_JUMPS:
        _add_jumps_and_gaps(steps, log, restamp)
    return steps


def _measure_ordinary_steps(log: RotationLog, restamp: bool) -> Steps:
    """Find the period and the noise, as medians over the blocks, and the fastest smooth step."""
    periods = []
    noises = []
    fastest = 0.0
    for block in _step_blocks(log, restamp):
        is_usual = np.isin(block.kinds, ('ordinary', 'burst', 'stuck'))
        if is_usual.any():
            periods.append(block.seconds[is_usual].mean())
        moves = block.vectors[:, block.vectors.any(axis=0)]  # a driver may repeat each pose
        if moves.shape[1] >= _FEWEST_FOR_NOISE:
            noises.append(_noise(moves))
        fastest = max(fastest, _fastest_smooth_step(moves))
    return Steps(
        period=max(_median_or_zero(periods), SHORTEST_PERIOD),
        noise=_median_or_zero(noises),
        fastest=fastest,
    )


def _noise(vectors: Floats) -> float:
    """Estimate σ from the differences between steps, in which a steady motion cancels.

    Only the lower quartile of the differences is used, so jumps do not count.
    """
    from_next = np.linalg.norm(np.diff(vectors), axis=0)
    # Two sources that alternate are no noise, and every second step shows that.
    from_next_but_one = np.linalg.norm(vectors[:, 2:] - vectors[:, :-2], axis=0)
    quartile = min(np.percentile(from_next, 25), 2 * np.percentile(from_next_but_one, 25))
    return float(quartile / _QUARTILE_PER_SIGMA)


def _fastest_smooth_step(vectors: Floats) -> float:
    """Return the largest step that is smooth, as the next one is, or 0 if there is none.

    Among all the steps of a recording, a single one may seem smooth by chance.
    """
    before, middle, after = list(vectors[:, :-2]), list(vectors[:, 1:-1]), list(vectors[:, 2:])
    are_smooth = np.asarray(is_smooth(before, middle, after))
    sizes = np.linalg.norm(vectors[:, 1:-2], axis=0)
    return float(sizes[are_smooth[:-1] & are_smooth[1:]].max(initial=0.0))


def _add_jumps_and_gaps(steps: Steps, log: RotationLog, restamp: bool) -> None:
    """Fill in the fields of `steps` from `jumps` on."""
    smallest_jump = math.inf
    block_start = 0  # the number of the sample at which the block's first step begins
    run_start = 0
    for block in _step_blocks(log, restamp):
        sizes = np.linalg.norm(block.vectors, axis=0)
        jumps = np.flatnonzero(sizes > _jump_thresholds(steps, block))
        steps.jumps += len(jumps)
        smallest_jump = min(smallest_jump, sizes[jumps].min(initial=math.inf))
        for after_jump in (block_start + jumps + 1).tolist():
            steps.runs.add(run_start, after_jump)
            run_start = after_jump
        block_start += len(sizes)

        gaps = _gap_seconds(block)
        steps.gaps += len(gaps)
        steps.longest_gap = max(steps.longest_gap, gaps.max(initial=0.0))
    steps.runs.add(run_start, log.count)
    if steps.jumps:
        steps.max_step = _max_step(steps, smallest_jump)


def largest_ordinary_step(steps: Steps) -> float:
    """Return the most radians that motion or noise can explain in one period."""
    plausible = min(PLAUSIBLE_SPEED * steps.period, _LARGEST_PLAUSIBLE_STEP)
    smooth = _SMOOTH_STEP_MARGIN * steps.fastest
    noisy = _NOISE_STEP * steps.noise
    return max(SMALLEST_JUMP, plausible, smooth, noisy)


def _jump_thresholds(steps: Steps, block: _StepBlock) -> Floats:
    """Return the size above which each step is a jump. The body turns on while samples are lost."""
    speed = max(PLAUSIBLE_SPEED, steps.fastest / steps.period)
    lacks_samples = np.isin(block.kinds, ('drop', 'gap'))
    unseen_turns = np.where(lacks_samples, speed * block.seconds, 0.0)
    return largest_ordinary_step(steps) + unseen_turns


def _max_step(steps: Steps, smallest_jump: float) -> float:
    """Choose a limit that passes every ordinary step and, if it can, refuses every jump."""
    with_room = max(_ROOM_FOR_SPEED * steps.fastest, _LEAST_ROOM)
    below_jumps = min(with_room, SHARE_OF_WILD * smallest_jump)
    return two_digits(max(largest_ordinary_step(steps), below_jumps))


def _gap_seconds(block: _StepBlock) -> Floats:
    """Return the length of each gap. One that the next stamp takes back was only an odd stamp."""
    is_confirmed = np.append(block.kinds[1:] != 'return', True)
    seconds: Floats = block.seconds[(block.kinds == 'gap') & is_confirmed]
    return seconds


def _step_blocks(log: RotationLog, restamp: bool) -> Iterator[_StepBlock]:
    """Yield every step of a recording, also those from one of its blocks to the next."""
    clock = Clock()
    last_xyzw = np.empty((4, 0))  # the last sample of the block before
    for block in log.blocks():
        timings = [clock.tick(time_ns) for time_ns in block.times_ns(restamp)]
        if not last_xyzw.size:
            timings = timings[1:]  # no step leads to the first sample
        xyzw = np.hstack((last_xyzw, block.xyzw))
        last_xyzw = xyzw[:, -1:]
        if timings:
            yield _StepBlock(
                seconds=np.array([timing.seconds for timing in timings]),
                kinds=np.array([timing.kind for timing in timings]),
                vectors=rotation_vectors_between(xyzw[:, :-1], xyzw[:, 1:]),
            )


def _median_or_zero(values: list[float]) -> float:
    return float(np.median(values)) if values else 0.0


def two_digits(limit: float) -> float:
    """Round a limit for a parameter file: 0.4371 becomes 0.44."""
    return float(f'{limit:.2g}')


def rounded_up(limit: float) -> float:
    """Round to two digits, after adding the 5% that such rounding can take away."""
    return two_digits(1.05 * limit)
