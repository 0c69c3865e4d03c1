"""Many matrices to plain axes and angles: the twin of `single`, on numpy columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats
from .formulas import orthonormality, quaternion_products, refine
from .single import HALF_TURN, IDENTITY, REFINABLE, ROUNDING, nearest_quaternion, plain_turn


def measure(columns: Floats, tolerance: float) -> tuple[Floats, NDArray[np.bool_]]:
    """For (9, N) entries, return each matrix's error and whether it is accepted."""
    with np.errstate(all='ignore'):
        error, *others, determinant = orthonormality(list(columns))
    np.abs(error, out=error)
    for other in others:
        np.maximum(error, np.abs(other, out=other), out=error)
    return error, (determinant > 0.0) & (error <= max(tolerance, ROUNDING))


def plain_turns(columns: Floats, error: Floats) -> Floats:
    """For (9, N) entries of accepted matrices, return the rows x, y, z and angle."""
    far = error > REFINABLE
    # Rare rows divide by zero or overflow here; they are overwritten below.
    with np.errstate(all='ignore'):
        x, y, z, w = _nearest_quaternions(columns, np.where(far, 0.0, error))
        length = np.sqrt(x * x + y * y + z * z)
        size = np.abs(w)
        signed_length = np.copysign(length, w)
        turns = np.empty((4, len(error)))
        for row, component in enumerate((x, y, z)):
            np.divide(component, signed_length, out=turns[row])
        np.multiply(np.arctan2(length, size), 2.0, out=turns[3])

    half = np.flatnonzero(size <= HALF_TURN * length)
    if half.size:
        vectors = np.array((x[half], y[half], z[half]))
        largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(half.size)]
        turns[:3, half] = vectors / np.copysign(length[half], largest)
        turns[3, half] = np.pi
    turns[:, np.flatnonzero(length < IDENTITY)] = ((0.0,), (0.0,), (1.0,), (0.0,))
    for index in np.flatnonzero(far):
        quaternion, _ = nearest_quaternion(columns[:, index].tolist(), np.inf)
        turns[:, index] = plain_turn(quaternion)
    return turns


def _nearest_quaternions(columns: Floats, error: Floats) -> tuple[NDArray[Any], ...]:
    products = quaternion_products(list(columns))
    xx, yy, zz, ww = products[:4]
    # Weights of 0 and 1 pick K's column exactly, and faster than np.where on a random mask.
    is_w = (ww >= xx) & (ww >= yy) & (ww >= zz)
    is_x = ~is_w & (xx >= yy) & (xx >= zz)
    is_y = ~(is_w | is_x) & (yy >= zz)
    is_z = ~(is_w | is_x | is_y)
    quaternion = refine(products, *np.array((is_x, is_y, is_z, is_w), dtype=np.float64))

    residual = error
    while (rough := residual > ROUNDING).any():
        refined = refine(products, *quaternion)
        done = np.flatnonzero(~rough)
        for new, old in zip(refined, quaternion, strict=True):
            new[done] = old[done]
        quaternion, residual = refined, residual * error
    return quaternion
