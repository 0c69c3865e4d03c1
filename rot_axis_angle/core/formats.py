"""The values of the setting `format`: the ways in which a list of numbers describes a rotation."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from .errors import InvalidRotation
from .euler_order import EULER_ORDERS
from .matrix import nearest_quaternion
from .quaternion import (
    QuaternionXyzw,
    quaternion_from_rotation_vector,
    require_usable_angles,
    unit_quaternion,
)
from .two_vectors import orthonormal_axes

MATRIX_SIZES = (9, 12, 16)  # 3x3, and the poses 3x4 and 4x4

LAST_ROW_OF_A_POSE = (0, 0, 0, 1)
# A 4x4 pose has that row to within this, even after arithmetic in single precision.
_LAST_ROW_ERROR = 1e-6

# The formats to suggest for each count of numbers.
FORMATS_BY_SIZE = {
    1: 'angle',
    3: 'rotation_vector or an Euler order such as euler_sxyz',
    4: 'quaternion_xyzw or quaternion_wxyz',
    **dict.fromkeys(MATRIX_SIZES, 'row_major or column_major'),
}

# The rotation, and how far the numbers were from describing one exactly. It is a plain tuple
# because one is built for every message.
Repaired = tuple[QuaternionXyzw, float]


class Format(NamedTuple):
    """How one format is read. `convert` raises InvalidRotation for numbers that are no rotation."""

    sizes: tuple[int, ...]  # the counts of numbers that it accepts
    convert: Callable[[Sequence[float], float], Repaired]  # takes the numbers and the tolerance
    holds_angles: bool = False  # so the setting `degrees` applies
    position_places: Mapping[int, slice] = {}  # of a pose's last column, by the count of numbers


class WrongFormat(InvalidRotation):
    """A refusal of numbers that another format would read. `formats` says which, in words."""

    def __init__(self, cause: str, detail: str, formats: str) -> None:
        super().__init__(cause, detail)
        self.formats = formats


def size_refusal(count: int, format: Format) -> InvalidRotation:
    """Return the error for a count of numbers that `format` cannot read."""
    if count in FORMATS_BY_SIZE:
        found = 'one number' if count == 1 else f'{count} numbers'
        return WrongFormat('wrong shape', f'got {found}', formats=FORMATS_BY_SIZE[count])
    expected = ' or '.join(map(str, format.sizes))
    detail = f'got {count} numbers; expected {expected}'
    if count == 6:  # they may as well be a position and three angles
        formats = 'two_rows, two_columns or two_columns_interleaved if they are part of a matrix'
        return WrongFormat('wrong shape', detail, formats)
    return InvalidRotation('wrong shape', detail)


def quaternion_from_euler(angles: Sequence[float], order: str) -> QuaternionXyzw:
    """Convert three angles in one of transforms3d's orders, such as 'sxyz' for roll, pitch, yaw."""
    from transforms3d.euler import euler2quat  # slow to import, and most streams never need it

    require_usable_angles(angles)
    w, x, y, z = euler2quat(*angles, axes=order).tolist()
    return x, y, z, w


def _row_major(numbers: Sequence[float], tolerance: float) -> Repaired:
    if len(numbers) == 16:
        last_row = numbers[12:]
        last_column = numbers[3::4]
        _check_last_row(numbers, last_row, last_column, tolerance, other_format='column_major')
    if len(numbers) > 9:  # each row of a pose ends in a part of its translation
        numbers = (*numbers[0:3], *numbers[4:7], *numbers[8:11])
    return nearest_quaternion(numbers, tolerance)


def _column_major(numbers: Sequence[float], tolerance: float) -> Repaired:
    height = 3
    if len(numbers) == 16:
        height = 4
        last_row = numbers[3::4]
        last_column = numbers[12:]
        _check_last_row(numbers, last_row, last_column, tolerance, other_format='row_major')
    first_row = numbers[0::height]
    second_row = numbers[1::height]
    third_row = numbers[2::height]
    return nearest_quaternion((*first_row[:3], *second_row[:3], *third_row[:3]), tolerance)


def _check_last_row(
    numbers: Sequence[float],
    last_row: Sequence[float],
    last_column: Sequence[float],
    tolerance: float,
    other_format: str,
) -> None:
    """Refuse a 4x4 matrix that is not a pose. If its transpose is one, suggest `other_format`."""
    error = math.dist(last_row, LAST_ROW_OF_A_POSE)
    if error <= _LAST_ROW_ERROR:
        return
    if not any(numbers):
        return  # `nearest_quaternion` refuses it with the better cause 'all zero'
    if math.dist(last_column, LAST_ROW_OF_A_POSE) <= _LAST_ROW_ERROR:
        detail = 'the 4x4 matrix has its translation in the last row'
        raise WrongFormat('wrong order', detail, formats=other_format)
    if not error <= tolerance:  # also for NaN
        found = ' '.join(f'{value:.3g}' for value in last_row)
        raise InvalidRotation('wrong shape', f'a 4x4 pose ends in the row 0 0 0 1; got {found}')


def _quaternion_wxyz(numbers: Sequence[float], tolerance: float) -> Repaired:
    w, x, y, z = numbers
    return unit_quaternion((x, y, z, w), tolerance)


# Any usable vectors or angles define a rotation exactly, so the next formats have an error of 0.


def _two_rows(numbers: Sequence[float], tolerance: float) -> Repaired:
    first, second, third = orthonormal_axes(numbers[:3], numbers[3:])
    quaternion, _ = nearest_quaternion((*first, *second, *third), tolerance=math.inf)
    return quaternion, 0.0


def _two_columns(numbers: Sequence[float], tolerance: float) -> Repaired:
    (x, y, z, w), _ = _two_rows(numbers, tolerance)  # of the transpose, which is the inverse
    return (-x, -y, -z, w), 0.0


def _two_columns_interleaved(numbers: Sequence[float], tolerance: float) -> Repaired:
    return _two_columns((*numbers[0::2], *numbers[1::2]), tolerance)


def _rotation_vector(numbers: Sequence[float], tolerance: float) -> Repaired:
    return quaternion_from_rotation_vector(numbers), 0.0


def _angle(numbers: Sequence[float], tolerance: float) -> Repaired:
    """Read one angle, such as an encoder's, as a rotation about z."""
    return quaternion_from_rotation_vector((0.0, 0.0, numbers[0])), 0.0


def _euler(order: str, numbers: Sequence[float], tolerance: float) -> Repaired:
    return quaternion_from_euler(numbers, order), 0.0


_POSITION_IN_ROWS = {12: slice(3, 12, 4), 16: slice(3, 12, 4)}
_POSITION_IN_COLUMNS = {12: slice(9, 12), 16: slice(12, 15)}

FORMATS = {
    'auto': Format(MATRIX_SIZES, _row_major, position_places=_POSITION_IN_ROWS),
    'row_major': Format(MATRIX_SIZES, _row_major, position_places=_POSITION_IN_ROWS),
    'column_major': Format(MATRIX_SIZES, _column_major, position_places=_POSITION_IN_COLUMNS),
    'two_rows': Format((6,), _two_rows),
    'two_columns': Format((6,), _two_columns),
    'two_columns_interleaved': Format((6,), _two_columns_interleaved),
    'quaternion_xyzw': Format((4,), unit_quaternion),
    'quaternion_wxyz': Format((4,), _quaternion_wxyz),
    'rotation_vector': Format((3,), _rotation_vector, holds_angles=True),
    'angle': Format((1,), _angle, holds_angles=True),
    **{
        f'euler_{order}': Format((3,), partial(_euler, order), holds_angles=True)
        for order in EULER_ORDERS
    },
}
