"""Reads many rows of an array at once, with the same digits as a stream's input gives for one.

Only the usual rows are read here. Any other is left to the input, which reads it or says why not.
`math`'s functions are mapped over the rows because numpy's may differ from them in the last bit.
"""

import math
from collections.abc import Callable

import numpy as np

from ..analysis.rotation_log import each_quaternion
from ..core.batch import QuaternionBatch, nearest_quaternions
from ..core.quaternion import MIN_QUATERNION_LENGTH, ROUNDING_ERROR, QuaternionXyzw
from ..core.validation import Floats
from ..inputs.field_input import LooksLikeDegrees
from ..settings.table import StreamSettings

_LAST_ROW_OF_A_POSE = 0.0, 0.0, 0.0, 1.0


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
        valid &= (matrices[:, 3] == _LAST_ROW_OF_A_POSE).all(axis=1)
    return QuaternionBatch(xyzw, valid)


def _quaternions_xyzw(rows: Floats, tolerance: float) -> QuaternionBatch:
    length = lengths(rows.T)
    error = np.abs(length - 1.0)
    is_exact = error <= ROUNDING_ERROR
    is_repaired = (error <= tolerance) & (length >= MIN_QUATERNION_LENGTH)
    return QuaternionBatch(rows.T / np.where(is_exact, 1.0, length), is_exact | is_repaired)


def _quaternions_wxyz(rows: Floats, tolerance: float) -> QuaternionBatch:
    return _quaternions_xyzw(np.roll(rows, -1, axis=1), tolerance)


def _rotation_vectors(rows: Floats, tolerance: float) -> QuaternionBatch:
    valid = np.abs(rows).max(axis=1) <= LooksLikeDegrees.LIMIT
    vectors = np.where(valid, rows.T, 0.0)
    angles = lengths(vectors)
    scales = np.where(angles > 0.0, _mapped(math.sin, angles / 2.0) / angles, 0.0)
    return QuaternionBatch(np.vstack((vectors * scales, _mapped(math.cos, angles / 2.0))), valid)


def _mapped(function: Callable[..., float], *arguments: Floats) -> Floats:
    values = map(function, *(argument.tolist() for argument in arguments))
    return np.fromiter(values, float, len(arguments[0]))


_READERS = {
    'auto': _row_major,
    'row_major': _row_major,
    'column_major': _column_major,
    'quaternion_xyzw': _quaternions_xyzw,
    'quaternion_wxyz': _quaternions_wxyz,
    'rotation_vector': _rotation_vectors,
}
