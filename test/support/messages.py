"""ROS messages to test with."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose, PoseStamped, Quaternion
from std_msgs.msg import Float64MultiArray, Header, MultiArrayDimension, MultiArrayLayout


def type_name(message):
    return f'{type(message).__module__.partition(".")[0]}/msg/{type(message).__name__}'


def array(numbers, *dimensions, offset=0, kind=Float64MultiArray):
    """Each dimension is (label, size, stride)."""
    dim = [MultiArrayDimension(label=a, size=b, stride=c) for a, b, c in dimensions]
    layout = MultiArrayLayout(dim=dim, data_offset=offset)
    return kind(layout=layout, data=np.ravel(numbers).astype(float).tolist())


def quaternion(matrix, scale=1.0):
    x, y, z, w = (scale * Rotation.from_matrix(matrix).as_quat()).tolist()
    return Quaternion(x=x, y=y, z=z, w=w)


def time(seconds):
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def header(seconds=0, frame=''):
    return Header(stamp=time(seconds), frame_id=frame)


def pose(matrix):
    return Pose(orientation=quaternion(matrix))


def pose_stamped(matrix, seconds=0, frame=''):
    return PoseStamped(header=header(seconds, frame), pose=pose(matrix))
