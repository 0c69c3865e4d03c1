"""The conversions of `matrix` and `quaternion` for many rotations, with one column for each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .formulas import conjugate, multiply, orthonormality, quaternion_products, refine
from .matrix import MAX_REFINABLE_ERROR, nearest_quaternion
from .quaternion import HALF_TURN_RATIO, MIN_QUATERNION_LENGTH, MIN_VECTOR_LENGTH, ROUNDING_ERROR
from .validation import Floats

Mask = NDArray[np.bool_]


class QuaternionBatch(NamedTuple):
    xyzw: Floats  # (4, N); the columns that are not valid hold arbitrary numbers
    valid: Mask


def nearest_quaternions(entries: Floats, tolerance: float) -> QuaternionBatch:
    """Convert the (9, N) entries of matrices."""
    with np.errstate(all='ignore'):
        error, *others, determinant = orthonormality(list(entries))
        np.abs(error, out=error)
        for other in others:
            np.maximum(error, np.abs(other, out=other), out=error)
        valid = (determinant > 0.0) & (error <= max(tolerance, ROUNDING_ERROR))
        refinable = error <= MAX_REFINABLE_ERROR
        xyzw = _refined_quaternions(entries, np.where(valid & refinable, error, 0.0))
    for index in np.flatnonzero(valid & ~refinable):
        xyzw[:, index], _ = nearest_quaternion(entries[:, index].tolist(), np.inf)
    return QuaternionBatch(xyzw, valid)


def unit_quaternions(xyzw: Floats, tolerance: float) -> QuaternionBatch:
    with np.errstate(all='ignore'):
        length = np.hypot.reduce(xyzw)
        in_tolerance = np.abs(length - 1.0) <= max(tolerance, ROUNDING_ERROR)
        return QuaternionBatch(xyzw / length, in_tolerance & (length >= MIN_QUATERNION_LENGTH))


def quaternions_from_rotation_vectors(vectors: Floats) -> QuaternionBatch:
    with np.errstate(all='ignore'):
        angle = np.hypot.reduce(vectors)
        scale = np.where(angle > 0.0, np.sin(angle / 2.0) / angle, 0.0)
        xyzw = np.vstack((vectors * scale, np.cos(angle / 2.0)))
    return QuaternionBatch(xyzw, np.isfinite(angle))


def axis_angles_from_quaternions(xyzw: Floats) -> Floats:
    """Return the rows x, y, z and angle, with each angle in [0, π]."""
    x, y, z, w = xyzw
    length = np.sqrt(x * x + y * y + z * z)
    cosine = np.abs(w)
    result = np.empty(xyzw.shape)
    with np.errstate(all='ignore'):  # the identity divides by zero, and is overwritten below
        np.divide(xyzw[:3], np.copysign(length, w), out=result[:3])
    np.multiply(np.arctan2(length, cosine), 2.0, out=result[3])

    half_turns = np.flatnonzero(cosine <= HALF_TURN_RATIO * length)
    if half_turns.size:
        vectors = xyzw[:3, half_turns]
        largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(half_turns.size)]
        result[:3, half_turns] = vectors / np.copysign(length[half_turns], largest)
        result[3, half_turns] = np.pi
    result[:, np.flatnonzero(length < MIN_VECTOR_LENGTH)] = ((0.0,), (0.0,), (1.0,), (0.0,))
    return result


def _refined_quaternions(entries: Floats, error: Floats) -> Floats:
    products = quaternion_products(list(entries))
    xx, yy, zz, ww = products[:4]
    # Weights of 0 and 1 select a column of K exactly, and faster than np.where on a random mask.
    is_w = (ww >= xx) & (ww >= yy) & (ww >= zz)
    is_x = ~is_w & (xx >= yy) & (xx >= zz)
    is_y = ~(is_w | is_x) & (yy >= zz)
    is_z = ~(is_w | is_x | is_y)
    quaternion = refine(products, *np.array((is_x, is_y, is_z, is_w), dtype=np.float64))

    residual = error
    while (unfinished := residual > ROUNDING_ERROR).any():
        refined = refine(products, *quaternion)
        done = np.flatnonzero(~unfinished)
        for new, old in zip(refined, quaternion, strict=True):
            new[done] = old[done]
        quaternion, residual = refined, residual * error
    return np.array(quaternion)


def rotation_vectors_between(first: Floats, second: Floats) -> Floats:
    """Return the rotations from (4, N) quaternions to others, in the frames of the first."""
    steps = axis_angles_from_quaternions(np.array(multiply(conjugate(list(first)), list(second))))
    vectors: Floats = steps[:3] * steps[3]
    return vectors


def distances(first: Floats, second: Floats) -> Floats:
    angles: Floats = np.linalg.norm(rotation_vectors_between(first, second), axis=0)
    return angles
