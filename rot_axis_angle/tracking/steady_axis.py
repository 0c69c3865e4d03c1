"""The sign rule that keeps the angle right as a body passes near zero or a whole turn.

There the measured axis sweeps through 180°, and Liang's rule would follow it. This rule compares
with an anchor instead: the axis of the latest rotation that was large enough to be trusted.
"""

import numpy as np
from numpy.typing import NDArray

from ..core.batch import Mask
from ..core.quaternion import AxisAngleTuple, Vector
from ..core.validation import Floats
from .sign_rules import TIE, SignRule, inner_products, inner_products_with_previous, latest_true

# A rotation becomes the anchor if it reaches this angle, or this share of the largest so far.
# The share is below 1 so that the anchor follows an axis that drifts at a constant angle.
# test_steady_axis_names_joint_axis_whenever_it_runs_backwards fails if this is doubled.
ANCHOR_ANGLE = 0.5
ANCHOR_SHARE = 0.8
# Until an angle above this has been seen, the axis may be only noise.
# test_clean_motion_near_zero_is_not_called_noise fails if this is halved.
START_ANGLE = 0.1
# An axis is compared with the anchor if it lies within 60° of the anchor or of its opposite.
# test_steady_axis_names_joint_axis_whenever_it_runs_backwards fails if this is halved.
_NEAR = 0.5
# At the start, the axis's largest component is made positive. If another one of the opposite
# sign comes this close, noise would decide again and again, so the anchor decides instead.
# test_steady_axis_does_not_chatter_as_a_diagonal_hinge_opens fails if this is halved.
_CLEAR_MARGIN = 0.2


class SteadyAxis(SignRule):
    """Take the axis that is nearer to the anchor, or if neither is near, to the previous axis.

    At the start there is no anchor to trust. Until an angle above START_ANGLE has been seen, each
    rotation that is the largest so far becomes the anchor, with a sign that depends on its axis
    alone. So the noise of a body at rest does not decide the sign of its later motion.
    """

    def __init__(self, reference_axis: Vector | None, previous_axis: Vector | None = None) -> None:
        super().__init__(reference_axis, previous_axis)
        self._anchor = previous_axis or reference_axis or (0.0, 0.0, 0.0)
        # A rule that takes over in the middle of a stream is past the start.
        self._largest_angle = 0.0 if previous_axis is None else 2 * START_ANGLE

    def axis_to_keep(self, previous_axis: Vector | None) -> Vector | None:
        return self._anchor if self._largest_angle > START_ANGLE else None

    def choose(self, rotation: AxisAngleTuple, previous_axis: Vector) -> AxisAngleTuple:
        x, y, z, angle = rotation
        anchor_x, anchor_y, anchor_z = self._anchor
        agreement = x * anchor_x + y * anchor_y + z * anchor_z  # if negative, negate the axis
        is_near_anchor = not -_NEAR < agreement < _NEAR
        if not is_near_anchor:
            previous_x, previous_y, previous_z = previous_axis
            agreement = x * previous_x + y * previous_y + z * previous_z

        largest = self._largest_angle
        if largest > START_ANGLE:
            becomes_anchor = angle >= ANCHOR_ANGLE or angle >= ANCHOR_SHARE * largest
        elif self._reference_axis is not None:  # that is a better anchor than a small rotation
            becomes_anchor = angle > START_ANGLE
        else:
            becomes_anchor = angle > largest
            margin = max(x, y, z) + min(x, y, z)  # positive if the largest component is
            if becomes_anchor and (abs(margin) > _CLEAR_MARGIN or not is_near_anchor):
                agreement = margin
        if angle > largest:
            self._largest_angle = angle

        if agreement < -TIE:
            rotation = -x, -y, -z, -angle
        if becomes_anchor:
            self._anchor = rotation[:3]
        return rotation

    def negates_many(self, axes: Floats, angles: Floats, previous_axis: Vector) -> Mask:
        # Which samples become anchors depends on the angles alone.
        largest_so_far = np.maximum.accumulate(np.append(self._largest_angle, angles))
        largest_before = largest_so_far[:-1]
        becomes_anchor = angles >= np.minimum(ANCHOR_ANGLE, ANCHOR_SHARE * largest_before)
        start = slice(int(np.searchsorted(largest_before, START_ANGLE, side='right')))
        start_limit = START_ANGLE if self._reference_axis else largest_before[start]
        becomes_anchor[start] = angles[start] > start_limit

        # Each sample is compared with an earlier one: its anchor, or the one before it. Samples
        # are numbered from 1, and number 0 stands for a direction whose sign is already known.
        numbered_axes = np.column_stack((self._anchor, axes))
        anchors = np.append(0, latest_true(becomes_anchor))
        with_anchor = inner_products(axes, numbered_axes.take(anchors[:-1], axis=1))
        with_previous = inner_products_with_previous(axes, previous_axis)
        is_near_anchor = np.abs(with_anchor) >= _NEAR
        agreements = np.where(is_near_anchor, with_anchor, with_previous)
        compared_with = np.where(is_near_anchor, anchors[:-1], np.arange(len(angles)))

        if self._reference_axis is None:  # at the start, an anchor's own axis decides its sign
            margins = axes[:, start].max(axis=0) + axes[:, start].min(axis=0)
            margin_decides = (np.abs(margins) > _CLEAR_MARGIN) | ~is_near_anchor[start]
            decided = np.flatnonzero(becomes_anchor[start] & margin_decides)
            agreements[decided] = margins[decided]
            compared_with[decided] = 0
        compared_with[np.abs(agreements) <= TIE] = 0

        negated = _follow_comparisons(compared_with, agreements < -TIE)
        last_anchor = anchors[-1]
        sign = -1.0 if negated[last_anchor] else 1.0
        x, y, z = (sign * numbered_axes[:, last_anchor]).tolist()
        self._anchor = x, y, z
        self._largest_angle = float(largest_so_far[-1])
        return negated[1:]


def _follow_comparisons(compared_with: NDArray[np.intp], is_opposite: Mask) -> Mask:
    """Tell whether each number is opposite to number 0, from its relation to an earlier one.

    The result is that of this loop, which would be too slow:

        negated = [False]
        for earlier, opposite in zip(compared_with, is_opposite):
            negated.append(negated[earlier] != opposite)
    """
    # Most samples are compared with the one before, so a running parity is right within each run of
    # those. It needs one correction a run, which depends on the correction of an earlier run.
    parity = np.logical_xor.accumulate(np.append(False, is_opposite))
    run_ends = np.flatnonzero(compared_with != np.arange(len(is_opposite)))
    sources = compared_with[run_ends]  # what the first sample of the next run is compared with
    corrections = np.append(False, parity[run_ends] ^ parity[sources])
    earlier_runs = np.append(0, np.searchsorted(run_ends, sources))
    while earlier_runs.any():  # each pass halves the chains
        corrections ^= corrections[earlier_runs]
        earlier_runs = earlier_runs[earlier_runs]
    run_lengths = np.diff(np.concatenate(([-1], run_ends, [len(is_opposite)])))
    negated: Mask = parity ^ corrections.repeat(run_lengths)
    return negated
