"""Formulas without branches, which accept plain floats and numpy arrays alike.

The code for one rotation and the code for a batch share them, so both give the same digits. A
matrix is passed as its nine entries, row by row, named a to i.
"""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Number = TypeVar('Number', float, NDArray[np.float64])


def orthonormality(entries: Sequence[Number]) -> tuple[Number, ...]:
    """Return the six distinct entries of RᵀR − I, then the determinant."""
    a, b, c, d, e, f, g, h, i = entries
    return (
        a * a + d * d + g * g - 1.0,
        b * b + e * e + h * h - 1.0,
        c * c + f * f + i * i - 1.0,
        a * b + d * e + g * h,
        a * c + d * f + g * i,
        b * c + e * f + h * i,
        a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g),
    )


def quaternion_products(entries: Sequence[Number]) -> tuple[Number, ...]:
    """Return xx, yy, zz, ww, xy, xz, yz, xw, yw, zw of the symmetric 4x4 matrix K.

    For a rotation with quaternion q, K = 4qqᵀ, so every column is a multiple of q. For any other
    matrix, K's leading eigenvector is the quaternion of the nearest rotation.
    """
    a, b, c, d, e, f, g, h, i = entries
    plus, minus, total, gap = 1.0 + a, 1.0 - a, e + i, e - i
    return (
        plus - total,
        minus + gap,
        minus - gap,
        plus + total,
        b + d,
        c + g,
        f + h,
        h - f,
        c - g,
        d - b,
    )


def refine(
    products: Sequence[Number], x: Number, y: Number, z: Number, w: Number
) -> tuple[Number, Number, Number, Number]:
    """Multiply a quaternion by K. Its error shrinks by a factor near the matrix's own error."""
    xx, yy, zz, ww, xy, xz, yz, xw, yw, zw = products
    return (
        xx * x + xy * y + xz * z + xw * w,
        xy * x + yy * y + yz * z + yw * w,
        xz * x + yz * y + zz * z + zw * w,
        xw * x + yw * y + zw * z + ww * w,
    )


def multiply(
    first: Sequence[Number], second: Sequence[Number]
) -> tuple[Number, Number, Number, Number]:
    """Return the product of two quaternions in the order x, y, z, w.

    The terms are grouped so that a quaternion times its conjugate is exactly the identity.
    """
    (x, y, z, w), (a, b, c, d) = first, second
    return (
        (x * d + w * a) + (y * c - z * b),
        (y * d + w * b) + (z * a - x * c),
        (z * d + w * c) + (x * b - y * a),
        w * d - (x * a + y * b + z * c),
    )


def conjugate(quaternion: Sequence[Number]) -> tuple[Number, Number, Number, Number]:
    """Return the inverse rotation."""
    x, y, z, w = quaternion
    return -x, -y, -z, w
