"""Hold, sign and unwrap for many samples at once: the twin of `continuity`."""

from collections.abc import Sequence
from math import tau
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats
from .continuity import TIE, WRAP, Memory, initial_memory
from .rules import Rules


def follow_many(rules: Rules, memory: Memory | None, turns: Floats) -> Memory:
    """Make the rows x, y, z and angle of `turns` continuous, in place; return the new memory."""
    memory = memory or initial_memory(rules, tuple(turns[:, 0].tolist()))
    last_axis, last_angle, whole_turns = memory[:3], memory[3], memory[4]
    axes, angles = turns[:3], turns[3]

    moving = angles > rules.hold_angle
    if moving.all():
        turns *= _signs(rules, last_axis, axes)
    else:
        turns[:, moving] *= _signs(rules, last_axis, axes[:, moving])
        held = np.flatnonzero(~moving)
        previous = np.column_stack((last_axis, axes))[:, _latest(moving)[held]]
        alignment = _inner(axes[:, held], previous)
        axes[:, held] = previous
        angles[held] = np.arctan2(np.sin(angles[held]) * alignment, np.cos(angles[held]))

    x, y, z, angle = turns[:, -1].tolist()
    if rules.sign == 'positive_angle':
        turns[:, angles < 0.0] *= -1.0
    if not rules.unwrap:
        return x, y, z, angle, 0
    steps = np.diff(angles, prepend=last_angle)
    counts = whole_turns + np.cumsum((steps < -WRAP).astype(np.int64) - (steps > WRAP))
    angles += tau * counts
    return x, y, z, angle, int(counts[-1])


def _signs(rules: Rules, last_axis: Sequence[float], axes: Floats) -> Floats | float:
    if rules.sign == 'positive_angle' or not axes.size:
        return 1.0
    if rules.sign == 'reference_axis':
        flipped = _inner(axes, rules.reference_axis) < -TIE
    else:
        alignment = np.empty(axes.shape[1])
        alignment[0] = _inner(axes[:, 0], last_axis)
        alignment[1:] = _inner(axes[:, 1:], axes[:, :-1])
        # An axis is flipped if the plain axes reversed an odd number of times since the last tie.
        flipped = np.logical_xor.accumulate(alignment < 0.0)
        ties = np.abs(alignment) <= TIE
        if ties.any():
            flipped ^= np.append(False, flipped)[_latest(ties)]
    signs: Floats = 1.0 - 2.0 * flipped
    return signs


def _inner(first: Any, second: Any) -> Any:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


def _latest(marks: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each place, the latest marked place counted from 1, or 0 before the first."""
    return np.maximum.accumulate(marks * np.arange(1, len(marks) + 1))
