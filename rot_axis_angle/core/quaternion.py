"""Conversions and geometry of one quaternion or axis, in plain floats for speed.

The rotation by θ about the unit axis n has the quaternion (v, w) = (n sin(θ/2), cos(θ/2)). Inside
the package its order is always x, y, z, w, as in geometry_msgs/msg/Quaternion.
"""

from collections.abc import Sequence
from math import atan2, cos, hypot, isfinite, sin

from .errors import InvalidRotation
from .formulas import conjugate, multiply

# These are plain tuples, always unpacked into names: building a named tuple would add a tenth to
# the time of `AxisTracker.update` at each step.
Vector = tuple[float, float, float]
QuaternionXyzw = tuple[float, float, float, float]  # not necessarily of unit length
AxisAngleTuple = tuple[float, float, float, float]  # the unit axis x, y, z, then the angle

IDENTITY: QuaternionXyzw = 0.0, 0.0, 0.0, 1.0

# An error up to this size comes from rounding, so it is neither refused nor repaired.
ROUNDING_ERROR = 4e-15
# If |w| is below this fraction of |v|, the angle is π to the last bit.
HALF_TURN_RATIO = 1.5e-16
# A shorter v counts as the identity, since its squares underflow in a batch.
MIN_VECTOR_LENGTH = 1e-150
# A shorter quaternion is refused as all zero, whatever the tolerance.
MIN_QUATERNION_LENGTH = 1e-6
# From this many radians on, a double does not resolve a milliradian. It is about 8.8e12.
MAX_ANGLE = 2.0**43
# About cos 10°. Between two axes that are this close, noise grows sixfold in the turn about either.
_NEARLY_PARALLEL_COSINE = 0.985


def unit_quaternion(xyzw: Sequence[float], tolerance: float) -> tuple[QuaternionXyzw, float]:
    """Return the normalised quaternion, and how far its length was from 1.

    Raise InvalidRotation if that exceeds `tolerance`, or if the quaternion is zero or not finite.
    """
    x, y, z, w = xyzw
    length = hypot(x, y, z, w)
    error = abs(length - 1.0)
    if error <= ROUNDING_ERROR:
        return (x, y, z, w), error
    require_finite(xyzw)
    if length < MIN_QUATERNION_LENGTH:
        raise InvalidRotation('all zero', 'the quaternion is 0; was the field ever filled?')
    if error > tolerance:
        raise InvalidRotation(
            'badly scaled', f"the quaternion's length is {length:.4g}; tolerance is {tolerance:g}"
        )
    return (x / length, y / length, z / length, w / length), error


def quaternion_from_rotation_vector(vector: Sequence[float]) -> QuaternionXyzw:
    """Convert the axis times the angle, θn, to (n sin(θ/2), cos(θ/2))."""
    require_usable_angles(vector)
    x, y, z = vector
    angle = hypot(x, y, z)
    scale = sin(angle / 2.0) / angle if angle else 0.0
    return x * scale, y * scale, z * scale, cos(angle / 2.0)


def require_finite(values: Sequence[float]) -> None:
    """Raise InvalidRotation for a NaN or an infinity, or for values whose norm overflows."""
    if not isfinite(hypot(*values)):
        found = ', '.join(f'{value:g}' for value in values)
        raise InvalidRotation('not finite', f'got {found}')


def require_usable_angles(radians: Sequence[float]) -> None:
    """Raise InvalidRotation for angles that are not finite, or too large to give a rotation."""
    if hypot(*radians) < MAX_ANGLE:
        return
    require_finite(radians)
    raise InvalidRotation(
        'too large',
        f'an angle of {max(radians, key=abs):.3g} rad is too coarse to give a rotation; '
        'a driver may send such a value for "unknown"',
    )


