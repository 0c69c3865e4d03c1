"""The sign rule that keeps the angle right as a body passes near zero or a whole turn.

There the measured axis sweeps through 180°, and Liang's rule would follow it. This rule compares
with an anchor instead: the axis of the latest rotation that was large enough to be trusted.
"""

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Mask
from ..core.quaternion import Vector
from ..core.validation import Floats
from .sign_rules import TIE, SignRule, inner_products, latest_true

# A rotation becomes the anchor if it reaches this angle, or this share of the largest so far.
# The share is below 1 so that the anchor follows an axis that drifts at a constant angle.
ANCHOR_ANGLE = 0.5
ANCHOR_SHARE = 0.8
# Until an angle above this has been seen, the axis may be only noise.
START_ANGLE = 0.1
# An axis is compared with the anchor if it lies within 60° of the anchor or of its opposite.
_NEAR = 0.5
# At the start, the axis's largest component is made positive. If another one of the opposite
# sign comes this close, noise would decide again and again, so the anchor decides instead.
_CLEAR_MARGIN = 0.2


class SteadyAxis(SignRule):
    def __init__(self, reference_axis: Vector | None, previous_axis: Vector | None) -> None:
        super().__init__(reference_axis, previous_axis)
        self._anchor = previous_axis or reference_axis or (0.0, 0.0, 0.0)
        self._largest = 0.0 if previous_axis is None else 2 * START_ANGLE

    def negates(self, x: float, y: float, z: float, angle: float, alignment: float) -> bool:
        a, b, c = self._anchor
        to_anchor = x * a + y * b + z * c
        near = not -_NEAR < to_anchor < _NEAR
        if near:
            alignment = to_anchor
        largest = self._largest
        if angle > largest:
            self._largest = angle
        if largest > START_ANGLE:
            is_anchor = angle >= ANCHOR_ANGLE or angle >= ANCHOR_SHARE * largest
        elif self._reference_axis is not None:
            is_anchor = angle > START_ANGLE
        elif is_anchor := angle > largest:
            margin = max(x, y, z) + min(x, y, z)
            if abs(margin) > _CLEAR_MARGIN or not near:
                alignment = margin
        if alignment < -TIE:
            if is_anchor:
                self._anchor = -x, -y, -z
            return True
        if is_anchor:
            self._anchor = x, y, z
        return False

    def negates_many(self, axes: Floats, angles: Floats, alignments: Floats) -> Mask:
        largest = np.maximum.accumulate(np.append(self._largest, angles))
        before = largest[:-1]
        is_anchor = angles >= np.minimum(ANCHOR_ANGLE, ANCHOR_SHARE * before)
        start = slice(int(np.searchsorted(before, START_ANGLE, side='right')))
        is_anchor[start] = angles[start] > (START_ANGLE if self._reference_axis else before[start])

        # Samples are numbered from 1. Number 0 stands for a direction whose sign is already known.
        anchors = np.append(0, latest_true(is_anchor))
        candidates = np.column_stack((self._anchor, axes))
        to_anchor = inner_products(axes, candidates.take(anchors[:-1], axis=1))
        near = np.abs(to_anchor) >= _NEAR
        alignments = np.where(near, to_anchor, alignments)
        compared_with = np.where(near, anchors[:-1], np.arange(len(angles)))
        if self._reference_axis is None:
            margin = axes[:, start].max(axis=0) + axes[:, start].min(axis=0)
            clear = (np.abs(margin) > _CLEAR_MARGIN) | ~near[start]
            decided = np.flatnonzero(is_anchor[start] & clear)
            alignments[decided], compared_with[decided] = margin[decided], 0
        compared_with[np.abs(alignments) <= TIE] = 0

        negated = _follow_comparisons(compared_with, alignments < -TIE)
        x, y, z = (candidates[:, anchors[-1]] * (-1.0 if negated[anchors[-1]] else 1.0)).tolist()
        self._anchor, self._largest = (x, y, z), float(largest[-1])
        return negated[1:]


def _follow_comparisons(compared_with: NDArray[np.intp], opposite: Mask) -> Mask:
    """Tell whether each sample is opposite to number 0, from its relation to an earlier one."""
    # Most samples are compared with the one before, so a running parity is right within each run of
    # those. It needs one correction a run, which depends on the correction of an earlier run.
    parity = np.logical_xor.accumulate(np.append(False, opposite))
    before_runs = np.flatnonzero(compared_with != np.arange(len(opposite)))
    sources = compared_with[before_runs]
    correction = np.append(False, parity[before_runs] ^ parity[sources])
    earlier = np.append(0, np.searchsorted(before_runs, sources))
    while earlier.any():  # each pass halves the chains
        correction ^= correction[earlier]
        earlier = earlier[earlier]
    lengths = np.diff(np.concatenate(([-1], before_runs, [len(opposite)])))
    negated: Mask = parity ^ correction.repeat(lengths)
    return negated
