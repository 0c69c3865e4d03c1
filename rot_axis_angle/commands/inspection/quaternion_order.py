"""Settles the order of a quaternion by Euler angles or a matrix in the same message.

Any four numbers of unit length are a rotation, whether w is first or last. Legged robots send
`quaternion` and `rpy` together, and only one order agrees with those angles.
"""

import numpy as np

from ...analysis.find_settings.axis_fit import USUAL_PERCENT
from ...analysis.rotation_log import RotationLog, each_quaternion
from ...core.batch import distances
from ...tracking.gap import SMALLEST_MOVE
from .found import Found


def with_settled_order(found: Found, on_same_topic: list[Found]) -> Found:
    """Return a quaternion in the order that another rotation proves, or else as it was found."""
    other_order = found.other_order
    if other_order is None:
        return found
    witnesses = [each.log for each in on_same_topic if each.other_order is None]
    is_right = any(_agrees(found.log, 0, witness) for witness in witnesses)
    is_other_right = any(_agrees(found.log, other_order.shift, witness) for witness in witnesses)
    if is_right == is_other_right:
        return found

    found = found._replace(remarks=[each for each in found.remarks if each != other_order.remark])
    if is_right:
        return found
    settings = {**found.settings, **other_order.settings}
    return found._replace(settings=settings, log=_shifted(found.log, other_order.shift))


def _agrees(log: RotationLog, shift: int, witness: RotationLog) -> bool:
    """Tell whether quaternions with their components shifted are the witness's rotations."""
    stride = witness.excerpt_stride
    times = np.hstack([block.arrival_ns[::stride].copy() for block in witness.blocks()])
    xyzw = witness.excerpt()
    misses = []
    for block in log.blocks():
        _, ours, theirs = np.intersect1d(block.arrival_ns, times, return_indices=True)
        misses.append(distances(np.roll(block.xyzw[:, ours], shift, axis=0), xyzw[:, theirs]))
    all_misses = np.hstack(misses)
    return len(all_misses) > 0 and bool(np.percentile(all_misses, USUAL_PERCENT) < SMALLEST_MOVE)


def _shifted(log: RotationLog, shift: int) -> RotationLog:
    """Return a copy of a log with the components of each quaternion shifted."""
    shifted = log.empty_like()
    for block in log.blocks():
        samples = zip(
            block.times_ns(restamp=True),
            block.times_ns(restamp=False),
            each_quaternion(np.roll(block.xyzw, shift, axis=0)),
            strict=True,
        )
        for arrival_ns, stamp_ns, xyzw in samples:
            shifted.add(arrival_ns, stamp_ns, xyzw)
    return shifted
