import numpy as np
import pytest

from rot_axis_angle import InvalidRotation
from rot_axis_angle.node.deserialization import deserializer

from ..support.messages import array
from ..support.optional import serialization, std_msgs


def test_short_cut_reads_what_rclpy_reads_as_layouts_change():
    rng = np.random.default_rng(0)
    deserialize, short_cuts = deserializer(std_msgs.Float64MultiArray), 0
    for _ in range(300):
        dimensions = [('x' * rng.integers(6), 3, int(rng.integers(9)))] * rng.integers(3)
        count, padding = rng.choice([0, 4, 9, 16, 100]), b'\0' * rng.choice([0, 0, 4])
        first = serialization.serialize_message(
            array(np.zeros(count), *dimensions, offset=int(rng.integers(2)))
        )
        for scale in (0, 1, 1, 1):
            numbers = (scale * rng.normal(size=count)).tobytes()
            serialized = first[: len(first) - len(numbers)] + numbers + padding
            found = deserialize(serialized)
            expected = serialization.deserialize_message(serialized, std_msgs.Float64MultiArray)
            assert (found.layout, list(found.data)) == (expected.layout, list(expected.data))
            short_cuts += not isinstance(found, std_msgs.Float64MultiArray)
    assert short_cuts > 100


def test_message_cut_short_is_refused_even_after_a_whole_one():
    deserialize, whole = (
        deserializer(std_msgs.Float64MultiArray),
        serialization.serialize_message(array(np.eye(3))),
    )
    deserialize(whole)
    with pytest.raises(InvalidRotation, match='unreadable'):
        deserialize(whole[:-8])
