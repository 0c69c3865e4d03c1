"""The conversions of `matrix` and `quaternion` for many rotations at once, in numpy.

Each rotation is a column, so N quaternions have the shape (4, N) and unpack as `x, y, z, w = xyzw`.
Bad input raises nothing here: it is marked in a mask. Where a line uses `out=`, that saves a
temporary array.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .formulas import conjugate, multiply, orthonormality, quaternion_products, refine
from .matrix import MAX_REFINABLE_ERROR, nearest_quaternion
from .quaternion import (
    HALF_TURN_RATIO,
    MAX_ANGLE,
    MIN_QUATERNION_LENGTH,
    MIN_VECTOR_LENGTH,
    ROUNDING_ERROR,
)
from .validation import Floats

Mask = NDArray[np.bool_]

_IDENTITY_AXIS_ANGLE = ((0.0,), (0.0,), (1.0,), (0.0,))  # as a column: the axis +z, and the angle 0


class QuaternionBatch(NamedTuple):
    """N converted rotations, and which of them came from valid input."""

    xyzw: Floats  # (4, N); the columns that are not valid hold arbitrary numbers
    valid: Mask


def nearest_quaternions(entries: Floats, tolerance: float) -> QuaternionBatch:
    """Convert the (9, N) entries of matrices, as `nearest_quaternion` converts one."""
    with np.errstate(all='ignore'):
        *deviations, determinant = orthonormality(list(entries))
        error = _largest_magnitude(deviations)
        valid = (determinant > 0.0) & (error <= max(tolerance, ROUNDING_ERROR))
        refinable = error <= MAX_REFINABLE_ERROR
        xyzw = _refined_quaternions(entries, np.where(valid & refinable, error, 0.0))
    # Only a very large tolerance lets these through. Each needs an SVD.
    for index in np.flatnonzero(valid & ~refinable):
        quaternion, _ = nearest_quaternion(entries[:, index].tolist(), tolerance=np.inf)
        xyzw[:, index] = quaternion
    return QuaternionBatch(xyzw, valid)


def _largest_magnitude(rows: list[Floats]) -> Floats:
    """Return the largest absolute value in each column. For speed, it overwrites the rows."""
    largest, *others = rows
    np.abs(largest, out=largest)
    for row in others:
        np.abs(row, out=row)
        np.maximum(largest, row, out=largest)
    return largest


def _refined_quaternions(entries: Floats, error: Floats) -> Floats:
    """Take each matrix's best column of K, and refine it as often as the matrix's `error` needs."""
    products = quaternion_products(list(entries))
    xx, yy, zz, ww = products[:4]
    is_w = (ww >= xx) & (ww >= yy) & (ww >= zz)
    is_x = ~is_w & (xx >= yy) & (xx >= zz)
    is_y = ~(is_w | is_x) & (yy >= zz)
    is_z = ~(is_w | is_x | is_y)
    # Weights of 0 and 1 select a column of K exactly, and faster than np.where on a random mask.
    weights = np.array((is_x, is_y, is_z, is_w), dtype=np.float64)
    quaternion = refine(products, *weights)

    quaternion_error = error
    while (unfinished := quaternion_error > ROUNDING_ERROR).any():
        refined = refine(products, *quaternion)
        # A finished quaternion keeps its digits, so that it does not depend on the rest of a batch.
        finished = np.flatnonzero(~unfinished)
        for new, old in zip(refined, quaternion, strict=True):
            new[finished] = old[finished]
        quaternion = refined
        quaternion_error = quaternion_error * error
    return np.array(quaternion)


def unit_quaternions(xyzw: Floats, tolerance: float) -> QuaternionBatch:
    """Normalise (4, N) quaternions. One is valid if its length is within `tolerance` of 1."""
    with np.errstate(all='ignore'):
        length = np.hypot.reduce(xyzw)
        in_tolerance = np.abs(length - 1.0) <= max(tolerance, ROUNDING_ERROR)
        valid = in_tolerance & (length >= MIN_QUATERNION_LENGTH)
        return QuaternionBatch(xyzw / length, valid)


def quaternions_from_rotation_vectors(vectors: Floats) -> QuaternionBatch:
    """Convert (3, N) vectors, as `quaternion_from_rotation_vector` converts one."""
    with np.errstate(all='ignore'):
        angle = np.hypot.reduce(vectors)
        scale = np.where(angle > 0.0, np.sin(angle / 2.0) / angle, 0.0)
        xyzw = np.vstack((vectors * scale, np.cos(angle / 2.0)))
    return QuaternionBatch(xyzw, valid=angle < MAX_ANGLE)


def axis_angles_from_quaternions(xyzw: Floats) -> Floats:
    """Convert (4, N) quaternions, as `axis_angle_from_quaternion` converts one.

    Return the rows x, y, z and angle, with each angle in [0, π].
    """
    x, y, z, w = xyzw
    vectors = xyzw[:3]
    length = np.sqrt(x * x + y * y + z * z)
    cosine = np.abs(w)

    result = np.empty(xyzw.shape)
    axes = result[:3]  # this and `angles` are views that fill the result
    angles = result[3]
    with np.errstate(all='ignore'):  # the identity divides by zero, and is overwritten below
        np.divide(vectors, np.copysign(length, w), out=axes)
    np.multiply(np.arctan2(length, cosine), 2.0, out=angles)

    half_turns = np.flatnonzero(cosine <= HALF_TURN_RATIO * length)
    if half_turns.size:
        axes[:, half_turns] = _half_turn_axes(vectors[:, half_turns], length[half_turns])
        angles[half_turns] = np.pi

    identities = np.flatnonzero(length < MIN_VECTOR_LENGTH)
    result[:, identities] = _IDENTITY_AXIS_ANGLE
    return result


def _half_turn_axes(vectors: Floats, length: Floats) -> Floats:
    """Normalise (3, N) vectors, with the sign that makes the largest component of each positive."""
    largest_row = np.abs(vectors).argmax(axis=0)
    largest = vectors[largest_row, np.arange(length.size)]
    axes: Floats = vectors / np.copysign(length, largest)
    return axes


def rotation_vectors_between(first: Floats, second: Floats) -> Floats:
    """Return the (3, N) rotation vectors of first⁻¹ second, for two sets of (4, N) quaternions.

    Each leads from the first rotation to the second, and is given in the frame of the first.
    """
    relative = np.array(multiply(conjugate(list(first)), list(second)))
    axis_angles = axis_angles_from_quaternions(relative)
    axes = axis_angles[:3]
    angles = axis_angles[3]
    vectors: Floats = axes * angles
    return vectors


def distances(first: Floats, second: Floats) -> Floats:
    """Return the angles in [0, π] between two sets of (4, N) quaternions."""
    angles: Floats = np.linalg.norm(rotation_vectors_between(first, second), axis=0)
    return angles
