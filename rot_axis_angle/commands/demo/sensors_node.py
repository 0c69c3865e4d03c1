"""Publishes the simulated sensors: two as plain matrices, and the wheel as a stamped pose."""

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from transforms3d.quaternions import mat2quat

from ...node.publishers import try_publish
from ...settings.table import INPUT_TOPIC
from .simulation import NS_PER_SECOND, RATE_HZ, TITLES, is_sent, marker_pose, simulate, time_ns

_QUEUE_DEPTH = 1000


class SensorPublishers:
    """Publishes the sensors from any node, one step of the simulation at a time."""

    def __init__(self, node: Node) -> None:
        self._publishers = {}
        for stream in TITLES:
            message_class = type(sensor_message(stream, step=0))
            topic = sensor_topic(stream)
            self._publishers[stream] = node.create_publisher(message_class, topic, _QUEUE_DEPTH)
        self._step = 0

    def publish_next(self) -> None:
        for stream, publisher in self._publishers.items():
            if is_sent(stream, self._step):
                try_publish(publisher, sensor_message(stream, self._step))
        self._step += 1


class SimulatedSensors(Node):
    """The node of the executable `simulated_sensors`, which publishes in real time."""

    def __init__(self) -> None:
        super().__init__('simulated_sensors')
        self.create_timer(1 / RATE_HZ, SensorPublishers(self).publish_next)


def sensor_topic(stream: str) -> str:
    return f'{stream}/{INPUT_TOPIC}'


def sensor_message(stream: str, step: int) -> object:
    matrix = marker_pose(step) if stream == 'vision' else simulate(stream, step)
    if stream != 'wheel':
        return Float64MultiArray(data=matrix.ravel().tolist())
    message = PoseStamped()
    stamp = message.header.stamp
    stamp.sec, stamp.nanosec = divmod(time_ns(step), NS_PER_SECOND)
    orientation = message.pose.orientation
    orientation.w, orientation.x, orientation.y, orientation.z = mat2quat(matrix).tolist()
    return message
