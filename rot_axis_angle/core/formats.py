"""The formats in which a list of numbers can describe a rotation."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from .errors import InvalidRotation
from .matrix import nearest_quaternion
from .quaternion import (
    QuaternionXyzw,
    quaternion_from_rotation_vector,
    require_finite,
    unit_quaternion,
)

MATRIX_SIZES = (9, 12, 16)
# A 4x4 matrix ends in 0 0 0 1 to within this, even after arithmetic in single precision.
_LAST_ROW_ERROR = 1e-6

# The rotation, and how far the numbers were from describing one exactly.
Repaired = tuple[QuaternionXyzw, float]


class Format(NamedTuple):
    sizes: tuple[int, ...]  # how many numbers it reads
    convert: Callable[[Sequence[float], float], Repaired]  # takes the numbers and the tolerance
    holds_angles: bool = False  # so it may be in degrees


class WrongFormat(InvalidRotation):
    """Numbers that another format would read. `formats` describes which."""

    def __init__(self, cause: str, detail: str, formats: str) -> None:
        super().__init__(cause, detail)
        self.formats = formats


def size_refusal(count: int, format: Format) -> InvalidRotation:
    others = {
        1: 'angle',
        3: 'rotation_vector or an Euler order such as euler_sxyz',
        4: 'quaternion_xyzw or quaternion_wxyz',
        **dict.fromkeys(MATRIX_SIZES, 'row_major or column_major'),
    }
    if count in others:
        found = 'one number' if count == 1 else f'{count} numbers'
        return WrongFormat('wrong shape', f'got {found}', others[count])
    expected = ' or '.join(map(str, format.sizes))
    return InvalidRotation('wrong shape', f'got {count} numbers; expected {expected}')


def quaternion_from_euler(angles: Sequence[float], order: str) -> QuaternionXyzw:
    from transforms3d.euler import euler2quat  # slow to import, and most streams never need it

    require_finite(angles)
    w, x, y, z = euler2quat(*angles, axes=order).tolist()
    return x, y, z, w


def _row_major(numbers: Sequence[float], tolerance: float) -> Repaired:
    if len(numbers) == 16:
        _check_last_row(numbers, numbers[12:], numbers[3::4], tolerance, 'column_major')
    if len(numbers) > 9:
        numbers = (*numbers[0:3], *numbers[4:7], *numbers[8:11])
    return nearest_quaternion(numbers, tolerance)


def _column_major(numbers: Sequence[float], tolerance: float) -> Repaired:
    rows = 4 if len(numbers) == 16 else 3
    if rows == 4:
        _check_last_row(numbers, numbers[3::4], numbers[12:], tolerance, 'row_major')
    entries = (*numbers[0::rows][:3], *numbers[1::rows][:3], *numbers[2::rows][:3])
    return nearest_quaternion(entries, tolerance)


def _check_last_row(
    numbers: Sequence[float],
    row: Sequence[float],
    column: Sequence[float],
    tolerance: float,
    other_format: str,
) -> None:
    error = math.dist(row, (0, 0, 0, 1))
    if error <= _LAST_ROW_ERROR or not any(numbers):
        return
    if math.dist(column, (0, 0, 0, 1)) <= _LAST_ROW_ERROR:
        detail = 'the 4x4 matrix has its translation in the last row'
        raise WrongFormat('wrong order', detail, other_format)
    if not error <= tolerance:
        found = ' '.join(f'{value:.3g}' for value in row)
        raise InvalidRotation('wrong shape', f'a 4x4 pose ends in the row 0 0 0 1; got {found}')


def _quaternion_wxyz(numbers: Sequence[float], tolerance: float) -> Repaired:
    w, x, y, z = numbers
    return unit_quaternion((x, y, z, w), tolerance)


def _rotation_vector(numbers: Sequence[float], tolerance: float) -> Repaired:
    return quaternion_from_rotation_vector(numbers), 0.0


def _angle(numbers: Sequence[float], tolerance: float) -> Repaired:
    return quaternion_from_rotation_vector((0.0, 0.0, numbers[0])), 0.0


def _euler(order: str, numbers: Sequence[float], tolerance: float) -> Repaired:
    return quaternion_from_euler(numbers, order), 0.0


# transforms3d's names: s for static axes or r for rotating ones, then the three axes.
_EULER_ORDERS = [
    frame + first + second + third
    for frame, first, second, third in itertools.product('sr', 'xyz', 'xyz', 'xyz')
    if first != second != third
]
FORMATS = {
    'auto': Format(MATRIX_SIZES, _row_major),
    'row_major': Format(MATRIX_SIZES, _row_major),
    'column_major': Format(MATRIX_SIZES, _column_major),
    'quaternion_xyzw': Format((4,), unit_quaternion),
    'quaternion_wxyz': Format((4,), _quaternion_wxyz),
    'rotation_vector': Format((3,), _rotation_vector, holds_angles=True),
    'angle': Format((1,), _angle, holds_angles=True),
    **{
        f'euler_{order}': Format((3,), partial(_euler, order), holds_angles=True)
        for order in _EULER_ORDERS
    },
}
