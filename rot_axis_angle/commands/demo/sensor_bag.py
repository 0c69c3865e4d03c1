"""Writes the simulated sensors as a bag, on which the other commands can be tried."""

from pathlib import Path

from rclpy.serialization import serialize_message

from ...bags.writer import create_bag
from .sensors_node import sensor_message, sensor_topic
from .simulation import MESSAGE_TYPES, RATE_HZ, is_sent, time_ns

_DURATION_SECONDS = 12


def write_sensor_bag(path: Path) -> None:
    with create_bag(path) as writer:
        for stream, type_name in MESSAGE_TYPES.items():
            writer.add_topic(f'/{sensor_topic(stream)}', type_name)
        for step in range(_DURATION_SECONDS * RATE_HZ):
            for stream in MESSAGE_TYPES:
                if is_sent(stream, step):
                    serialized = serialize_message(sensor_message(stream, step))
                    writer.write(f'/{sensor_topic(stream)}', time_ns(step), serialized)
