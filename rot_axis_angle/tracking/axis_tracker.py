"""The library's interface to the tracker."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import batch
from ..core.conversions import AxisAngle, new_axis_angle
from ..core.errors import InvalidArgument, InvalidRotation
from ..core.matrix import nearest_quaternion
from ..core.quaternion import QuaternionXyzw, quaternion_from_rotation_vector, unit_quaternion
from ..core.validation import DEFAULT_TOLERANCE, Floats, flat_numbers, flat_rows, matrix_entries
from .options import DEFAULT_HOLD_ANGLE, DEFAULT_JUMP_SAMPLES, DEFAULT_SIGN, checked_options
from .tracker import Tracker

OnInvalid = Literal['raise', 'nan']
QuaternionOrder = Literal['xyzw', 'wxyz']

# A batch is converted in blocks of this many rotations, which fit in the processor's cache.
_BLOCK = 8192


class _Form(NamedTuple):
    """How one or many rotations in some form become quaternions, given the tolerance."""

    name: str
    one: Callable[[Sequence[float], float], QuaternionXyzw]
    many: Callable[[Floats, float], batch.QuaternionBatch]


_MATRIX = _Form(
    'matrix',
    lambda row, tolerance: nearest_quaternion(row, tolerance)[0],
    batch.nearest_quaternions,
)
_QUATERNION = _Form(
    'quaternion', lambda row, tolerance: unit_quaternion(row, tolerance)[0], batch.unit_quaternions
)
_ROTATION_VECTOR = _Form(
    'rotation vector',
    lambda row, _: quaternion_from_rotation_vector(row),
    lambda columns, _: batch.quaternions_from_rotation_vectors(columns),
)


class AxisTracker:
    """Converts a stream of rotations to a continuous axis and angle.

    sign: how to choose between (n, θ) and (−n, −θ). 'previous_axis' takes the axis nearer to the
        previous one (Liang's rule). 'steady_axis' also keeps the angle right near zero and whole
        turns. 'reference_axis' takes the axis nearer to that one. 'positive_angle' keeps the angle
        in [0, π].
    reference_axis: any non-zero vector. It also sets the sign at the start.
    joint_axis: the body turns about this axis. The result is this axis, and the angle about it.
    unwrap: let the angle run past ±π.
    center_angle: angles lie within π of this. With `unwrap`, only the first one does.
    hold_angle: within this angle of the identity (0 to 1 rad), keep the previous axis and give the
        angle about it. The result is then off by at most this much.
    tolerance: the largest error in RᵀR, or in a quaternion's length, that is repaired.
    max_step: refuse a rotation that is further than this from the last accepted one.
    jump_samples: this many such jumps in a row, each close to the one before, are a real move.
    """

    def __init__(
        self,
        *,
        sign: str = DEFAULT_SIGN,
        reference_axis: ArrayLike | None = None,
        joint_axis: ArrayLike | None = None,
        unwrap: bool = False,
        center_angle: float = 0.0,
        hold_angle: float = DEFAULT_HOLD_ANGLE,
        tolerance: float = DEFAULT_TOLERANCE,
        max_step: float | None = None,
        jump_samples: int = DEFAULT_JUMP_SAMPLES,
    ) -> None:
        options = checked_options(
            sign=sign,
            reference_axis=reference_axis,
            joint_axis=joint_axis,
            unwrap=unwrap,
            center_angle=center_angle,
            hold_angle=hold_angle,
            tolerance=tolerance,
            max_step=max_step,
            jump_samples=jump_samples,
        )
        self._tracker, self._tolerance = Tracker(options), options.tolerance

    def __copy__(self) -> 'AxisTracker':
        """Return a tracker that goes on from the same point with a memory of its own."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), _tracker=self._tracker.copy())
        return other

    def reset(self) -> None:
        """Forget the previous axis and the whole turns."""
        self._tracker.reset()

    def update(self, matrix: ArrayLike) -> AxisAngle:
        """Convert one (3, 3) matrix. InvalidRotation changes neither the sign nor the turns."""
        quaternion, _ = nearest_quaternion(matrix_entries(matrix), self._tolerance)
        return new_axis_angle(self._tracker.track(quaternion))

    def update_many(
        self, matrices: ArrayLike, *, on_invalid: OnInvalid = 'raise'
    ) -> tuple[Floats, Floats]:
        """Convert (N, 3, 3) matrices to (N, 3) axes and (N,) angles, as N calls of `update` would.

        A refused matrix raises InvalidRotation with its index, and leaves the memory as it was
        before the call. With on_invalid='nan' its row is NaN, and the others are converted.
        """
        return self._update_rows(flat_rows(matrices, (3, 3)), _MATRIX, on_invalid)

    def update_quaternion(self, quaternion: ArrayLike, *, order: QuaternionOrder) -> AxisAngle:
        """Convert one quaternion. ROS and SciPy use the order 'xyzw'; transforms3d uses 'wxyz'."""
        numbers = flat_numbers(quaternion, (4,))
        xyzw = [numbers[position] for position in _xyzw_positions(order)]
        return new_axis_angle(self._tracker.track(_QUATERNION.one(xyzw, self._tolerance)))

    def update_quaternions(
        self, quaternions: ArrayLike, *, order: QuaternionOrder, on_invalid: OnInvalid = 'raise'
    ) -> tuple[Floats, Floats]:
        """Convert (N, 4) quaternions, like `update_many`."""
        rows = flat_rows(quaternions, (4,))[:, _xyzw_positions(order)]
        return self._update_rows(rows, _QUATERNION, on_invalid)

    def update_rotation_vector(self, vector: ArrayLike) -> AxisAngle:
        """Convert one rotation vector: the axis times the angle in radians."""
        quaternion = quaternion_from_rotation_vector(flat_numbers(vector, (3,)))
        return new_axis_angle(self._tracker.track(quaternion))

    def update_rotation_vectors(
        self, vectors: ArrayLike, *, on_invalid: OnInvalid = 'raise'
    ) -> tuple[Floats, Floats]:
        """Convert (N, 3) rotation vectors, like `update_many`."""
        return self._update_rows(flat_rows(vectors, (3,)), _ROTATION_VECTOR, on_invalid)

    def _update_rows(self, rows: Floats, form: _Form, on_invalid: str) -> tuple[Floats, Floats]:
        if on_invalid not in ('raise', 'nan'):
            raise InvalidArgument('on_invalid', f"must be 'raise' or 'nan'; got {on_invalid!r}")
        axes, angles = np.empty((len(rows), 3)), np.empty(len(rows))
        tracker = self._tracker.copy()  # so that a refusal leaves the memory as it was
        for start in range(0, len(rows), _BLOCK):
            block = slice(start, start + _BLOCK)
            xyzw, accepted = form.many(np.ascontiguousarray(rows[block].T), self._tolerance)
            if tracker.jump_guard is not None:
                accepted[accepted.copy()] = tracker.jump_guard.accepts_many(xyzw[:, accepted])
            if accepted.all():
                result = tracker.track_many(xyzw)
            else:
                if on_invalid == 'raise':
                    self._raise_refusal(rows, start + int(accepted.argmin()), form)
                result = np.full(xyzw.shape, np.nan)
                if accepted.any():
                    result[:, accepted] = tracker.track_many(xyzw[:, accepted])
            axes[block, 0], axes[block, 1], axes[block, 2], angles[block] = result
        self._tracker = tracker
        return axes, angles

    def _raise_refusal(self, rows: Floats, index: int, form: _Form) -> None:
        """Convert the first refused row on its own, to learn the cause."""
        tracker = self._tracker.copy()
        try:
            if index:
                tracker.reset()
                tracker.track(form.one(rows[index - 1].tolist(), self._tolerance))
            tracker.track(form.one(rows[index].tolist(), self._tolerance))
        except InvalidRotation as refusal:
            raise InvalidRotation(refusal.cause, refusal.detail, index, form.name) from None


def _xyzw_positions(order: str) -> list[int]:
    if order not in ('xyzw', 'wxyz'):
        raise InvalidArgument('order', f"must be 'xyzw' or 'wxyz'; got {order!r}")
    return [order.index(name) for name in 'xyzw']
