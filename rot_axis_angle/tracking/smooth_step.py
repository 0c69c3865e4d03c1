"""Tells whether a step is surely part of a smooth motion, from the steps on both its sides.

That is the evidence for raising `max_step`: a stream advises it, and `inspect` leaves room for it.
It must not let a wild pose through, so it is strict, and many good steps fail it.

Two other modules look at a step's neighbours, and have to ask something else:

- `jumps.py` asks whether a step is surely *not* smooth. It must not accuse a good step, such as the
  first of a sudden move, so one roughly similar side is enough there. Many steps pass neither test.
- `pipeline/encoder/steps.py` has to decide before the next step is known, since its answer changes
  the output.
"""

from collections.abc import Sequence

from ..core.batch import Mask
from ..core.formulas import Number

_ALIKE_SHARE = 1 / 3  # of a step's size; its neighbours in a smooth motion differ from it by less


def is_smooth(
    before: Sequence[Number], step: Sequence[Number], after: Sequence[Number]
) -> bool | Mask:
    """Take three successive rotation vectors, or the rows x, y and z of many such."""
    x, y, z = step
    squared_limit = _ALIKE_SHARE**2 * (x * x + y * y + z * z)
    is_like_before = _squared_distance(step, before) < squared_limit
    is_like_after = _squared_distance(step, after) < squared_limit
    return is_like_before & is_like_after


def _squared_distance(first: Sequence[Number], second: Sequence[Number]) -> Number:
    x, y, z = (one - other for one, other in zip(first, second, strict=True))
    return x * x + y * y + z * z
