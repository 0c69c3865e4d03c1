"""Notices the jumps that stay in a stream's output, such as those of a flipped marker."""

from collections.abc import Callable
from struct import Struct
from typing import NamedTuple

import numpy as np

from ..core.batch import Mask, rotation_vectors_between
from ..core.quaternion import QuaternionXyzw
from ..core.validation import Floats
from .clock import STUCK_REPEATS, Timing
from .findings import Finding, Watcher
from .period import DROP_PERIODS

# test_two_publishers_are_named fails if this is doubled.
SMALLEST_JUMP = 0.25  # radians; noise raises it to at most twice that
PLAUSIBLE_SPEED = 2.0  # any body may start to turn at this many rad/s
# test_each_jump_in_the_output_is_counted_once fails if this is doubled.
_WILD = 2.0  # a step of more radians needs more evidence, or a run of wild poses would pass
_NOISE_FACTOR = 4  # a jump is this many times as large as the median of the small steps
_NEIGHBOURS = 2  # a step is compared with this many on each side

# Samples are stored as bytes and judged in blocks, which is much faster than one by one.
_ROW_NUMBERS = 7  # see `_Steps.between`
_ROW = Struct(f'{_ROW_NUMBERS}d')
_BLOCK_BYTES = 100_000
_OVERLAP = 32  # judged steps that stay for the next block, to show the motion and the noise


class Tally(NamedTuple):
    """The jumps among the steps that have been judged."""

    jumps: int = 0
    radians: float = 0.0  # the sum of all jumps
    steps: int = 0


class Jumps(Watcher):
    """Counts the jumps: the large steps that are like neither the steps before nor those after."""

    def __init__(
        self, is_max_step_tight: Callable[[], bool], has_position: Callable[[], bool]
    ) -> None:
        """`is_max_step_tight` tells whether the jump guard has refused a smooth motion."""
        self._has_position = has_position
        self.jump_samples = 0  # of the jump guard, or 0 if there is none
        self._is_max_step_tight = is_max_step_tight
        self._settled = Tally()  # of the steps that are never judged again
        self._rows = bytearray()
        self._settled_steps = 0  # how many of those lie between the stored rows
        self._last: QuaternionXyzw | None = None
        self._repeats = 0  # of the last rotation

    def observe(self, quaternion: QuaternionXyzw, timing: Timing, is_accepted_jump: bool) -> None:
        """Take a converted rotation. The jump guard may have accepted it as a real move."""
        if quaternion == self._last:  # a driver may repeat each value, or the body rests
            self._repeats += 1
            return
        self._last = quaternion
        self._repeats = 0
        x, y, z, w = quaternion
        self._rows += _ROW.pack(x, y, z, w, timing.seconds, timing.period, is_accepted_jump)
        if len(self._rows) > _BLOCK_BYTES:
            self._settle(self._waiting_steps)

    def restart(self) -> None:
        self._settle(self._waiting_steps)
        self._rows = bytearray()
        self._settled_steps = 0
        self._last = None

    def flush(self) -> None:
        """Judge all stored steps, because no more samples may come."""
        self._settle(waiting=0)

    def tally(self) -> Tally:
        """Count the jumps so far. One that only just exceeds the noise may be dropped later."""
        return self._tally_without(self._waiting_steps)

    def findings(self) -> list[Finding]:
        jumps, _, steps = self.tally()
        if not jumps:
            return []
        if self._is_max_step_tight():
            return [Finding('jumps', jumps, details=('raise max_step',))]
        remedy = 'lower max_step' if self.jump_samples else 'set max_step'
        causes = likely_causes(jumps, steps, self._has_position())
        return [Finding('jumps', jumps, details=(*causes, remedy))]

    def diagnostics(self) -> dict[str, str]:
        return {'jumps': str(self.tally().jumps)}

    @property
    def _waiting_steps(self) -> int:
        """The latest steps wait for their neighbours, unless the body rests."""
        return 0 if self._repeats > STUCK_REPEATS else _NEIGHBOURS

    @property
    def _stored_steps(self) -> int:
        return len(self._rows) // _ROW.size - 1

    def _tally_without(self, waiting: int) -> Tally:
        """Judge the stored steps, except the last `waiting`, and add them to the settled ones."""
        end = self._stored_steps - waiting
        settled = self._settled
        if end <= self._settled_steps:
            return settled
        steps = _Steps.between(self._rows)
        is_jump = _find_jumps(steps, self.jump_samples)
        jump_sizes = np.where(is_jump, steps.sizes, 0.0)[self._settled_steps : end]
        return Tally(
            jumps=settled.jumps + int(np.count_nonzero(jump_sizes)),
            radians=settled.radians + float(jump_sizes.sum()),
            steps=settled.steps + len(jump_sizes),
        )

    def _settle(self, waiting: int) -> None:
        """Keep the present tally, and drop the rows that no later step needs."""
        end = self._stored_steps - waiting
        if end <= self._settled_steps:
            return
        self._settled = self._tally_without(waiting)
        dropped = max(end - _OVERLAP, 0)
        self._rows = self._rows[_ROW.size * dropped :]
        self._settled_steps = end - dropped