def axis_angle_from_quaternion(quaternion: QuaternionXyzw) -> AxisAngleTuple:
    """Return the axis and the angle in [0, π] of a quaternion (v, w) of any length.

    The angle is 2 atan2(|v|, |w|), and the axis is v / |v| times the sign of w. The identity gives
    +z. At a half turn both signs fit, and the axis's largest component is made positive.
    """
    x, y, z, w = quaternion
    length = hypot(x, y, z)
    if length < MIN_VECTOR_LENGTH:
        return 0.0, 0.0, 1.0, 0.0
    cosine = abs(w)
    sign = w
    if cosine <= HALF_TURN_RATIO * length:
        cosine = 0.0
        sign = max(x, y, z, key=abs)
    angle = 2.0 * atan2(length, cosine)
    if sign < 0.0:
        length = -length  # negates the axis
    return x / length, y / length, z / length, angle


def rotation_vector_between(first: QuaternionXyzw, second: QuaternionXyzw) -> Vector:
    """Return the step from one rotation to another, in the frame of the first."""
    x, y, z, angle = axis_angle_from_quaternion(multiply(conjugate(first), second))
    return x * angle, y * angle, z * angle


def angle_between(first: QuaternionXyzw, second: QuaternionXyzw) -> float:
    """Return the size of that step, in [0, π]."""
    x, y, z, w = multiply(conjugate(first), second)
    return 2.0 * atan2(hypot(x, y, z), abs(w))


def rotate_axis(quaternion: QuaternionXyzw, axis: Vector) -> Vector:
    """Return the unit vector along q (axis, 0) q*, which is `axis` after the rotation q."""
    x, y, z, _ = multiply(multiply(quaternion, (*axis, 0.0)), conjugate(quaternion))
    length = hypot(x, y, z)
    return x / length, y / length, z / length


def azimuth_turn(axis: Vector, start: Vector, end: Vector) -> QuaternionXyzw:
    """Return the rotation about a unit axis that brings the direction `start` nearest to `end`.

    Its angle is the one between their projections on the plane normal to the axis. With n the axis,
    s the start and e the end, that is atan2(n·(s × e), s·e − (n·s)(n·e)).
    """
    nx, ny, nz = axis
    sx, sy, sz = start
    ex, ey, ez = end
    start_along_axis = nx * sx + ny * sy + nz * sz
    end_along_axis = nx * ex + ny * ey + nz * ez
    sine = nx * (sy * ez - sz * ey) + ny * (sz * ex - sx * ez) + nz * (sx * ey - sy * ex)
    cosine = sx * ex + sy * ey + sz * ez - start_along_axis * end_along_axis
    half_angle = atan2(sine, cosine) / 2
    scale = sin(half_angle)
    return nx * scale, ny * scale, nz * scale, cos(half_angle)


def is_nearly_parallel(first: Vector, second: Vector) -> bool:
    """Tell whether two vectors of any length are within 10° of parallel or of opposite."""
    x1, y1, z1 = first
    x2, y2, z2 = second
    inner_product = x1 * x2 + y1 * y2 + z1 * z2
    return abs(inner_product) > _NEARLY_PARALLEL_COSINE * hypot(x1, y1, z1) * hypot(x2, y2, z2)


def signed_angle(angle: float, alignment: float) -> float:
    """Return the angle in [−π, π] of a rotation (n, `angle`), measured about another unit axis m.

    `alignment` is the inner product m·n. So 1 gives the angle itself, and −1 its negative.

    This is Liang's θ = atan2(−tr(MR), tr R − 1), with M the cross-product matrix of m
    (arXiv:1810.02999), since −tr(MR) = 2 sin(angle) m·n and tr R − 1 = 2 cos(angle).
    """
    return atan2(sin(angle) * alignment, cos(angle))


def is_flip(before: AxisAngleTuple, after: AxisAngleTuple) -> bool:
    """Tell whether the axis moved by more than 90° from one sample to the next."""
    x1, y1, z1, _ = before
    x2, y2, z2, _ = after
    return x1 * x2 + y1 * y2 + z1 * z2 < 0.0
