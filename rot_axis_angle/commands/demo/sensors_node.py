"""Publishes the simulated sensors: two as plain matrices, and the wheel as a stamped pose."""

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from transforms3d.quaternions import mat2quat

from ...node.publishers import try_publish
from ...settings.table import INPUT_TOPIC
from .simulation import RATE, TITLES, is_sent, simulate


class SensorPublishers:
    def __init__(self, node: Node) -> None:
        self._publishers = {
            stream: node.create_publisher(
                type(_message(stream, 0)), f'{stream}/{INPUT_TOPIC}', 1000
            )
            for stream in TITLES
        }
        self._step = 0

    def publish_next(self) -> None:
        for stream, publisher in self._publishers.items():
            if is_sent(stream, self._step):
                try_publish(publisher, _message(stream, self._step))
        self._step += 1


class SimulatedSensors(Node):
    def __init__(self) -> None:
        super().__init__('simulated_sensors')
        self.create_timer(1 / RATE, SensorPublishers(self).publish_next)


def _message(stream: str, step: int) -> object:
    matrix = simulate(stream, step)
    if stream != 'wheel':
        return Float64MultiArray(data=matrix.ravel().tolist())
    message = PoseStamped()
    stamp, q = message.header.stamp, message.pose.orientation
    stamp.sec, stamp.nanosec = divmod(step * 10**9 // RATE, 10**9)
    q.w, q.x, q.y, q.z = mat2quat(matrix).tolist()
    return message
