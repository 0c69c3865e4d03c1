"""Fits the constant frames between two sensors' rotations: B = X A Y.

X turns the first sensor's world into the second's, and Y is the difference in their mountings. For
quaternions, the inner product of b with x a y is linear in both x and y. Its mean over the samples
is therefore xᵀMy for a 4x4 matrix M, and the best x and y are M's first singular vectors.
"""

from typing import NamedTuple

import numpy as np

from ...core.formulas import conjugate, multiply
from ...core.validation import Floats

# Another pair of frames fits about as well as the best if its misfit is larger by at most this
# share, or by the share that chance gives in N samples: this factor over √N.
_EQUAL_MISFIT_SHARE = 0.02
_CHANCE_FACTOR = 5
_ROUNDING = 1e-12  # for exact data, whose misfit is zero
_W = 3  # the index of w in a quaternion

_BASIS: list[list[float]] = np.eye(4).tolist()
# The inner product of b with x a y is this tensor applied to x, y, and the 16 products of a and b.
_INNER_PRODUCT = np.array(
    [[[multiply(multiply(x, a), y) for a in _BASIS] for y in _BASIS] for x in _BASIS]
).reshape(4, 4, 16)


class Frames(NamedTuple):
    """X and Y of B = X A Y, as quaternions."""

    world: Floats
    body: Floats

    def applied_to(self, xyzw: Floats) -> Floats:
        """Return X A Y for each A of (4, N) quaternions."""
        return np.array(multiply(multiply(list(self.world), list(xyzw)), list(self.body)))

    def inverse(self) -> 'Frames':
        """Return the frames that take B to A."""
        return Frames(np.array(conjugate(list(self.world))), np.array(conjugate(list(self.body))))


class FrameFit(NamedTuple):
    """The result of `fit_frames`. Its two pairs differ only if the motion does not fix them."""

    best: Frames
    nearest_to_identity: Frames  # of all that fit about as well as the best


def fit_frames(first: Floats, second: Floats) -> FrameFit:
    """Fit the frames to two sensors' (4, N) quaternions at the same times."""
    worlds, agreements, bodies = np.linalg.svd(_INNER_PRODUCT @ _mean_products(first, second))
    best = Frames(worlds[:, 0], bodies[0])

    # A hinge leaves a turn about its axis open. Only noise then tells the first two pairs apart.
    least_misfit = max(1 - agreements[0], 0.0)  # interpolation can leave it a hair below
    share = max(_EQUAL_MISFIT_SHARE, _CHANCE_FACTOR / first.shape[1] ** 0.5)
    is_as_good = agreements[0] - agreements <= share * least_misfit + _ROUNDING
    return FrameFit(best, _mix_nearest_to_identity(worlds[:, is_as_good], bodies[is_as_good].T))


def _mean_products(first: Floats, second: Floats) -> Floats:
    """Return the mean of the 16 products of a's and b's components.

    q and −q are one rotation, so each sample's products first get the sign of their common part,
    which is the direction of the largest moment.
    """
    products = (first[:, None] * second[None]).reshape(16, -1)
    _, directions = np.linalg.eigh(products @ products.T)  # by rising moment
    signs = np.sign(directions[:, -1] @ products)
    mean: Floats = (products * signs).mean(axis=1)
    return mean


def _mix_nearest_to_identity(worlds: Floats, bodies: Floats) -> Frames:
    """Mix equally good pairs, given as columns, so that X and Y have the largest w."""
    _, _, mixes = np.linalg.svd(np.array((worlds[_W], bodies[_W])))
    return Frames(worlds @ mixes[0], bodies @ mixes[0])
