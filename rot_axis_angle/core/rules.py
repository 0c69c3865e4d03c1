"""A tracker's settings, checked."""

import sys
from dataclasses import dataclass
from numbers import Real
from typing import Any

from .arrays import Vector, unit_vector

SIGNS = ('previous_axis', 'reference_axis', 'positive_angle')
DEFAULT_HOLD_ANGLE = 1e-6
DEFAULT_TOLERANCE = 0.02
# Beyond about 1.2 rad, a held result could be off by more than the hold angle.
MAX_HOLD_ANGLE = 1.0


@dataclass(frozen=True, slots=True)
class Rules:
    """Valid settings, with a unit reference axis. `checked_rules` makes them."""

    sign: str
    reference_axis: Vector | None
    unwrap: bool
    hold_angle: float
    tolerance: float


def checked_rules(
    sign: str, reference_axis: Any, unwrap: bool, hold_angle: float, tolerance: float
) -> Rules:
    """Raise a ValueError that starts with the name of the bad setting."""
    if sign not in SIGNS:
        raise ValueError(f'sign must be one of {", ".join(SIGNS)}; got {sign!r}')
    if unwrap not in (True, False):
        raise ValueError(f'unwrap must be true or false; got {unwrap!r}')
    if unwrap and sign == 'positive_angle':
        raise ValueError('unwrap must be off with sign positive_angle, which keeps angles in 0..pi')
    if reference_axis is None and sign == 'reference_axis':
        raise ValueError('reference_axis must be set for sign reference_axis, such as [0, 0, 1]')
    return Rules(
        sign,
        None if reference_axis is None else unit_vector(reference_axis, 'reference_axis'),
        bool(unwrap),
        _up_to(MAX_HOLD_ANGLE, hold_angle, f'hold_angle must be 0 to {MAX_HOLD_ANGLE:g} rad'),
        checked_tolerance(tolerance),
    )


def checked_tolerance(tolerance: float) -> float:
    return _up_to(sys.float_info.max, tolerance, 'tolerance must be a finite number, 0 or more')


def _up_to(limit: float, value: Any, requirement: str) -> float:
    if isinstance(value, (float, Real)) and 0 <= float(value) <= limit:
        return float(value)
    raise ValueError(f'{requirement}; got {value!r}')
