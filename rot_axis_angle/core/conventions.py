"""The axes that other systems use, and how a rotation in them becomes one in those of REP 103."""

from math import hypot
from typing import NamedTuple

import numpy as np

from .formulas import conjugate, multiply
from .matrix import nearest_quaternion
from .quaternion import QuaternionXyzw


class Convention(NamedTuple):
    """Which of a system's axes are ROS's x, y and z."""

    world: str
    body: str


ROS = 'ros'
CONVENTIONS = {
    ROS: Convention('x y z', 'x y z'),
    'ned': Convention(world='y x -z', body='x -y -z'),
    'optical': Convention('z -x -y', 'z -x -y'),
    'y_up': Convention('x -z y', 'x -z y'),
    'unity': Convention('z -x y', 'z -x y'),
    'unreal': Convention('x -y z', 'x -y z'),
}


class AxisChange:
    """Turns a rotation R into W R Bᵀ, where W and B give the world's and the body's ROS axes."""

    def __init__(self, name: str) -> None:
        convention = CONVENTIONS[name]
        self._world = _as_rotation(convention.world)
        self._body_inverse = conjugate(_as_rotation(convention.body))

    def to_ros(self, quaternion: QuaternionXyzw) -> QuaternionXyzw:
        return multiply(multiply(self._world, quaternion), self._body_inverse)


def _as_rotation(axes: str) -> QuaternionXyzw:
    """A left-handed system's W and B are reflections. Negating both leaves W R Bᵀ as it is."""
    matrix = np.zeros((3, 3))
    for row, axis in enumerate(axes.split()):
        matrix[row, 'xyz'.index(axis[-1])] = -1.0 if axis.startswith('-') else 1.0
    matrix *= np.sign(np.linalg.det(matrix))
    (x, y, z, w), _ = nearest_quaternion(matrix.ravel().tolist(), tolerance=0.0)
    length = hypot(x, y, z, w)
    return x / length, y / length, z / length, w / length
