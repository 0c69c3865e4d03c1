"""Finds the wild samples in a run of quaternions."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.formulas import multiply
from ..core.validation import Floats
from ..tracking.options import DEFAULT_JUMP_SAMPLES

# A longer run would be followed as a real move.
_LONGEST_RUN = DEFAULT_JUMP_SAMPLES - 1
# A step is a jump if it is above this angle, and this many times the steps around it.
_MIN_JUMP, _JUMP_FACTOR = 0.1, 6.0
_MIN_LONE_JUMP = 0.5
_CONTEXT = 16  # samples on each side


class CleanBlock(NamedTuple):
    xyzw: Floats  # without the outliers
    outliers: int
    smallest_jump: float  # to or from an outlier
    largest_step: float  # of the ordinary motion, including steps across outliers


def rotation_vectors_between(first: Floats, second: Floats) -> Floats:
    a, b, c, d = first
    x, y, z, w = multiply((-a, -b, -c, d), list(second))
    length = np.sqrt(x * x + y * y + z * z)
    scale = np.copysign(2.0 * np.arctan2(length, np.abs(w)) / np.maximum(length, 1e-300), w)
    vectors: Floats = np.array((x, y, z)) * scale
    return vectors


def distances(first: Floats, second: Floats) -> Floats:
    angles: Floats = np.linalg.norm(rotation_vectors_between(first, second), axis=0)
    return angles


def without_outliers(blocks: Iterable[Floats]) -> Iterator[CleanBlock]:
    before = current = np.empty((4, 0))
    for after in chain(blocks, [before]):
        if current.size:
            yield _clean(before[:, -_CONTEXT:], current, after[:, :_CONTEXT])
        before, current = current, after


def _clean(before: Floats, block: Floats, after: Floats) -> CleanBlock:
    xyzw = np.hstack((before, block, after))
    count = xyzw.shape[1]
    if count < 3:
        return CleanBlock(block, 0, math.inf, 0.0)
    steps = distances(xyzw[:, :-1], xyzw[:, 1:])
    windows = sliding_window_view(np.pad(steps, 10, mode='reflect'), 21)
    usual = np.median(windows, axis=1)
    is_jump = steps > np.maximum(_MIN_JUMP, _JUMP_FACTOR * usual)
    jumps = np.flatnonzero(is_jump).tolist()

    wild = np.zeros(count, dtype=bool)
    smallest, largest = math.inf, float(steps[~is_jump].max(initial=0.0))
    for place, out in enumerate(jumps):
        if wild[out]:
            continue
        # Outliers leave the motion with one jump, and return to it with another.
        backs = [each for each in jumps[place + 1 :][:_LONGEST_RUN] if each - out <= _LONGEST_RUN]
        across, back = min(
            ((float(distances(xyzw[:, out], xyzw[:, each + 1])), each) for each in backs),
            default=(math.inf, out),
        )
        jump = min(steps[out], steps[back])
        is_at_end = count > 4 * _LONGEST_RUN and min(out + 1, count - out - 1) <= _LONGEST_RUN
        if across < jump / 2 + (back + 1 - out) * usual[out]:
            wild[out + 1 : back + 1] = True
            smallest, largest = min(smallest, jump), max(largest, across)
        elif is_at_end and steps[out] > max(_MIN_LONE_JUMP, 3 * largest):
            # At either end of the recording there is only one jump, so it has to be a clear one.
            wild[slice(out + 1) if out < count / 2 else slice(out + 1, None)] = True
            smallest = min(smallest, steps[out])
    own = wild[before.shape[1] :][: block.shape[1]]
    return CleanBlock(block[:, ~own], int(own.sum()), float(smallest), largest)
