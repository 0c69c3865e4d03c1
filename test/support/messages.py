"""ROS messages to test with."""

import numpy as np
from scipy.spatial.transform import Rotation

from .optional import builtin_interfaces, geometry_msgs, sensor_msgs, std_msgs

DEADLINE = 30


def type_name(message):
    return f'{type(message).__module__.partition(".")[0]}/msg/{type(message).__name__}'


def array(numbers, *dimensions, offset=0, kind=None):
    """Each dimension is (label, size, stride)."""
    dim = [std_msgs.MultiArrayDimension(label=a, size=b, stride=c) for a, b, c in dimensions]
    layout = std_msgs.MultiArrayLayout(dim=dim, data_offset=offset)
    return (kind or std_msgs.Float64MultiArray)(
        layout=layout, data=np.ravel(numbers).astype(float).tolist()
    )


def quaternion(matrix, scale=1.0):
    x, y, z, w = (scale * Rotation.from_matrix(matrix).as_quat()).tolist()
    return geometry_msgs.Quaternion(x=x, y=y, z=z, w=w)


def time(seconds):
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return builtin_interfaces.Time(sec=sec, nanosec=nanosec)


def header(seconds=0, frame=''):
    return std_msgs.Header(stamp=time(seconds), frame_id=frame)


def pose(matrix):
    return geometry_msgs.Pose(orientation=quaternion(matrix))


def pose_stamped(matrix, seconds=0, frame=''):
    return geometry_msgs.PoseStamped(header=header(seconds, frame), pose=pose(matrix))


def joint_state(position, seconds):
    return sensor_msgs.JointState(header=header(seconds), position=[float(position)])


def covariant(matrix):
    return geometry_msgs.PoseWithCovariance(pose=pose(matrix))


def transform(matrix):
    return geometry_msgs.Transform(rotation=quaternion(matrix))


def vector(numbers):
    return geometry_msgs.Vector3(**dict(zip('xyz', map(float, numbers), strict=True)))
