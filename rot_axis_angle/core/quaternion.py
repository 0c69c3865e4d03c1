"""One quaternion, in plain floats for speed. Inside the package the order is always x, y, z, w."""

from collections.abc import Sequence
from math import atan2, cos, hypot, isfinite, sin

from .errors import InvalidRotation
from .formulas import conjugate, multiply

# These are plain tuples, always unpacked into names: building a named tuple would add a tenth to
# the time of `AxisTracker.update` at each step.
Vector = tuple[float, float, float]
QuaternionXyzw = tuple[float, float, float, float]  # not necessarily of unit length
AxisAngleTuple = tuple[float, float, float, float]  # the unit axis x, y, z, then the angle

# An error up to this size comes from rounding, so it is neither refused nor repaired.
ROUNDING_ERROR = 4e-15
# If |w| is below this fraction of the vector part's length, the angle is π to the last bit.
HALF_TURN_RATIO = 1.5e-16
# In a batch, the squares of a shorter vector part underflow, so it counts as the identity.
MIN_VECTOR_LENGTH = 1e-150
MIN_QUATERNION_LENGTH = 1e-6


def unit_quaternion(xyzw: Sequence[float], tolerance: float) -> tuple[QuaternionXyzw, float]:
    """Return the normalised quaternion, and how far its length was from 1."""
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
    require_finite(vector)
    x, y, z = vector
    angle = hypot(x, y, z)
    scale = sin(angle / 2.0) / angle if angle else 0.0
    return x * scale, y * scale, z * scale, cos(angle / 2.0)


def require_finite(values: Sequence[float]) -> None:
    if not isfinite(hypot(*values)):
        raise InvalidRotation('not finite', f'got {", ".join(f"{value:g}" for value in values)}')


def axis_angle_from_quaternion(quaternion: QuaternionXyzw) -> AxisAngleTuple:
    """Return the axis and the angle in [0, π]. The identity gives +z."""
    x, y, z, w = quaternion
    length = hypot(x, y, z)
    if length < MIN_VECTOR_LENGTH:
        return 0.0, 0.0, 1.0, 0.0
    cosine = abs(w)
    if cosine <= HALF_TURN_RATIO * length:
        cosine, w = 0.0, max(x, y, z, key=abs)
    angle = 2.0 * atan2(length, cosine)
    if w < 0.0:
        length = -length
    return x / length, y / length, z / length, angle


def rotate_axis(quaternion: QuaternionXyzw, axis: Vector) -> Vector:
    x, y, z, _ = multiply(multiply(quaternion, (*axis, 0.0)), conjugate(quaternion))
    length = hypot(x, y, z)
    return x / length, y / length, z / length


def azimuth_turn(axis: Vector, start: Vector, end: Vector) -> QuaternionXyzw:
    """Return the rotation about a unit axis that turns one direction towards another."""
    (x, y, z), (a, b, c), (p, q, r) = axis, start, end
    sine = x * (b * r - c * q) + y * (c * p - a * r) + z * (a * q - b * p)
    half = (
        atan2(sine, a * p + b * q + c * r - (x * a + y * b + z * c) * (x * p + y * q + z * r)) / 2
    )
    return x * sin(half), y * sin(half), z * sin(half), cos(half)


def is_nearly_parallel(first: Vector, second: Vector) -> bool:
    """Within 10° of one line, noise grows sixfold in the turn about either axis."""
    (a, b, c), (x, y, z) = first, second
    return abs(a * x + b * y + c * z) > 0.985 * hypot(a, b, c) * hypot(x, y, z)


def signed_angle(angle: float, alignment: float) -> float:
    """Return Liang's angle about another axis, given the inner product of the two axes."""
    return atan2(sin(angle) * alignment, cos(angle))


def is_flip(before: AxisAngleTuple, after: AxisAngleTuple) -> bool:
    (a, b, c, _), (x, y, z, _) = before, after
    return a * x + b * y + c * z < 0.0
