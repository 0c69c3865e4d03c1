"""`AxisTracker`: the tracker for programs that have rotations one by one, or in batches."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy, deepcopy
from dataclasses import replace
from math import pi, tau
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import batch
from ..core.conversions import AxisAngle, new_axis_angle
from ..core.errors import InvalidArgument, InvalidRotation
from ..core.matrix import nearest_quaternion
from ..core.quaternion import QuaternionXyzw, quaternion_from_rotation_vector, unit_quaternion
from ..core.validation import (
    DEFAULT_TOLERANCE,
    Floats,
    flat_numbers,
    flat_rows,
    matrix_entries,
    number_between,
)
from ..tracking.angle_bound import AngleBound
from ..tracking.clock import Clock
from ..tracking.joint_axis import swing_angles
from ..tracking.jump_guard import new_jump_guard
from ..tracking.options import (
    DEFAULT_HOLD_ANGLE,
    DEFAULT_JUMP_SAMPLES,
    DEFAULT_SIGN,
    checked_options,
)
from ..tracking.tracker import Tracker
from ..tracking.turns import TurnCounter, UncertainTurns

OnInvalid = Literal['raise', 'nan']
QuaternionOrder = Literal['xyzw', 'wxyz']

# A batch is converted in blocks of this many rotations, which fit in the processor's cache.
_BLOCK = 8192
_LARGEST_TIME = 1e15  # seconds


class _Form(NamedTuple):
    """How one or many rotations in some form become quaternions, given the tolerance."""

    name: str
    one: Callable[[Sequence[float], float], QuaternionXyzw]
    many: Callable[[Floats, float], batch.QuaternionBatch]


def _from_matrix(entries: Sequence[float], tolerance: float) -> QuaternionXyzw:
    quaternion, _ = nearest_quaternion(entries, tolerance)
    return quaternion


def _from_quaternion(xyzw: Sequence[float], tolerance: float) -> QuaternionXyzw:
    quaternion, _ = unit_quaternion(xyzw, tolerance)
    return quaternion


_MATRIX = _Form('matrix', _from_matrix, batch.nearest_quaternions)
_QUATERNION = _Form('quaternion', _from_quaternion, batch.unit_quaternions)
_ROTATION_VECTOR = _Form(
    'rotation vector',
    one=lambda vector, tolerance: quaternion_from_rotation_vector(vector),
    many=lambda vectors, tolerance: batch.quaternions_from_rotation_vectors(vectors),
)


class _Gaps:
    """Counts the whole turns that are hidden in the gaps between times in seconds."""

    def __init__(self, max_gap: float) -> None:
        self._clock = Clock()
        self.counter = TurnCounter(max_gap, UncertainTurns())

    def hidden_turns(self, angle: float, seconds: float) -> int:
        return self.counter.hidden_turns(angle, self._clock.tick(round(seconds * 1e9)))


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
    max_angle: with `unwrap`, take a turn off an angle that passes ± this value (π to 4.9). With
        4.7, a free body's rotation vector jumps least.
    hold_angle: within this angle of the identity (0 to 1 rad), keep the previous axis and give the
        angle about it. The result is then off by at most this much.
    tolerance: the largest error in RᵀR, or in a quaternion's length, that is repaired.
    max_step: refuse a rotation that is further than this from the last accepted one.
    jump_samples: this many such jumps in a row, each close to the one before, are a real move.
    max_off_axis: with `joint_axis`, refuse a rotation that is further than this off the axis.
    max_gap: with `unwrap`, count the whole turns in a gap of up to this many seconds as though the
        body kept its speed. The methods then need `time` or `times`, in seconds.
    """

    def __init__(
        self,
        *,
        sign: str = DEFAULT_SIGN,
        reference_axis: ArrayLike | None = None,
        joint_axis: ArrayLike | None = None,
        unwrap: bool = False,
        center_angle: float = 0.0,
        max_angle: float | None = None,
        hold_angle: float = DEFAULT_HOLD_ANGLE,
        tolerance: float = DEFAULT_TOLERANCE,
        max_step: float | None = None,
        jump_samples: int = DEFAULT_JUMP_SAMPLES,
        max_off_axis: float | None = None,
        max_gap: float = 0.0,
    ) -> None:
        options = checked_options(
            sign=sign,
            reference_axis=reference_axis,
            joint_axis=joint_axis,
            unwrap=unwrap,
            center_angle=center_angle,
            max_angle=max_angle,
            hold_angle=hold_angle,
            tolerance=tolerance,
            max_step=max_step,
            jump_samples=jump_samples,
            max_gap=max_gap,
            max_off_axis=max_off_axis,
        )
        self._options = options
        self._tolerance = options.tolerance
        has_limits = options.max_step < pi or options.max_off_axis < pi
        self._only_tracks = not (has_limits or options.max_gap or options.is_free_body)
        self.reset()

    def __copy__(self) -> 'AxisTracker':
        """Return a tracker that goes on from the same point with a memory of its own."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other._tracker = self._tracker.copy()
        other._bound = copy(self._bound)
        other._guard = copy(self._guard)
        other._gaps = deepcopy(self._gaps)
        return other

    @property
    def uncertain_turns(self) -> int:
        """How many gaps and fast steps since the last reset may have hidden whole turns.

        It needs `unwrap` with no `max_angle`, and counts only the samples that were given with a
        time. The latest gap is included as far as it can be judged yet.
        """
        if self._gaps is None:
            return 0
        counter = self._gaps.counter
        if counter.has_open_gap:  # a copy is judged, since more samples may change the verdict
            counter = deepcopy(counter)
            counter.flush()
        return counter.uncertain.count

    def reset(self) -> None:
        """Forget the previous axis and the whole turns."""
        options = self._options
        self._bound: AngleBound | None = None
        if options.is_free_body:
            self._bound = AngleBound(options.max_angle, options.center_angle)
            options = replace(options, unwrap=False, center_angle=0.0)  # it takes short angles
        self._tracker = Tracker(options)
        self._guard = new_jump_guard(options.max_step, options.jump_samples)
        self._gaps: _Gaps | None = None  # the first sample with a time creates it

    def update(self, matrix: ArrayLike, time: float | None = None) -> AxisAngle:
        """Convert one (3, 3) matrix. InvalidRotation changes neither the sign nor the turns."""
        quaternion, _ = nearest_quaternion(matrix_entries(matrix), self._tolerance)
        if self._only_tracks and time is None:  # a shortcut for the usual case, for speed
            return new_axis_angle(self._tracker.track(quaternion))
        return self._update_one(quaternion, time)

    def update_many(
        self,
        matrices: ArrayLike,
        *,
        on_invalid: OnInvalid = 'raise',
        times: ArrayLike | None = None,
    ) -> tuple[Floats, Floats]:
        """Convert (N, 3, 3) matrices to (N, 3) axes and (N,) angles, as N calls of `update` would.

        A refused matrix raises InvalidRotation with its index, and leaves the memory as it was
        before the call. With on_invalid='nan' its row is NaN, and the others are converted.
        """
        return self._update_rows(flat_rows(matrices, (3, 3)), _MATRIX, on_invalid, times)

    def update_quaternion(
        self, quaternion: ArrayLike, *, order: QuaternionOrder, time: float | None = None
    ) -> AxisAngle:
        """Convert one quaternion. ROS and SciPy use the order 'xyzw'; transforms3d uses 'wxyz'."""
        numbers = flat_numbers(quaternion, (4,))
        xyzw = [numbers[position] for position in _xyzw_positions(order)]
        return self._update_one(_QUATERNION.one(xyzw, self._tolerance), time)

    def update_quaternions(
        self,
        quaternions: ArrayLike,
        *,
        order: QuaternionOrder,
        on_invalid: OnInvalid = 'raise',
        times: ArrayLike | None = None,
    ) -> tuple[Floats, Floats]:
        """Convert (N, 4) quaternions, like `update_many`."""
        rows = flat_rows(quaternions, (4,))[:, _xyzw_positions(order)]
        return self._update_rows(rows, _QUATERNION, on_invalid, times)

    def update_rotation_vector(self, vector: ArrayLike, *, time: float | None = None) -> AxisAngle:
        """Convert one rotation vector: the axis times the angle in radians."""
        quaternion = quaternion_from_rotation_vector(flat_numbers(vector, (3,)))
        return self._update_one(quaternion, time)

    def update_rotation_vectors(
        self, vectors: ArrayLike, *, on_invalid: OnInvalid = 'raise', times: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """Convert (N, 3) rotation vectors, like `update_many`."""
        return self._update_rows(flat_rows(vectors, (3,)), _ROTATION_VECTOR, on_invalid, times)

    def _uses_time(self, is_given: bool) -> bool:
        """`max_gap` needs times. Plain `unwrap` uses them, if given, for `uncertain_turns`."""
        options = self._options
        counts_turns = options.unwrap and not options.is_free_body
        return counts_turns and (is_given or options.max_gap > 0)

    def _start_gaps(self) -> _Gaps:
        self._gaps = _Gaps(self._options.max_gap)
        return self._gaps

    def _update_one(self, quaternion: QuaternionXyzw, time: float | None) -> AxisAngle:
        seconds = _checked_time(time) if self._uses_time(time is not None) else None
        self._tracker.check_axis(quaternion)
        if self._guard:
            self._guard.check(quaternion)
        x, y, z, angle = self._tracker.track(quaternion)
        if self._bound:
            angle = self._bound.choose(angle)
        if seconds is not None:
            gaps = self._gaps or self._start_gaps()
            turns = gaps.hidden_turns(angle, seconds)
            if turns:
                angle = self._tracker.add_turns(turns)
        return new_axis_angle((x, y, z, angle))

    def _update_rows(
        self, rows: Floats, form: _Form, on_invalid: str, times: ArrayLike | None
    ) -> tuple[Floats, Floats]:
        if on_invalid not in ('raise', 'nan'):
            raise InvalidArgument('on_invalid', f"must be 'raise' or 'nan'; got {on_invalid!r}")
        seconds = _checked_times(times, len(rows)) if self._uses_time(times is not None) else None
        axes = np.empty((len(rows), 3))
        angles = np.empty(len(rows))
        draft = copy(self)  # so that a refusal leaves the memory as it was
        for start in range(0, len(rows), _BLOCK):
            block = slice(start, start + _BLOCK)
            xyzw, is_valid = form.many(np.ascontiguousarray(rows[block].T), self._tolerance)
            is_accepted = draft._within_limits(xyzw, is_valid)
            if on_invalid == 'raise' and not is_accepted.all():
                self._raise_refusal(rows, start + int(is_accepted.argmin()), form)
            block_seconds = None if seconds is None else seconds[block]
            result = draft._track_accepted(xyzw, is_accepted, block_seconds)
            # Copying row by row is faster than transposing.
            axes[block, 0], axes[block, 1], axes[block, 2], angles[block] = result
        vars(self).update(vars(draft))
        return axes, angles

    def _within_limits(self, xyzw: Floats, is_valid: batch.Mask) -> batch.Mask:
        """Tell which of the valid rotations pass `max_off_axis`, and then `max_step`."""
        options = self._options
        is_accepted = is_valid.copy()
        if options.max_off_axis < pi and options.joint_axis is not None:
            swings = swing_angles(xyzw[:, is_valid], options.joint_axis)
            is_accepted[is_valid] = swings <= options.max_off_axis
        if self._guard:
            is_on_axis = is_accepted.copy()
            is_accepted[is_on_axis] = self._guard.accepts_many(xyzw[:, is_on_axis])
        return is_accepted

    def _track_accepted(
        self, xyzw: Floats, is_accepted: batch.Mask, seconds: Floats | None
    ) -> Floats:
        """Return the rows x, y, z and angle, with NaN for each rotation that is not accepted."""
        if is_accepted.all():
            return self._track_many(xyzw, seconds)
        result = np.full(xyzw.shape, np.nan)
        if is_accepted.any():
            accepted_seconds = None if seconds is None else seconds[is_accepted]
            result[:, is_accepted] = self._track_many(xyzw[:, is_accepted], accepted_seconds)
        return result

    def _track_many(self, xyzw: Floats, seconds: Floats | None) -> Floats:
        result = self._tracker.track_many(xyzw)
        if self._bound:
            result[3] = self._bound.choose_many(result[3])
        if seconds is None:
            return result
        gaps = self._gaps or self._start_gaps()
        turns = 0
        angles = []
        for angle, time in zip(result[3].tolist(), seconds.tolist(), strict=True):
            turns += gaps.hidden_turns(angle + tau * turns, time)
            angles.append(angle + tau * turns)
        result[3] = angles
        self._tracker.add_turns(turns)
        return result

    def _raise_refusal(self, rows: Floats, index: int, form: _Form) -> None:
        """Convert the first refused row on its own, to learn the cause."""
        probe = copy(self)
        if index > 0:  # it may be a jump from the row before, which was accepted
            probe.reset()
        try:
            for row in rows[max(index - 1, 0) : index + 1].tolist():
                probe._update_one(form.one(row, self._tolerance), time=0.0)
        except InvalidRotation as refusal:
            raise InvalidRotation(refusal.cause, refusal.detail, index, form.name) from None


def _checked_time(time: float | None) -> float:
    return number_between(-_LARGEST_TIME, _LARGEST_TIME, time, 'time', 'a number of seconds')


def _checked_times(times: ArrayLike | None, count: int) -> Floats:
    with suppress(InvalidRotation):
        seconds = flat_rows([] if times is None else times, ())
        if seconds.shape == (count, 1) and (np.abs(seconds) <= _LARGEST_TIME).all():
            return seconds[:, 0]
    raise InvalidArgument('times', f'must be {count} numbers of seconds')


def _xyzw_positions(order: str) -> list[int]:
    if order not in ('xyzw', 'wxyz'):
        raise InvalidArgument('order', f"must be 'xyzw' or 'wxyz'; got {order!r}")
    return [order.index(name) for name in 'xyzw']
