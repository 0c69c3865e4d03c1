"""The settings of a tracker: their defaults, and the one check on each of them.

AxisTracker and the settings table both take their checks from here.
"""

import math
from dataclasses import dataclass
from typing import Any

from ..core.errors import InvalidArgument
from ..core.quaternion import Vector
from ..core.validation import DEFAULT_TOLERANCE, checked_tolerance, unit_vector
from . import checks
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
# Far beyond this many radians, a float no longer resolves the angle within a turn.
MAX_CENTER_ANGLE = 1e9
# Up to this angle, the rotation vector moves less than four times as fast as the body.
LARGEST_MAX_ANGLE = 4.9
USUAL_MAX_ANGLE = 4.7  # about three quarters of a turn

DEFAULTS: dict[str, object] = {
    'sign': DEFAULT_SIGN,
    'reference_axis': None,
    'joint_axis': None,
    'unwrap': False,
    'center_angle': 0.0,
    'max_angle': math.inf,
    'hold_angle': DEFAULT_HOLD_ANGLE,
    'tolerance': DEFAULT_TOLERANCE,
    'max_step': math.inf,
    'jump_samples': DEFAULT_JUMP_SAMPLES,
    'max_gap': 0.0,
    'max_off_axis': math.inf,
}

_ABOVE_ZERO = checks.number('a number above 0', lowest=math.ulp(0), highest=math.inf)
CHECKS: dict[str, checks.Check] = {
    'sign': checks.one_of(SIGN_RULES),
    'reference_axis': checks.DIRECTION,
    'joint_axis': checks.DIRECTION,
    'unwrap': checks.SWITCH,
    'center_angle': checks.number(
        'a number from -1e9 to 1e9', lowest=-MAX_CENTER_ANGLE, highest=MAX_CENTER_ANGLE
    ),
    'max_angle': checks.limit('a number from pi to 4.9', lowest=math.pi, highest=LARGEST_MAX_ANGLE),
    'hold_angle': checks.number('a number from 0 to 1', lowest=0, highest=MAX_HOLD_ANGLE),
    # The functions that convert a single matrix take a tolerance too, so its range is theirs.
    'tolerance': checks.Check('a finite number, 0 or more', checked_tolerance),
    'max_step': _ABOVE_ZERO,
    'jump_samples': checks.count('a whole number, 1 or more', highest=math.inf),
    'max_gap': checks.number('a number of seconds, 0 or more', lowest=0, highest=math.inf),
    'max_off_axis': _ABOVE_ZERO,
}


@dataclass(frozen=True, slots=True)
class TrackerOptions:
    """Valid settings, with unit axes. `checked_options` makes them."""

    sign_rule: type[SignRule]
    reference_axis: Vector | None
    joint_axis: Vector | None
    unwrap: bool
    center_angle: float
    max_angle: float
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

    @property
    def is_free_body(self) -> bool:
        """Whether `max_angle` is set. The angle then has no direction, and counts no turns."""
        return self.max_angle < math.inf


def checked_options(**given: object) -> TrackerOptions:
    """Return the options for the settings that CHECKS names. None stands for the default.

    Raise InvalidArgument for a bad value, or for two that contradict each other.
    """
    values: dict[str, Any] = DEFAULTS.copy()
    for name, value in given.items():
        if value is not None and value is not DEFAULTS[name]:  # a default needs no check
            values[name] = CHECKS[name].checked(value, name)
    for name in ('reference_axis', 'joint_axis'):
        if values[name] is not None:
            values[name] = unit_vector(values[name], name)
    sign = values.pop('sign')
    options = TrackerOptions(sign_rule=SIGN_RULES[sign], **values)
    _check_combination(options, sign)
    return options


def _check_combination(options: TrackerOptions, sign: str) -> None:
    """Raise InvalidArgument for a setting that another contradicts, or leaves without effect."""
    if options.max_gap and not options.unwrap:
        requirement = 'must be 0 without unwrap, which counts the whole turns'
        raise InvalidArgument('max_gap', requirement, 'unwrap')
    if options.max_off_axis < math.inf and options.joint_axis is None:
        raise InvalidArgument('max_off_axis', 'must not be set without joint_axis', 'joint_axis')
    if options.is_free_body and not options.unwrap:
        raise InvalidArgument('max_angle', 'must not be set without unwrap', 'unwrap')
    if options.is_free_body and options.fixed_axis is not None:
        fixer = 'joint_axis' if options.joint_axis else f'sign {sign}'
        requirement = f'is for a free body, and must not be set with {fixer}'
        raise InvalidArgument('max_angle', requirement, fixer.split()[0])
    if options.joint_axis is not None:
        reason = 'with joint_axis, which already fixes the axis and its sign'
        if sign != DEFAULT_SIGN:
            raise InvalidArgument('sign', f'must not be {sign} {reason}', 'joint_axis')
        if options.reference_axis is not None:
            raise InvalidArgument('reference_axis', f'must not be set {reason}', 'joint_axis')
    if options.sign_rule.needs_reference_axis and options.reference_axis is None:
        requirement = f'must be set for sign {sign}, such as [0, 0, 1]'
        raise InvalidArgument('reference_axis', requirement, 'sign')
    if not options.sign_rule.signs_the_angle:
        reason = f'with sign {sign}, which keeps the angle between 0 and pi'
        if options.unwrap:
            raise InvalidArgument('unwrap', f'must be off {reason}', 'sign')
        if options.center_angle:
            raise InvalidArgument('center_angle', f'must be 0 {reason}', 'sign')
