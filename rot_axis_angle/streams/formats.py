"""Numbers in each format to the nine entries of a rotation matrix."""

import math
from collections.abc import Sequence
from typing import Any

from transforms3d.axangles import axangle2mat
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from ..core.errors import InvalidRotation
from ..core.quaternion import ROUNDING_ERROR
from ..settings.table import MATRIX_FORMATS, StreamSettings
from .shapes import MATRIX_SIZES, sizes_for

# The entries row by row, and how far off a quaternion's length was.
Decoded = tuple[Sequence[float], float]

# A 4x4 matrix ends in 0 0 0 1 to this much, even after arithmetic in single precision.
_HOMOGENEOUS = 1e-6


def decode_numbers(numbers: Any, format: str, settings: StreamSettings) -> Decoded:
    """Read bare numbers as `format`, which a layout's labels may have chosen for `settings`."""
    if len(numbers) not in sizes_for(format):
        raise InvalidRotation('wrong shape', size_advice(len(numbers), settings))
    # numpy's scalars are slow, and float32 ones would keep the arithmetic in single precision.
    values = numbers if type(numbers) is tuple else numbers.tolist()
    if format in MATRIX_FORMATS:
        return _matrix(values, format == 'column_major', settings), 0.0
    if format == 'quaternion_xyzw':
        return decode_quaternion((values[3], *values[:3]), settings.tolerance)
    if format == 'quaternion_wxyz':
        return decode_quaternion(values, settings.tolerance)

    length = _finite_length(values)
    if format == 'rotation_vector':
        axis = [value / length for value in values] if length else (0.0, 0.0, 1.0)
        matrix = axangle2mat(axis, length)
    else:
        matrix = euler2mat(*values, axes=format.removeprefix('euler_'))
    return matrix.ravel().tolist(), 0.0


def decode_quaternion(wxyz: Sequence[float], tolerance: float) -> Decoded:
    length = _finite_length(wxyz)
    # transforms3d turns a quaternion of no length into the identity.
    if length < 1e-6:
        raise InvalidRotation('all zero', 'the quaternion is 0; was the field ever filled?')
    error = abs(length - 1.0)
    if error > tolerance and error > ROUNDING_ERROR:
        raise InvalidRotation(
            'badly scaled', f"the quaternion's length is {length:.4g}; tolerance is {tolerance:g}"
        )
    return quat2mat(wxyz).ravel().tolist(), error


def size_advice(count: int, settings: StreamSettings) -> str:
    """Say why `count` numbers cannot be read, and what would read them."""
    name = settings.spell('format')
    if count == 4:
        return f'got 4 numbers; set {name} to quaternion_xyzw or quaternion_wxyz'
    if count == 3:
        return f'got 3 numbers; set {name} to rotation_vector or an Euler order such as euler_sxyz'
    if count in MATRIX_SIZES:
        return f'got {count} numbers; set {name} to row_major or column_major'
    return f'got {count} numbers; expected {" or ".join(map(str, sizes_for(settings.format)))}'


def _finite_length(values: Sequence[float]) -> float:
    length = math.hypot(*values)
    if not math.isfinite(length):
        raise InvalidRotation('not finite', f'got {", ".join(f"{value:g}" for value in values)}')
    return length


def _matrix(values: Any, by_columns: bool, settings: StreamSettings) -> Any:
    count = len(values)
    if count == 9 and not by_columns:
        return values
    if count == 16:
        _check_last_row(values, by_columns, settings)
    if not by_columns:
        return values[0:3] + values[4:7] + values[8:11]
    step = 4 if count == 16 else 3
    return values[0::step][:3] + values[1::step][:3] + values[2::step][:3]


def _check_last_row(values: Any, by_columns: bool, settings: StreamSettings) -> None:
    row, column = (values[3::4], values[12:]) if by_columns else (values[12:], values[3::4])
    off = math.dist(row, (0, 0, 0, 1))
    if off <= _HOMOGENEOUS or not any(values):
        return
    if math.dist(column, (0, 0, 0, 1)) <= _HOMOGENEOUS:
        raise InvalidRotation(
            'wrong order',
            'the 4x4 matrix has its translation in the last row; set '
            f'{settings.spell("format")} to {"row_major" if by_columns else "column_major"}',
        )
    if not off <= settings.tolerance:
        found = ' '.join(f'{value:.3g}' for value in row)
        raise InvalidRotation('wrong shape', f'a 4x4 pose ends in the row 0 0 0 1; got {found}')
