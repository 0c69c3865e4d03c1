"""A URDF with generated joints, and the true poses of its links."""

from xml.sax.saxutils import quoteattr

import numpy as np
from scipy.spatial.transform import Rotation

from .rotations import about


def joint_xml(name='elbow', kind='revolute', inside='', parent='upper', child='lower'):
    links = f'<parent link={quoteattr(parent)}/><child link={quoteattr(child)}/>'
    return f'<joint name={quoteattr(name)} type="{kind}">{links}{inside}</joint>'


def urdf(*joints):
    return f'<robot name="arm">{"".join(joints)}</robot>'


class Arm:
    """A chain from link_0. Its last joint is continuous, and the others have limits beyond π."""

    def __init__(self, count=4, seed=0):
        rng = np.random.default_rng(seed)
        self.names = [f'joint_{number}' for number in range(1, count + 1)]
        self.links = [f'link_{number}' for number in range(count + 1)]
        self.axes = Rotation.random(count, seed).as_matrix()[:, 0]
        self.rpy = rng.uniform(-3, 3, (count, 3))
        self._paces = rng.uniform(1, 3, count)

    @property
    def urdf(self):
        parts = [f'<link name="{link}"/>' for link in self.links]
        for index, name in enumerate(self.names):
            rpy, axis = (' '.join(map(str, each[index])) for each in (self.rpy, self.axes))
            inside = f'<origin rpy="{rpy}"/><axis xyz="{axis}"/>'
            inside += '<limit lower="-0.5" upper="4.5" effort="1" velocity="1"/>'
            kind = 'continuous' if name == self.names[-1] else 'revolute'
            parts.append(joint_xml(name, kind, inside, *self.links[index : index + 2]))
        return urdf(*parts)

    def angles(self, times):
        """Return a row for each time."""
        angles = 2 + 2.4 * np.sin(np.outer(times, self._paces) + self._paces)
        angles[:, -1] = 9 * np.asarray(times)
        return angles

    def turns(self, times):
        """Return, by joint and time, what each joint's own sensor gives."""
        return np.array(list(map(about, self.axes, self.angles(times).T)))

    def joint_poses(self, times):
        """Return, by joint and time, the child link in the parent link."""
        return Rotation.from_euler('xyz', self.rpy).as_matrix()[:, None] @ self.turns(times)

    def link_poses(self, times):
        """Return, by link and time, its pose in a world in which the base tumbles."""
        poses = [about([1, 2, 3], np.asarray(times))]
        for joint in self.joint_poses(times):
            poses.append(poses[-1] @ joint)
        return poses
