"""The nodes to compare with: python -m benchmarks.peer_nodes KIND TYPE INPUT OUTPUT...

`usual` is the script that one would write. `relay` republishes its input. `bytes` takes bytes and
publishes fixed bytes, which is the least that the middleware costs.
"""

import sys
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import Vector3, Vector3Stamped
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message
from rclpy.task import Future
from rclpy.utilities import remove_ros_args
from std_msgs.msg import Float64MultiArray
from transforms3d.axangles import mat2axangle
from transforms3d.quaternions import qmult, quat2axangle

from rot_axis_angle.node.message_types import message_class
from rot_axis_angle.node.process.executors import new_executor
from rot_axis_angle.pipeline.outputs import OUTPUTS


def wxyz(q: Any) -> list[float]:
    return [q.w, q.x, q.y, q.z]


def path_of_ten(message: Any) -> list[Any]:
    """Compose the ten links from link_0 to link_10."""
    links = {each.child_frame_id: each.transform.rotation for each in message.transforms}
    return [reduce(qmult, (wxyz(links[f'link_{number}']) for number in range(1, 11)))]


# For each type, a function that gives a message's rotations, one for each output.
QUATERNIONS = {
    'PoseStamped': lambda message: [wxyz(message.pose.orientation)],
    'Imu': lambda message: [wxyz(message.orientation)],
    'Odometry': lambda message: [wxyz(message.pose.pose.orientation)],
    'PoseArray': lambda message: [wxyz(pose.orientation) for pose in message.poses[::5]],
    'TFMessage': path_of_ten,
}


def convert_matrix(message: Float64MultiArray) -> None:
    axis, angle = mat2axangle(np.array(message.data).reshape(3, 3))
    publishers[0].publish(Float64MultiArray(data=[*axis, angle]))


def convert_stamped(message: Any) -> None:
    header = message.header if hasattr(message, 'header') else message.transforms[0].header
    for publisher, each in zip(publishers, QUATERNIONS[kind.__name__](message), strict=True):
        axis, angle = quat2axangle(each)
        x, y, z = (axis * angle).tolist()
        publisher.publish(Vector3Stamped(header=header, vector=Vector3(x=x, y=y, z=z)))


def publish_bytes(_: bytes) -> None:
    for publisher, data in fixed:
        publisher.publish(data)


_, peer, type_name, topic, *outputs = remove_ros_args(sys.argv)
rclpy.init()
node = rclpy.create_node(peer)
kind = message_class(type_name)
types = {output.topic: message_class(output.type_name) for output in OUTPUTS}
publishers = [node.create_publisher(types[name.partition('/')[2]], name, 100) for name in outputs]
fixed = [(each, serialize_message(each.msg_type())) for each in publishers]
callback = {
    'usual': convert_matrix if kind is Float64MultiArray else convert_stamped,
    'relay': publishers[0].publish,
    'bytes': publish_bytes,
}[peer]
reliability = ReliabilityPolicy.RELIABLE if topic == '/tf' else ReliabilityPolicy.BEST_EFFORT
qos = QoSProfile(depth=100, reliability=reliability)
node.create_subscription(kind, topic, callback, qos, raw=peer == 'bytes')

with suppress(KeyboardInterrupt, ExternalShutdownException):
    if peer == 'usual':
        rclpy.spin(node)
    else:
        executor = new_executor('auto', node.context)
        executor.add_node(node)
        while rclpy.ok():
            executor.spin_until_future_complete(Future(), timeout_sec=0.5)
node.destroy_node()
