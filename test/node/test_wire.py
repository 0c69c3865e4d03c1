import numpy as np
import pytest

from rot_axis_angle import InvalidRotation

from ..support.messages import Float64MultiArray, array

# isort: split
from rclpy.serialization import deserialize_message, serialize_message

from rot_axis_angle.node.wire import deserializer, turn_serializer


def test_short_cut_reads_what_rclpy_reads_as_layouts_change():
    rng = np.random.default_rng(0)
    deserialize, short_cuts = deserializer(Float64MultiArray), 0
    for _ in range(300):
        dimensions = [('x' * rng.integers(6), 3, int(rng.integers(9)))] * rng.integers(3)
        count, padding = rng.choice([0, 4, 9, 16, 100]), b'\0' * rng.choice([0, 0, 4])
        first = serialize_message(array(np.zeros(count), *dimensions, offset=int(rng.integers(2))))
        for scale in (0, 1, 1, 1):
            numbers = (scale * rng.normal(size=count)).tobytes()
            serialized = first[: len(first) - len(numbers)] + numbers + padding
            found = deserialize(serialized)
            expected = deserialize_message(serialized, Float64MultiArray)
            assert (found.layout, list(found.data)) == (expected.layout, list(expected.data))
            short_cuts += not isinstance(found, Float64MultiArray)
    assert short_cuts > 100


def test_message_cut_short_is_refused_even_after_a_whole_one():
    deserialize, whole = deserializer(Float64MultiArray), serialize_message(array(np.eye(3)))
    deserialize(whole)
    with pytest.raises(InvalidRotation, match='unreadable'):
        deserialize(whole[:-8])


@pytest.mark.parametrize('label', ['', 'a', 'x,y,z,angle'])
def test_rclpy_reads_what_the_short_cut_writes(label):
    serialized = turn_serializer(array(np.zeros(4), (label, 4, 4)))((0.1, -0.2, 1e-300, 940.5))
    expected = array([0.1, -0.2, 1e-300, 940.5], (label, 4, 4))
    assert deserialize_message(serialized, Float64MultiArray) == expected
