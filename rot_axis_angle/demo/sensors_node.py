"""Publishes the simulated sensors on the default streams' inputs."""

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from ..node.publishers import try_publish
from ..settings.table import INPUT_TOPIC
from .simulation import RATE, TITLES, simulate


class SensorPublishers:
    def __init__(self, node: Node) -> None:
        self._publishers = {
            stream: node.create_publisher(Float64MultiArray, f'{stream}/{INPUT_TOPIC}', 1000)
            for stream in TITLES
        }
        self._step = 0

    def publish_next(self) -> None:
        for stream, publisher in self._publishers.items():
            entries = simulate(stream, self._step).ravel().tolist()
            try_publish(publisher, Float64MultiArray(data=entries))
        self._step += 1


class SimulatedSensors(Node):
    def __init__(self) -> None:
        super().__init__('simulated_sensors')
        self.create_timer(1 / RATE, SensorPublishers(self).publish_next)
