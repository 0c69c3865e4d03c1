"""The nodes to compare with: `usual`, the script that one would write, and a bare `relay`."""

import sys
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.task import Future
from std_msgs.msg import Float64MultiArray

rclpy.init()
node = rclpy.create_node(sys.argv[1])
publisher = node.create_publisher(Float64MultiArray, 'vision/axis_angle', 100)
qos = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)

with suppress(KeyboardInterrupt, ExternalShutdownException):
    if sys.argv[1] == 'usual':
        import numpy as np
        from transforms3d.axangles import mat2axangle

        def convert(message: Float64MultiArray) -> None:
            axis, angle = mat2axangle(np.array(message.data).reshape(3, 3))
            publisher.publish(Float64MultiArray(data=[*axis, angle]))

        node.create_subscription(Float64MultiArray, 'vision/rotation_matrix', convert, qos)
        rclpy.spin(node)
    else:
        from rot_axis_angle.process.executors import new_executor

        node.create_subscription(
            Float64MultiArray, 'vision/rotation_matrix', publisher.publish, qos
        )
        executor = new_executor('auto', node.context)
        executor.add_node(node)
        while rclpy.ok():
            executor.spin_until_future_complete(Future(), timeout_sec=0.5)
node.destroy_node()
