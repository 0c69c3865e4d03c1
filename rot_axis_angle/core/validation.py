"""Checks the arrays and numbers that callers pass to the library."""

import math
import reprlib
import sys
from collections.abc import Sequence
from numbers import Real
from struct import Struct

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InvalidArgument, InvalidRotation
from .quaternion import Vector

Floats = NDArray[np.float64]

# The error that is repaired and not refused: in an entry of RᵀR − I, or in a quaternion's length.
DEFAULT_TOLERANCE = 0.02

# numpy's codes for booleans, signed and unsigned integers, floats and Python objects.
_REAL_KINDS = 'biufO'

# `matrix_entries` runs for every sample, so these are looked up only once.
_NDARRAY = np.ndarray
_FLOAT64 = np.dtype(np.float64)
_unpack_nine = Struct('9d').unpack


def matrix_entries(matrix: ArrayLike) -> Sequence[float]:
    """Return the nine entries of a 3x3 matrix, row by row."""
    # Unpacking the bytes of the usual array takes half the time of the general route.
    if type(matrix) is _NDARRAY and matrix.dtype is _FLOAT64 and matrix.shape == (3, 3):
        return _unpack_nine(matrix.tobytes())
    return flat_numbers(matrix, (3, 3))


def flat_numbers(values: ArrayLike, shape: tuple[int, ...]) -> list[float]:
    """Return the numbers of an array that must have this shape."""
    array = real_array(values)
    if array.shape != shape:
        raise InvalidRotation('wrong shape', f'expected {shape}, got {array.shape}')
    numbers: list[float] = array.ravel().tolist()
    return numbers


def flat_rows(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return N arrays of this shape as N rows: (N, 3, 3) becomes (N, 9)."""
    array = real_array(values)
    is_empty_list = array.shape == (0,)
    if array.shape[1:] != shape and not is_empty_list:
        expected = ', '.join(map(str, shape))
        raise InvalidRotation('wrong shape', f'expected (N, {expected}), got {array.shape}')
    return array.reshape(-1, math.prod(shape))


def unit_vector(vector: ArrayLike, name: str) -> Vector:
    """Normalise the three numbers of the argument `name`, or raise InvalidArgument."""
    try:
        x, y, z = flat_numbers(vector, (3,))
    except InvalidRotation:
        x = y = z = math.nan  # refused below, with the name of the argument
    largest = max(abs(x), abs(y), abs(z))
    if largest == 0 or not all(map(math.isfinite, (x, y, z))):
        raise InvalidArgument(
            name, f'must be three finite numbers, not all zero; got {reprlib.repr(vector)}'
        )
    # Scaling first keeps the length from overflowing or losing digits.
    x /= largest
    y /= largest
    z /= largest
    length = math.hypot(x, y, z)
    return x / length, y / length, z / length


def number_between(lowest: float, highest: float, value: object, name: str, allowed: str) -> float:
    """Return the argument `name` as a float, or raise InvalidArgument if it is out of range.

    Both ends belong to the range. `allowed` describes it for the error, as in '0 to 1 rad'.
    """
    # A float is a Real too, but the test for it is much faster.
    if isinstance(value, (float, Real)) and lowest <= float(value) <= highest:
        return float(value)
    raise InvalidArgument(name, f'must be {allowed}; got {value!r}')


def checked_tolerance(value: float) -> float:
    return number_between(0, sys.float_info.max, value, 'tolerance', 'a finite number, 0 or more')


def real_array(values: ArrayLike) -> Floats:
    """Return the values as float64, with NaN for masked ones, or raise InvalidRotation."""
    try:
        array = np.asarray(values)
        # Without this check, numpy would parse text and drop imaginary parts.
        if array.dtype.kind in _REAL_KINDS:
            numbers = array.astype(np.float64, copy=False)
            mask = getattr(values, 'mask', None) if isinstance(values, _NDARRAY) else None
            return numbers if mask is None else np.where(mask, np.nan, numbers)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidRotation(
        'wrong shape', f'expected a rectangular array of real numbers, got {reprlib.repr(values)}'
    )
