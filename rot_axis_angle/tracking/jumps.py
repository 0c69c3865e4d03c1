"""Notices the jumps that stay in a stream's output."""

from struct import Struct

import numpy as np

from ..core.batch import Mask, rotation_vectors_between
from ..core.quaternion import QuaternionXyzw
from ..core.validation import Floats
from .advice import Advice, SettingNames
from .clock import STUCK_REPEATS, Timing
from .period import DROP_PERIODS

SMALLEST_JUMP = 0.25  # radians; noise raises it to at most twice that
PLAUSIBLE_SPEED = 2.0  # any body may start to turn at this many rad/s
_WILD = 2.0  # a step of more radians needs more evidence, or a run of wild poses would pass
_ROW = Struct('7d')  # the quaternion, the interval, the period and `gave_in`
_BLOCK_BYTES, _OVERLAP = 100_000, 32  # samples are judged in blocks, which is faster
TO_AND_FRO = 'the values keep jumping to and fro, as when two nodes publish one transform'


class Jumps(Advice):
    """A jump is a large step that is like neither the two steps before nor the two after it."""

    def __init__(self) -> None:
        self.jump_samples = 0  # of the guard, if there is one
        self._rows = bytearray()
        self._last: QuaternionXyzw | None = None
        self.radians = 0.0  # of all jumps
        self._judged = self._repeats = self._samples = 0  # the first counts steps in the rows

    def observe(self, quaternion: QuaternionXyzw, timing: Timing, gave_in: bool) -> None:
        """`gave_in` says that `max_step` has accepted the rotation as a real move."""
        if quaternion == self._last:  # a driver may repeat each value, or the body rests
            self._repeats += 1
        else:
            x, y, z, w = quaternion
            self._last, self._repeats = quaternion, 0
            self._rows += _ROW.pack(x, y, z, w, timing.seconds, timing.period, gave_in)
            if len(self._rows) > _BLOCK_BYTES:
                self.judge()

    def restart(self) -> None:
        self.judge()
        self._rows, self._last, self._judged = bytearray(), None, 0

    def judge(self, is_last_chance: bool = False) -> None:
        """Bring `count` up to date. The latest steps wait for the next, if any may follow."""
        end = len(self._rows) // _ROW.size - (
            1 if is_last_chance or self._repeats > STUCK_REPEATS else 3
        )
        if end <= self._judged:
            return
        rows = np.frombuffer(self._rows).reshape(-1, 7).T.copy()
        sizes = _jump_sizes(rows, self.jump_samples)[self._judged : end]
        self.count += int(np.count_nonzero(sizes))
        self.radians, self._samples = self.radians + float(sizes.sum()), self._samples + len(sizes)
        old = max(end - _OVERLAP, 0)
        self._rows, self._judged = self._rows[_ROW.size * old :], end - old

    def text(self, names: SettingNames) -> str:
        remedy = f'against wild poses, set {names.spell("max_step")}'
        if self.jump_samples:
            remedy = f'lower {names.spell("max_step")}, or raise {names.spell("jump_samples")}'
        if is_to_and_fro(self.count, self._samples):
            remedy = f'{TO_AND_FRO}; stop one of them, or {remedy}'
        return f'jumps: {self.count}; {remedy}'

    def diagnostics(self) -> dict[str, str]:
        return {'jumps': str(self.count)}


def is_to_and_fro(jumps: int, samples: int) -> bool:
    return jumps >= max(10, samples / 100)


def _jump_sizes(rows: Floats, jump_samples: int) -> Floats:
    """Return the size of each step that is a jump, and 0 for the others."""
    steps = rotation_vectors_between(rows[:4, :-1], rows[:4, 1:])
    sizes, (seconds, period, gave_in) = np.linalg.norm(steps, axis=0), rows[4:, 1:]
    is_jump = sizes > SMALLEST_JUMP + PLAUSIBLE_SPEED * np.maximum(seconds, period)
    if not (is_jump.any() or gave_in.any()):
        return np.zeros(len(sizes))
    is_long, padded = seconds > DROP_PERIODS * period, np.pad(steps, ((0, 0), (2, 2)))
    spacing = seconds[~is_long].sum() / max((~is_long).sum(), 1)
    lost = np.where(is_long & (spacing > 0), seconds / (spacing or 1.0), 0.0)  # in samples

    def is_like(others: Floats) -> Mask:
        """They go a third as far the same way, or would go far enough in the time that was lost."""
        is_along: Mask = 3 * (others * steps).sum(axis=0) > sizes**2
        is_far: Mask = lost * np.linalg.norm(others, axis=0) > sizes
        return is_along | is_far

    last, following = padded[:, 1:-3], padded[:, 3:-1]
    pairs = last + padded[:, :-4], following + padded[:, 4:]
    is_steady = (
        np.minimum(*(np.linalg.norm(each - 2 * steps, axis=0) for each in pairs)) < sizes / 2
    )
    is_smooth = is_like(pairs[0]) | is_like(pairs[1])
    is_smooth &= (sizes < _WILD) | is_long | is_steady | (is_like(last) & is_like(following))
    noise = np.median(np.append(sizes[sizes < SMALLEST_JUMP], 0.0))
    is_jump &= ~is_smooth & (sizes > min(4 * noise, 2 * SMALLEST_JUMP))
    # After a dropout, the guard gives in only to catch up with the motion.
    is_jump |= (gave_in > 0) & (~is_smooth | (lost < 2 * jump_samples))
    return np.where(is_jump, sizes, 0.0)
