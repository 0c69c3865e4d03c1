"""One matrix to its nearest rotation's axis and angle, in plain floats for speed."""

from collections.abc import Sequence
from math import atan2, hypot, isfinite, sqrt

import numpy as np

from .errors import InvalidRotation
from .formulas import orthonormality, quaternion_products, refine

Quaternion = tuple[float, float, float, float]  # x, y, z, w, of any length
Turn = tuple[float, float, float, float]  # unit axis x, y, z, then the angle

# An error in RᵀR − I up to this is rounding, and is neither refused nor repaired.
ROUNDING = 4e-15
# Up to this error the matrix is far from singular and `refine` converges.
REFINABLE = 0.25
# With |w| below this fraction of the vector part, the angle is π to the last bit.
HALF_TURN = 1.5e-16
# Squares underflow for a vector part shorter than this; the rotation counts as the identity.
IDENTITY = 1e-150


def nearest_quaternion(entries: Sequence[float], tolerance: float) -> tuple[Quaternion, float]:
    """Return the nearest rotation's quaternion, and the largest entry of abs(RᵀR − I) or 0."""
    p, q, r, s, t, u, determinant = orthonormality(entries)
    error = residual = 0.0
    # The norm bounds the largest entry, and is the quicker way to pass an exact rotation.
    if not (hypot(p, q, r, s, t, u) <= ROUNDING and determinant > 0.0):
        error = residual = max(abs(p), abs(q), abs(r), abs(s), abs(t), abs(u))
        # `max` can pass over a NaN, but then the determinant is NaN too and fails its test.
        if not (determinant > 0.0 and (error <= tolerance or error <= ROUNDING)):
            raise _refusal(entries, error, determinant, tolerance)
        if error > REFINABLE:
            left, _, right = np.linalg.svd(np.reshape(entries, (3, 3)))
            entries, residual = (left @ right).ravel().tolist(), 0.0

    products = quaternion_products(entries)
    xx, yy, zz, ww, xy, xz, yz, xw, yw, zw = products
    # The diagonal sums to 4, so the column with its largest entry is never short.
    if ww >= xx and ww >= yy and ww >= zz:
        quaternion = xw, yw, zw, ww
    elif xx >= yy and xx >= zz:
        quaternion = xx, xy, xz, xw
    elif yy >= zz:
        quaternion = xy, yy, yz, yw
    else:
        quaternion = xz, yz, zz, zw
    while residual > ROUNDING:
        quaternion = refine(products, *quaternion)
        residual *= error
    return quaternion, error


def plain_turn(quaternion: Quaternion) -> Turn:
    """Return the axis and the angle in [0, π], with no memory. The identity gives +z."""
    x, y, z, w = quaternion
    length = sqrt(x * x + y * y + z * z)
    if length < IDENTITY:
        return 0.0, 0.0, 1.0, 0.0
    size = abs(w)
    if size <= HALF_TURN * length:
        size, w = 0.0, max(x, y, z, key=abs)
    angle = 2.0 * atan2(length, size)
    if w < 0.0:
        length = -length
    return x / length, y / length, z / length, angle


def _refusal(
    entries: Sequence[float], error: float, determinant: float, tolerance: float
) -> InvalidRotation:
    for index, entry in enumerate(entries):
        if not isfinite(entry):
            return InvalidRotation('not finite', f'entry {divmod(index, 3)} is {entry}')
    if not any(entries):
        return InvalidRotation('all zero', 'all nine entries are 0; was the field ever filled?')
    if not error <= max(tolerance, ROUNDING):
        return InvalidRotation(
            'not orthonormal', f'R^T R is {error:.3g} off the identity; tolerance is {tolerance:g}'
        )
    if determinant < 0.0:
        return InvalidRotation(
            'reflection',
            f'the determinant is {determinant:.3g}; look for a left-handed frame or swapped axes',
        )
    return InvalidRotation('not orthonormal', f'the determinant is {determinant:.3g}')
