"""A tracker's settings, and the checks on them."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..core.errors import InvalidArgument
from ..core.quaternion import Vector
from ..core.validation import checked_tolerance, number_between, unit_vector
from .sign_rules import PositiveAngle, PreviousAxis, ReferenceAxis, SignRule
from .steady_axis import SteadyAxis

SIGN_RULES: dict[str, type[SignRule]] = {
    'previous_axis': PreviousAxis,
    'reference_axis': ReferenceAxis,
    'positive_angle': PositiveAngle,
    'steady_axis': SteadyAxis,
}
DEFAULT_SIGN = 'previous_axis'
DEFAULT_HOLD_ANGLE = 1e-6
DEFAULT_JUMP_SAMPLES = 5
# Beyond about 1.2 rad, a held result could be off by more than the hold angle.
MAX_HOLD_ANGLE = 1.0
# Far beyond this, a float no longer resolves the angle within a turn.
MAX_CENTER_ANGLE = 1e9


@dataclass(frozen=True, slots=True)
class TrackerOptions:
    """Valid settings, with unit axes. `checked_options` makes them."""

    sign_rule: type[SignRule]
    reference_axis: Vector | None
    joint_axis: Vector | None
    unwrap: bool
    center_angle: float
    hold_angle: float
    tolerance: float
    max_step: float
    jump_samples: int
    max_gap: float
    max_off_axis: float

    @property
    def fixed_axis(self) -> Vector | None:
        """The axis that decides the sign of every result, if there is one."""
        return self.reference_axis if self.sign_rule.needs_reference_axis else self.joint_axis


def checked_options(
    *,
    sign: str,
    reference_axis: ArrayLike | None,
    joint_axis: ArrayLike | None,
    unwrap: bool,
    center_angle: float,
    hold_angle: float,
    tolerance: float,
    max_step: float | None,
    jump_samples: int,
    max_gap: float,
    max_off_axis: float | None,
) -> TrackerOptions:
    """Raise InvalidArgument for a bad setting, or for two that contradict each other."""
    if sign not in tuple(SIGN_RULES):
        raise InvalidArgument('sign', f'must be one of {", ".join(SIGN_RULES)}; got {sign!r}')
    if unwrap not in (True, False):
        raise InvalidArgument('unwrap', f'must be true or false; got {unwrap!r}')
    if number_between(1, math.inf, jump_samples, 'jump_samples', 'a whole number, 1 or more') % 1:
        raise InvalidArgument('jump_samples', f'must be a whole number; got {jump_samples!r}')
    if max_step is None:
        max_step = math.inf
    if max_off_axis is None:
        max_off_axis = math.inf
    options = TrackerOptions(
        SIGN_RULES[sign],
        None if reference_axis is None else unit_vector(reference_axis, 'reference_axis'),
        None if joint_axis is None else unit_vector(joint_axis, 'joint_axis'),
        bool(unwrap),
        number_between(
            -MAX_CENTER_ANGLE, MAX_CENTER_ANGLE, center_angle, 'center_angle', '-1e9 to 1e9 rad'
        ),
        number_between(0, MAX_HOLD_ANGLE, hold_angle, 'hold_angle', '0 to 1 rad'),
        checked_tolerance(tolerance),
        number_between(math.ulp(0), math.inf, max_step, 'max_step', 'a number above 0'),
        int(jump_samples),
        number_between(0, math.inf, max_gap, 'max_gap', 'a number of seconds, 0 or more'),
        number_between(math.ulp(0), math.inf, max_off_axis, 'max_off_axis', 'a number above 0'),
    )
    _check_combination(options, sign)
    return options


def _check_combination(options: TrackerOptions, sign: str) -> None:
    if options.max_gap and not options.unwrap:
        raise InvalidArgument('max_gap', 'must be 0 without unwrap, which counts the whole turns')
    if options.max_off_axis < math.inf and options.joint_axis is None:
        raise InvalidArgument('max_off_axis', 'must not be set without joint_axis')
    if options.joint_axis is not None:
        reason = 'with joint_axis, which already fixes the axis and its sign'
        if sign != DEFAULT_SIGN:
            raise InvalidArgument('sign', f'must not be {sign} {reason}')
        if options.reference_axis is not None:
            raise InvalidArgument('reference_axis', f'must not be set {reason}')
    if options.sign_rule.needs_reference_axis and options.reference_axis is None:
        raise InvalidArgument('reference_axis', f'must be set for sign {sign}, such as [0, 0, 1]')
    if not options.sign_rule.signs_the_angle:
        reason = f'with sign {sign}, which keeps the angle between 0 and pi'
        if options.unwrap:
            raise InvalidArgument('unwrap', f'must be off {reason}')
        if options.center_angle:
            raise InvalidArgument('center_angle', f'must be 0 {reason}')
