"""The algebra of matrices and quaternions, for plain floats and numpy arrays alike.

No formula here has a branch, so the code for one rotation and the code for a batch share them, and
give the same digits. Each is written out term by term, since numpy is slow on so few numbers.

A matrix R is passed as its nine entries, row by row: r12 is in row 1 and column 2.
"""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

# One number, or that number for each rotation of a batch.
Number = TypeVar('Number', float, NDArray[np.float64])


def orthonormality(entries: Sequence[Number]) -> tuple[Number, ...]:
    """Measure how far a matrix is from a rotation, which has RᵀR = I and det R = 1.

    Return the entries 11, 22, 33, 12, 13 and 23 of the symmetric RᵀR − I, and then det R.
    """
    r11, r12, r13, r21, r22, r23, r31, r32, r33 = entries
    return (
        r11 * r11 + r21 * r21 + r31 * r31 - 1.0,
        r12 * r12 + r22 * r22 + r32 * r32 - 1.0,
        r13 * r13 + r23 * r23 + r33 * r33 - 1.0,
        r11 * r12 + r21 * r22 + r31 * r32,
        r11 * r13 + r21 * r23 + r31 * r33,
        r12 * r13 + r22 * r23 + r32 * r33,
        r11 * (r22 * r33 - r23 * r32)
        + r12 * (r23 * r31 - r21 * r33)
        + r13 * (r21 * r32 - r22 * r31),
    )


def quaternion_products(entries: Sequence[Number]) -> tuple[Number, ...]:
    """Return the ten distinct entries of the symmetric 4x4 matrix K that holds R's quaternion.

    For a rotation with the unit quaternion q = (x, y, z, w), K = 4qqᵀ. So xy stands for 4·x·y, and
    every column of K is a multiple of q. For any other matrix, K's leading eigenvector is the
    quaternion of the nearest rotation (Bar-Itzhack, 2000, "New method for extracting the quaternion
    from a rotation matrix", whose matrix is (K − I) / 3).
    """
    r11, r12, r13, r21, r22, r23, r31, r32, r33 = entries
    one_plus_r11 = 1.0 + r11
    one_minus_r11 = 1.0 - r11
    r22_plus_r33 = r22 + r33
    r22_minus_r33 = r22 - r33
    return (
        one_plus_r11 - r22_plus_r33,  # xx
        one_minus_r11 + r22_minus_r33,  # yy
        one_minus_r11 - r22_minus_r33,  # zz
        one_plus_r11 + r22_plus_r33,  # ww
        r12 + r21,  # xy
        r13 + r31,  # xz
        r23 + r32,  # yz
        r32 - r23,  # xw
        r13 - r31,  # yw
        r21 - r12,  # zw
    )


def refine(
    products: Sequence[Number], x: Number, y: Number, z: Number, w: Number
) -> tuple[Number, Number, Number, Number]:
    """Bring a quaternion q closer to the nearest rotation's: return Kq, which is not normalised.

    This is one step of power iteration with the K of `quaternion_products`. It multiplies the
    error of q by about the matrix's own error.
    """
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
    """Compose two rotations, given as quaternions x, y, z, w. As matrices, this is first @ second.

    It is Hamilton's product: (v1, w1)(v2, w2) = (w2 v1 + w1 v2 + v1 × v2, w1 w2 − v1·v2). The terms
    are grouped so that a quaternion times its conjugate is exactly the identity.
    """
    x1, y1, z1, w1 = first
    x2, y2, z2, w2 = second
    return (
        (x1 * w2 + w1 * x2) + (y1 * z2 - z1 * y2),
        (y1 * w2 + w1 * y2) + (z1 * x2 - x1 * z2),
        (z1 * w2 + w1 * z2) + (x1 * y2 - y1 * x2),
        w1 * w2 - (x1 * x2 + y1 * y2 + z1 * z2),
    )


def conjugate(quaternion: Sequence[Number]) -> tuple[Number, Number, Number, Number]:
    """Return the inverse rotation."""
    x, y, z, w = quaternion
    return -x, -y, -z, w
