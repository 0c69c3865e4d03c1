"""Checks on the arrays that callers hand to the library."""

import math
import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InvalidRotation

Floats = NDArray[np.float64]
Vector = tuple[float, float, float]

_ARRAY, _FLOAT64 = np.ndarray, np.dtype(np.float64)


def matrix_entries(matrix: ArrayLike) -> list[float]:
    """Return the nine entries of a 3x3 matrix, row by row."""
    if type(matrix) is not _ARRAY or matrix.dtype is not _FLOAT64:
        matrix = _real_array(matrix)
    if matrix.shape != (3, 3):
        raise InvalidRotation('wrong shape', f'expected (3, 3), got {matrix.shape}')
    entries: list[float] = matrix.ravel().tolist()
    return entries


def matrix_rows(matrices: ArrayLike) -> Floats:
    """Return (N, 3, 3) matrices as (N, 9)."""
    array = _real_array(matrices)
    if array.shape[1:] != (3, 3) and array.shape != (0,):
        raise InvalidRotation('wrong shape', f'expected (N, 3, 3), got {array.shape}')
    return array.reshape(-1, 9)


def unit_vector(vector: Any, name: str) -> Vector:
    """Normalise three numbers, or raise a ValueError about the argument `name`."""
    try:
        x, y, z = map(float, _real_array(vector).tolist())
    except (TypeError, ValueError):
        x = y = z = math.nan
    # Scaling first keeps the length from overflowing or losing digits.
    largest = max(abs(x), abs(y), abs(z))
    if largest == 0 or not all(map(math.isfinite, (x, y, z))):
        raise ValueError(
            f'{name} must be three finite numbers, not all zero; got {reprlib.repr(vector)}'
        )
    x, y, z = x / largest, y / largest, z / largest
    length = math.hypot(x, y, z)
    return x / length, y / length, z / length


def _real_array(values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values)
        # numpy would parse text and drop imaginary parts.
        if array.dtype.kind in 'biufO':
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidRotation(
        'wrong shape', f'expected a rectangular array of real numbers, got {reprlib.repr(values)}'
    )
