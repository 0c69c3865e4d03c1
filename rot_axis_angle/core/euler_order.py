"""The names of the orders of Euler angles, and the axes that each stands for."""

import itertools
from functools import cache
from typing import NamedTuple

# transforms3d's 24 names: s for static axes or r for rotating ones, then the three axes.
EULER_ORDERS = [
    frame + first + second + third
    for frame, first, second, third in itertools.product('sr', 'xyz', 'xyz', 'xyz')
    if first != second and second != third
]


class EulerOrder(NamedTuple):
    """An order such as 'sxyz', as three turns about static axes."""

    axes: tuple[int, int, int]  # the first, the second, and the one that is neither
    handedness: int  # 1 if those are in the cyclic order x, y, z, or else -1
    repeats_axis: bool  # as zyz does
    is_reversed: bool  # turns about rotating axes are those about static ones, in reverse


@cache
def parse_order(name: str) -> EulerOrder:
    is_reversed = name.startswith('r')
    letters = name[:0:-1] if is_reversed else name[1:]
    first, second, third = map('xyz'.index, letters)
    handedness = 1 if (second - first) % 3 == 1 else -1
    return EulerOrder((first, second, 3 - first - second), handedness, first == third, is_reversed)
