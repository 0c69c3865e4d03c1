"""Fits the constant frames between two sensors' rotations: B = X A Y."""

from typing import NamedTuple

import numpy as np

from ..core.formulas import multiply
from ..core.validation import Floats

_BASIS: list[list[float]] = np.eye(4).tolist()
# The inner product of b with x a y is this tensor applied to x, y, a and b.
_PRODUCTS = np.array(
    [[[multiply(multiply(x, a), y) for a in _BASIS] for y in _BASIS] for x in _BASIS]
)


class Frames(NamedTuple):
    world: Floats  # X, as a quaternion
    body: Floats  # Y

    def applied_to(self, xyzw: Floats) -> Floats:
        return np.array(multiply(multiply(list(self.world), list(xyzw)), list(self.body)))


def fit_frames(first: Floats, second: Floats) -> tuple[Frames, Frames]:
    """Return the best frames, and of those that fit about as well the nearest to the identity."""
    pairs = (first[:, None] * second[None]).reshape(16, -1)
    # The largest moment of the products is their common part, and shows each pair's sign.
    signs = np.sign(np.linalg.eigh(pairs @ pairs.T)[1][:, -1] @ pairs)
    worlds, fits, bodies = np.linalg.svd(_PRODUCTS.reshape(4, 4, 16) @ (pairs * signs).mean(axis=1))
    # A hinge leaves a turn about its axis open. Only noise then tells the first two apart.
    is_open = fits[0] - fits <= max(0.02, 5 / len(signs) ** 0.5) * (1 - fits[0]) + 1e-12
    open_worlds, open_bodies = worlds[:, is_open], bodies[is_open].T
    mix = np.linalg.svd(np.array((open_worlds[3], open_bodies[3])))[2][0]
    return Frames(worlds[:, 0], bodies[0]), Frames(open_worlds @ mix, open_bodies @ mix)
