"""The converter with a memory."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, matrix_entries, matrix_rows
from .batch import measure, plain_turns
from .batch_continuity import follow_many
from .continuity import Memory, follow
from .conversions import AxisAngle
from .errors import InvalidRotation
from .rules import DEFAULT_HOLD_ANGLE, DEFAULT_TOLERANCE, checked_rules
from .single import nearest_quaternion, plain_turn

# Matrices a block, so that its columns and temporaries stay in the processor's cache.
_BLOCK = 4096
_empty, _new_tuple = np.empty, tuple.__new__


class AxisTracker:
    """Converts a stream of rotation matrices so that the axis does not flip.

    sign: 'previous_axis' takes the axis nearer the previous one (Liang's rule), 'reference_axis'
        the one nearer that fixed axis, and 'positive_angle' keeps the angle in [0, π].
    reference_axis: any non-zero vector. It also stands for the previous axis at the start.
    unwrap: let the angle run past ±π. Off, it lies in [−π, π].
    hold_angle: within this of the identity (0 to 1 rad), keep the previous axis and give the angle
        about it. The result is then off by at most this much.
    tolerance: the largest entry of abs(RᵀR − I) that is repaired instead of refused.
    """

    def __init__(
        self,
        *,
        sign: str = 'previous_axis',
        reference_axis: ArrayLike | None = None,
        unwrap: bool = False,
        hold_angle: float = DEFAULT_HOLD_ANGLE,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> None:
        self._rules = checked_rules(sign, reference_axis, unwrap, hold_angle, tolerance)
        self._memory: Memory | None = None

    def reset(self) -> None:
        """Forget the previous axis and the whole turns."""
        self._memory = None

    def update(self, matrix: ArrayLike) -> AxisAngle:
        """Convert one (3, 3) matrix. InvalidRotation leaves the memory as it was."""
        rules = self._rules
        quaternion, _ = nearest_quaternion(matrix_entries(matrix), rules.tolerance)
        (x, y, z, angle), self._memory = follow(rules, self._memory, plain_turn(quaternion))
        # np.array and the named tuple's own constructor are slower.
        axis = _empty(3)
        axis[0], axis[1], axis[2] = x, y, z
        return _new_tuple(AxisAngle, (axis, angle))

    def update_many(
        self, matrices: ArrayLike, *, on_invalid: Literal['raise', 'nan'] = 'raise'
    ) -> tuple[Floats, Floats]:
        """Convert (N, 3, 3) matrices to (N, 3) axes and (N,) angles, as N calls of `update` would.

        A bad matrix raises InvalidRotation with its index and leaves the memory as it was before
        the call. With on_invalid='nan' its row is NaN, and the rest carry on.
        """
        if on_invalid not in ('raise', 'nan'):
            raise ValueError(f"on_invalid must be 'raise' or 'nan'; got {on_invalid!r}")
        rows = matrix_rows(matrices)
        axes, angles = np.empty((len(rows), 3)), np.empty(len(rows))
        memory = self._memory
        for start in range(0, len(rows), _BLOCK):
            block = slice(start, start + _BLOCK)
            columns = np.ascontiguousarray(rows[block].T)
            error, accepted = measure(columns, self._rules.tolerance)
            if accepted.all():
                turns = plain_turns(columns, error)
                memory = follow_many(self._rules, memory, turns)
            else:
                if on_invalid == 'raise':
                    self._refuse(rows, start + int(accepted.argmin()))
                turns = np.full((4, len(error)), np.nan)
                if accepted.any():
                    kept = plain_turns(columns[:, accepted], error[accepted])
                    memory = follow_many(self._rules, memory, kept)
                    turns[:, accepted] = kept
            axes[block, 0], axes[block, 1], axes[block, 2], angles[block] = turns
        self._memory = memory
        return axes, angles

    def _refuse(self, rows: Floats, index: int) -> None:
        try:
            nearest_quaternion(rows[index].tolist(), self._rules.tolerance)
        except InvalidRotation as refusal:
            raise InvalidRotation(refusal.cause, refusal.detail, index) from None
