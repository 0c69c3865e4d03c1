"""Gives Euler angles that go on from the previous ones, as Liang's rule does for an axis.

A rotation has two sets of Euler angles. For roll, pitch and yaw, they are (r, p, y) and
(r + π, π − p, y + π). Ordinary converters keep the pitch within ±90°, so roll and yaw jump by π
when it passes there. Here the set that is nearer to the previous angles is taken.

The angles come from the quaternion by the method of Bernardes and Viollet, "Quaternion to Euler
angles conversion: A direct, general and computationally efficient method", 2022. Unlike
transforms3d's, it keeps every digit near the gimbal lock.
"""

from math import atan2, cos, dist, hypot, pi, remainder, tau

from ..core.euler_order import EulerOrder, parse_order
from ..core.quaternion import QuaternionXyzw, Vector, is_nearly_parallel
from .findings import Watcher

# Within this many radians of the lock, only rounding tells the first angle from the third.
_LOCK = 1e-10


def next_euler_angles(
    quaternion: QuaternionXyzw, order_name: str, previous: Vector | None, unwrap: bool
) -> Vector:
    """Return a rotation's angles about the axes of an order. The first have SciPy's ranges."""
    order = parse_order(order_name)
    first, middle, third = _principal_angles(quaternion, order, previous)
    if previous is None:
        return first, middle, third

    other_middle = -middle if order.repeats_axis else pi - middle
    solutions = (first, middle, third), (first + pi, other_middle, third + pi)
    unwrapped = [_near(solution, previous) for solution in solutions]
    nearest = min(unwrapped, key=lambda solution: dist(solution, previous))
    return nearest if unwrap else _near(nearest, (0.0, 0.0, 0.0))


def turned_about(angles: Vector, order_name: str, axis: Vector, step: float) -> Vector | None:
    """Add a step about an axis to the Euler angle of that axis, or return None if none has it."""
    letters = order_name[1:]
    for index, letter in enumerate(letters):
        x, y, z = (float(letter == each) for each in 'xyz')
        # On the other set of angles, or beside a second turn about it, the angle may not follow.
        others_are_small = all(cos(angles[other]) > 0 for other in range(3) if other != index)
        if is_nearly_parallel(axis, (x, y, z)) and letters.count(letter) == 1 and others_are_small:
            turned = list(angles)
            turned[index] += step if axis['xyz'.index(letter)] > 0 else -step
            first, middle, third = turned
            return first, middle, third
    return None


def _principal_angles(
    quaternion: QuaternionXyzw, order: EulerOrder, previous: Vector | None
) -> Vector:
    """Return the solution with a middle angle in [0, π], or for three axes in [−π/2, π/2]."""
    # The quaternion's components form two complex numbers. Their lengths give the middle angle, and
    # their phases half of the sum and half of the difference of the outer angles.
    first_axis, second_axis, other_axis = order.axes
    w = quaternion[3]
    along_first = quaternion[first_axis]
    along_second = quaternion[second_axis]
    along_other = order.handedness * quaternion[other_axis]
    if order.repeats_axis:
        of_sum = complex(w, along_first)
        of_difference = complex(along_second, along_other)
    else:
        of_sum = complex(w - along_second, along_first + along_other)
        of_difference = complex(w + along_second, along_other - along_first)
    bend = 2 * atan2(abs(of_difference), abs(of_sum))
    half_sum = atan2(of_sum.imag, of_sum.real)
    half_difference = atan2(of_difference.imag, of_difference.real)

    first = half_sum - half_difference
    third = half_sum + half_difference
    # At the lock, one of the two phases is arbitrary. Changing it moves both angles together.
    coupling = 1 if bend > pi / 2 else -1
    middle = bend
    if not order.repeats_axis:
        middle -= pi / 2
        third *= order.handedness
        coupling *= order.handedness
    if order.is_reversed:
        first, third = third, first

    if min(bend, pi - bend) < _LOCK:
        if previous is None:  # as in SciPy
            return remainder(first - coupling * third, tau), middle, 0.0
        kept, _, _ = previous
        return kept, middle, third + coupling * (kept - first)
    return remainder(first, tau), middle, remainder(third, tau)


def _near(angles: Vector, targets: Vector) -> Vector:
    """Add to each angle the whole turns that bring it within π of its target."""
    first, middle, third = (
        angle + tau * round((target - angle) / tau)
        for angle, target in zip(angles, targets, strict=True)
    )
    return first, middle, third


class GimbalLock(Watcher):
    """Counts the samples in which the outer Euler angles swing much faster than the body turns."""

    kind = 'gimbal lock'
    _FASTER = 10  # times the body's step; it takes a middle angle within 6° of the lock
    _LEAST_SWING = 0.01  # radians

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._last: tuple[Vector, QuaternionXyzw] | None = None

    def observe(self, angles: Vector, quaternion: QuaternionXyzw) -> None:
        """Take the next angles, and their quaternion with its steady sign."""
        length = hypot(*quaternion)
        x, y, z, w = (component / length for component in quaternion)
        last = self._last
        self._last = angles, (x, y, z, w)
        if last is None:
            return
        (last_first, _, last_third), last_quaternion = last
        first, _, third = angles
        swing = max(abs(remainder(step, tau)) for step in (first - last_first, third - last_third))
        body_step = 2 * dist((x, y, z, w), last_quaternion)  # it moves half as far as its rotation
        if swing > max(self._FASTER * body_step, self._LEAST_SWING):
            self.count += 1

    def diagnostics(self) -> dict[str, str]:
        return {'gimbal lock': str(self.count)}
