"""Converts one matrix to the quaternion of its nearest rotation, in plain floats for speed."""

from collections.abc import Sequence
from math import hypot, isfinite

import numpy as np

from .errors import InvalidRotation
from .formulas import orthonormality, quaternion_products, refine
from .quaternion import ROUNDING_ERROR, QuaternionXyzw

# Up to this error in RᵀR − I, the matrix is far from singular and `refine` converges.
MAX_REFINABLE_ERROR = 0.25


def nearest_quaternion(entries: Sequence[float], tolerance: float) -> tuple[QuaternionXyzw, float]:
    """Return the quaternion of the rotation nearest to a matrix R, and the error of R.

    `entries` are R's nine numbers, row by row. The quaternion is not normalised. The error is the
    largest entry of abs(RᵀR − I), or 0 if R is exact but for rounding. Raise InvalidRotation if it
    exceeds `tolerance`, or if R is a reflection.

    The quaternion starts as a column of the matrix K of `quaternion_products`, as in Shepperd's
    method. If R is not exact, `refine` then takes it to K's leading eigenvector.
    """
    # Every matrix passes here, so the usual steps are not split into functions.
    e11, e22, e33, e12, e13, e23, determinant = orthonormality(entries)
    error = 0.0
    quaternion_error = 0.0  # an estimate of what is left for `refine` to remove
    # The norm bounds the largest entry, and is the quicker way to accept an exact rotation.
    if not (hypot(e11, e22, e33, e12, e13, e23) <= ROUNDING_ERROR and determinant > 0.0):
        error = max(abs(e11), abs(e22), abs(e33), abs(e12), abs(e13), abs(e23))
        is_in_tolerance = error <= tolerance or error <= ROUNDING_ERROR
        # `max` can miss a NaN, but then the determinant is NaN too and fails its test.
        if not (is_in_tolerance and determinant > 0.0):
            raise _refusal(entries, error, determinant, tolerance)
        if error > MAX_REFINABLE_ERROR:
            entries = _nearest_rotation_by_svd(entries)
        else:
            quaternion_error = error

    products = quaternion_products(entries)
    xx, yy, zz, ww, xy, xz, yz, xw, yw, zw = products
    # The diagonal sums to 4, so the column with the largest diagonal entry is never short.
    if ww >= xx and ww >= yy and ww >= zz:
        quaternion = xw, yw, zw, ww
    elif xx >= yy and xx >= zz:
        quaternion = xx, xy, xz, xw
    elif yy >= zz:
        quaternion = xy, yy, yz, yw
    else:
        quaternion = xz, yz, zz, zw

    while quaternion_error > ROUNDING_ERROR:
        quaternion = refine(products, *quaternion)
        quaternion_error *= error
    return quaternion, error


def _nearest_rotation_by_svd(entries: Sequence[float]) -> list[float]:
    """Return the entries of UVᵀ, where R = UΣVᵀ. This is slow, but works for any det R > 0."""
    u, _, v_transposed = np.linalg.svd(np.reshape(entries, (3, 3)))
    nearest: list[float] = (u @ v_transposed).ravel().tolist()
    return nearest


def _refusal(
    entries: Sequence[float], error: float, determinant: float, tolerance: float
) -> InvalidRotation:
    """Return the error that says why a matrix is not a rotation."""
    for index, entry in enumerate(entries):
        if not isfinite(entry):
            row, column = divmod(index, 3)
            return InvalidRotation('not finite', f'entry ({row}, {column}) is {entry}')
    if not any(entries):
        return InvalidRotation('all zero', 'all nine entries are 0; was the field ever filled?')
    if not error <= max(tolerance, ROUNDING_ERROR):
        return InvalidRotation(
            'not orthonormal', f'R^T R is {error:.3g} off the identity; tolerance is {tolerance:g}'
        )
    if determinant < 0.0:
        # The rotations of a left-handed system are no reflections, so `convention` cannot help.
        remedy = 'the publisher has negated an axis or swapped two, in only one of the two frames'
        return InvalidRotation('reflection', f'the determinant is {determinant:.3g}; {remedy}')
    return InvalidRotation('not orthonormal', f'the determinant is {determinant:.3g}')
