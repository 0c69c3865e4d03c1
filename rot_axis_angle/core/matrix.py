"""One matrix to the quaternion of its nearest rotation, in plain floats for speed."""

from collections.abc import Sequence
from math import hypot, isfinite

import numpy as np

from .errors import InvalidRotation
from .formulas import orthonormality, quaternion_products, refine
from .quaternion import ROUNDING_ERROR, QuaternionXyzw

# Up to this error in RᵀR − I, the matrix is far from singular and `refine` converges.
MAX_REFINABLE_ERROR = 0.25


def nearest_quaternion(entries: Sequence[float], tolerance: float) -> tuple[QuaternionXyzw, float]:
    """Return the nearest rotation's quaternion, and the largest entry of abs(RᵀR − I) or 0."""
    p, q, r, s, t, u, determinant = orthonormality(entries)
    error = residual = 0.0
    # The norm bounds the largest entry, and is the quicker way to accept an exact rotation.
    if not (hypot(p, q, r, s, t, u) <= ROUNDING_ERROR and determinant > 0.0):
        error = residual = max(abs(p), abs(q), abs(r), abs(s), abs(t), abs(u))
        # `max` can miss a NaN, but then the determinant is NaN too and fails its test.
        if not (determinant > 0.0 and (error <= tolerance or error <= ROUNDING_ERROR)):
            raise _refusal(entries, error, determinant, tolerance)
        if error > MAX_REFINABLE_ERROR:
            left, _, right = np.linalg.svd(np.reshape(entries, (3, 3)))
            entries, residual = (left @ right).ravel().tolist(), 0.0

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
    while residual > ROUNDING_ERROR:
        quaternion = refine(products, *quaternion)
        residual *= error
    return quaternion, error


def _refusal(
    entries: Sequence[float], error: float, determinant: float, tolerance: float
) -> InvalidRotation:
    for index, entry in enumerate(entries):
        if not isfinite(entry):
            return InvalidRotation('not finite', f'entry {divmod(index, 3)} is {entry}')
    if not any(entries):
        return InvalidRotation('all zero', 'all nine entries are 0; was the field ever filled?')
    if not error <= max(tolerance, ROUNDING_ERROR):
        return InvalidRotation(
            'not orthonormal', f'R^T R is {error:.3g} off the identity; tolerance is {tolerance:g}'
        )
    if determinant < 0.0:
        return InvalidRotation(
            'reflection',
            f'the determinant is {determinant:.3g}; look for a left-handed frame or swapped axes',
        )
    return InvalidRotation('not orthonormal', f'the determinant is {determinant:.3g}')