def likely_causes(jumps: int, samples: int, has_position: bool) -> tuple[str, ...]:
    """Return the keys of the phrases that say where an input's jumps may come from."""
    may_be_marker = has_position and jumps > 1  # a flip goes there and back
    if is_to_and_fro(jumps, samples):
        return ('marker flips', 'one publisher') if may_be_marker else ('to and fro',)
    return ('marker flips',) if may_be_marker else ()


def is_to_and_fro(jumps: int, samples: int) -> bool:
    """Tell whether jumps keep recurring: at least ten of them, and one sample in a hundred."""
    return jumps >= max(10, samples / 100)


class _Steps(NamedTuple):
    """The steps from each sample to the next. Each array has a column for each step."""

    vectors: Floats  # rotation vectors
    sizes: Floats  # radians
    seconds: Floats
    periods: Floats
    is_accepted_jump: Mask

    @classmethod
    def between(cls, rows: bytearray) -> '_Steps':
        columns = np.frombuffer(rows).reshape(-1, _ROW_NUMBERS).T.copy()
        xyzw = columns[:4]
        seconds, periods, is_accepted_jump = columns[4:, 1:]
        vectors = rotation_vectors_between(xyzw[:, :-1], xyzw[:, 1:])
        return cls(vectors, _lengths(vectors), seconds, periods, is_accepted_jump > 0)

    @property
    def lacks_samples(self) -> Mask:
        return self.seconds > DROP_PERIODS * self.periods

    def lost_samples(self) -> Floats:
        """Return how many samples' time each step took if it lacks samples, and otherwise 0."""
        usual_seconds = self.seconds[~self.lacks_samples]
        spacing = usual_seconds.sum() / max(len(usual_seconds), 1)
        if spacing <= 0:
            return np.zeros(len(self.seconds))
        return np.where(self.lacks_samples, self.seconds / spacing, 0.0)

    def shifted(self, offset: int) -> Floats:
        """Return the vector of the step that is `offset` places later, or zero beyond the ends."""
        padded = np.pad(self.vectors, ((0, 0), (_NEIGHBOURS, _NEIGHBOURS)))
        start = _NEIGHBOURS + offset
        return padded[:, start : start + len(self.sizes)]


def _find_jumps(steps: _Steps, jump_samples: int) -> Mask:
    plausible_sizes = SMALLEST_JUMP + PLAUSIBLE_SPEED * np.maximum(steps.seconds, steps.periods)
    is_large = steps.sizes > plausible_sizes
    if not (is_large.any() or steps.is_accepted_jump.any()):
        return is_large

    small_sizes = steps.sizes[steps.sizes < SMALLEST_JUMP]
    noise = np.median(np.append(small_sizes, 0.0))
    is_above_noise = steps.sizes > min(_NOISE_FACTOR * noise, 2 * SMALLEST_JUMP)
    lost_samples = steps.lost_samples()
    is_smooth = _fits_neighbours(steps, lost_samples)
    # After a dropout, the guard accepts a jump only to catch up with the motion.
    is_catching_up = is_smooth & (lost_samples >= 2 * jump_samples)

    is_jump: Mask = is_large & is_above_noise & ~is_smooth
    return is_jump | (steps.is_accepted_jump & ~is_catching_up)


def _fits_neighbours(steps: _Steps, lost_samples: Floats) -> Mask:
    """Tell for each step whether it goes on with the motion before it, or starts that after it.

    `smooth_step.py` says why this is more lenient than its own test.
    """

    def is_like(others: Floats) -> Mask:
        goes_a_third_as_far: Mask = 3 * (others * steps.vectors).sum(axis=0) > steps.sizes**2
        would_go_as_far_in_lost_time: Mask = lost_samples * _lengths(others) > steps.sizes
        return goes_a_third_as_far | would_go_as_far_in_lost_time

    def has_same_speed(two_steps: Floats) -> Mask:
        return _lengths(two_steps - 2 * steps.vectors) < steps.sizes / 2

    previous = steps.shifted(-1)
    following = steps.shifted(1)
    two_before = previous + steps.shifted(-2)
    two_after = following + steps.shifted(2)
    is_like_one_side = is_like(two_before) | is_like(two_after)

    needs_more_evidence = (steps.sizes >= _WILD) & ~steps.lacks_samples
    is_steady = has_same_speed(two_before) | has_same_speed(two_after)
    is_like_both_sides = is_like(previous) & is_like(following)
    return is_like_one_side & (~needs_more_evidence | is_steady | is_like_both_sides)


def _lengths(vectors: Floats) -> Floats:
    lengths: Floats = np.linalg.norm(vectors, axis=0)
    return lengths
