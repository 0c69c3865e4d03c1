"""What one would write for a robot: transforms3d for each joint's matrix, and one JointState.

python -m benchmarks.usual_robot_script JOINTS
"""

import sys
from contextlib import suppress
from functools import partial

import numpy as np
import rclpy
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from transforms3d.axangles import mat2axangle

from test.support.robots import Arm


def convert(index: int, message: Float64MultiArray) -> None:
    axis, angle = mat2axangle(np.array(message.data).reshape(3, 3))
    angles[index] = angle if axis @ arm.axes[index] > 0 else -angle
    if len(angles) == len(arm.names):
        state = JointState(name=arm.names, position=[angles[each] for each in sorted(angles)])
        state.header.stamp = node.get_clock().now().to_msg()
        publisher.publish(state)
        angles.clear()


arm = Arm(int(sys.argv[1]))
angles: dict[int, float] = {}
rclpy.init()
node = rclpy.create_node('usual')
publisher = node.create_publisher(JointState, '/rot_axis_angle/joint_states', 100)
for index, name in enumerate(arm.names):
    topic = f'{name}/rotation_matrix'
    node.create_subscription(Float64MultiArray, topic, partial(convert, index), 100)
with suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(node)
node.destroy_node()
