"""Reads many rows of an array at once, with the same digits as a stream's input gives for one.

Only the usual rows are read here. Any other is left to the input, which reads it or says why not.
`math`'s functions are mapped over the rows because numpy's may differ from them in the last bit.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..analysis.rotation_log import each_quaternion
from ..core.batch import Mask, QuaternionBatch, nearest_quaternions
from ..core.euler_order import EULER_ORDERS, EulerOrder, parse_order
from ..core.formats import LAST_ROW_OF_A_POSE
from ..core.quaternion import MAX_ANGLE, MIN_QUATERNION_LENGTH, ROUNDING_ERROR, QuaternionXyzw
from ..core.validation import Floats
from ..inputs.field_input import LooksLikeDegrees
from ..settings.table import StreamSettings


def read_block(rows: Floats, settings: StreamSettings) -> list[QuaternionXyzw | None]:
    """Return each row's quaternion, or None for a row that is left to the input."""
    read = _READERS.get(settings.format)
    if read is None or settings.degrees:
        return [None] * len(rows)
    with np.errstate(all='ignore'):
        batch = read(rows, settings.tolerance)
    quaternions: list[QuaternionXyzw | None] = list(each_quaternion(batch.xyzw))
    for index in np.flatnonzero(~batch.valid):
        quaternions[index] = None
    return quaternions


def lengths(vectors: Floats) -> Floats:
    """Return `math.hypot` of each column."""
    return _mapped(math.hypot, *vectors)


def _row_major(rows: Floats, tolerance: float) -> QuaternionBatch:
    height = 4 if rows.shape[1] == 16 else 3
    return _matrices(rows.reshape(len(rows), height, -1), tolerance)


def _column_major(rows: Floats, tolerance: float) -> QuaternionBatch:
    height = 4 if rows.shape[1] == 16 else 3
    return _matrices(rows.reshape(len(rows), -1, height).transpose(0, 2, 1), tolerance)


def _matrices(matrices: Floats, tolerance: float) -> QuaternionBatch:
    entries = np.ascontiguousarray(matrices[:, :3, :3].reshape(-1, 9).T)
    xyzw, valid = nearest_quaternions(entries, tolerance)
    if matrices.shape[1] == 4:
        valid &= (matrices[:, 3] == LAST_ROW_OF_A_POSE).all(axis=1)
    return QuaternionBatch(xyzw, valid)


def _quaternions_xyzw(rows: Floats, tolerance: float) -> QuaternionBatch:
    length = lengths(rows.T)
    error = np.abs(length - 1.0)
    is_exact = error <= ROUNDING_ERROR
    is_repaired = (error <= tolerance) & (length >= MIN_QUATERNION_LENGTH)
    return QuaternionBatch(rows.T / np.where(is_exact, 1.0, length), is_exact | is_repaired)


def _quaternions_wxyz(rows: Floats, tolerance: float) -> QuaternionBatch:
    return _quaternions_xyzw(np.roll(rows, -1, axis=1), tolerance)


def _are_radians(rows: Floats) -> Mask:
    """Tell which rows are finite, and too small to get the advice that they may be degrees."""
    are_small: Mask = np.abs(rows).max(axis=1) <= LooksLikeDegrees.LIMIT
    return are_small


def _rotation_vectors(rows: Floats, tolerance: float) -> QuaternionBatch:
    valid = _are_radians(rows)
    vectors = np.where(valid, rows.T, 0.0)
    angles = lengths(vectors)
    scales = np.where(angles > 0.0, _mapped(math.sin, angles / 2.0) / angles, 0.0)
    return QuaternionBatch(np.vstack((vectors * scales, _mapped(math.cos, angles / 2.0))), valid)


def _angles(rows: Floats, tolerance: float) -> QuaternionBatch:
    """Check an encoder's values. The stream makes their rotations, since it knows the hinge."""
    identities = np.zeros((4, len(rows)))
    identities[3] = 1.0
    return QuaternionBatch(identities, np.abs(rows[:, 0]) < MAX_ANGLE)


def _euler_angles(order: EulerOrder, rows: Floats, tolerance: float) -> QuaternionBatch:
    """Multiply the quaternions of the three turns. The outer two are combined first."""
    valid = _are_radians(rows)
    halves = np.where(valid, rows.T, 0.0) / 2.0
    if order.is_reversed:
        halves = halves[::-1]
    first_cos, cosine, third_cos = (_mapped(math.cos, half) for half in halves)
    first_sin, sine, third_sin = (_mapped(math.sin, half) for half in halves)
    sine *= order.handedness
    # Each product is named after the outer turns whose sine it has.
    neither = first_cos * third_cos
    only_first = first_sin * third_cos
    only_third = first_cos * third_sin
    both = first_sin * third_sin

    if order.repeats_axis:
        w = cosine * (neither - both)
        along_first = cosine * (only_third + only_first)
        along_second = sine * (neither + both)
        along_other = sine * (only_third - only_first)
    else:
        w = cosine * neither + sine * both
        along_first = cosine * only_first - sine * only_third
        along_second = cosine * both + sine * neither
        along_other = cosine * only_third - sine * only_first
    xyzw = np.empty((4, len(rows)))
    xyzw[[*order.axes, 3]] = along_first, order.handedness * along_second, along_other, w
    return QuaternionBatch(xyzw, valid)


def _mapped(function: Callable[..., float], *arguments: Floats) -> Floats:
    values = map(function, *(argument.tolist() for argument in arguments))
    return np.fromiter(values, float, len(arguments[0]))


_READERS: dict[str, Callable[[Floats, float], QuaternionBatch]] = {
    'auto': _row_major,
    'row_major': _row_major,
    'column_major': _column_major,
    'quaternion_xyzw': _quaternions_xyzw,
    'quaternion_wxyz': _quaternions_wxyz,
    'rotation_vector': _rotation_vectors,
    'angle': _angles,
    **{f'euler_{name}': partial(_euler_angles, parse_order(name)) for name in EULER_ORDERS},
}
