"""The step from a plain axis and angle to a continuous one: hold, sign and unwrap."""

from math import atan2, cos, pi, sin, tau

from .rules import Rules
from .single import Turn

# The last axis x, y, z, its angle in [−π, π], and the whole turns that unwrapping has added.
Memory = tuple[float, float, float, float, int]

# An inner product this close to zero is a tie.
TIE = 1e-9
# A step of just half a turn is not a wrap, whichever way rounding takes it.
WRAP = pi + TIE


def signed_angle(angle: float, alignment: float) -> float:
    """Return Liang's angle about an axis whose inner product with the rotation's is `alignment`."""
    return atan2(sin(angle) * alignment, cos(angle))


def is_flip(before: Turn, now: Turn) -> bool:
    return now[0] * before[0] + now[1] * before[1] + now[2] * before[2] < 0.0


def initial_memory(rules: Rules, first: Turn) -> Memory:
    """Return what stands for the previous sample when there is none."""
    if rules.reference_axis is not None:
        return (*rules.reference_axis, 0.0, 0)
    if first[3] <= rules.hold_angle:
        return 0.0, 0.0, 1.0, 0.0, 0
    return (*first[:3], 0.0, 0)


def follow(rules: Rules, memory: Memory | None, plain: Turn) -> tuple[Turn, Memory]:
    """Return the continuous form of `plain`, whose angle is in [0, π], and the new memory."""
    last_x, last_y, last_z, last_angle, turns = memory or initial_memory(rules, plain)
    x, y, z, angle = plain
    sign = rules.sign
    alignment = x * last_x + y * last_y + z * last_z

    if angle <= rules.hold_angle:
        x, y, z, angle = last_x, last_y, last_z, signed_angle(angle, alignment)
        if angle < 0.0 and sign == 'positive_angle':
            return (-x, -y, -z, -angle), (x, y, z, angle, 0)
    elif sign != 'positive_angle':
        if sign == 'reference_axis' and (reference := rules.reference_axis):
            alignment = x * reference[0] + y * reference[1] + z * reference[2]
        if alignment < -TIE:
            x, y, z, angle = -x, -y, -z, -angle

    if not rules.unwrap:
        return (x, y, z, angle), (x, y, z, angle, 0)
    step = angle - last_angle
    turns += (step < -WRAP) - (step > WRAP)
    return (x, y, z, angle + tau * turns), (x, y, z, angle, turns)
