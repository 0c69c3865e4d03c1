import numpy as np
import pytest

from ..support.optional import require
from ..support.sensors import Door, Sensor


def verdicts(times):
    """Return whether the sensor counts as steady after each message."""
    require('rclpy')
    from rot_axis_angle.node.cadence import Cadence

    cadence = Cadence()
    return np.array([cadence.observe(time) or cadence.is_steady for time in times.tolist()])


def test_generated_sensors_become_steady():
    for seed in range(40):
        sensor = Sensor(
            seed, rate=50 + 10 * seed, event='none', stamps=('jitter', 'bursts')[seed % 2]
        )
        times = np.cumsum(np.tile(np.diff(sensor.stamps)[: sensor.read_size * 10], 40))
        assert verdicts(times)[times > 4].all(), sensor.name


def test_doors_that_publish_on_change_never_are():
    for door in map(Door, range(100)):
        assert not verdicts(door.stamps).any(), door.name


@pytest.mark.parametrize('rate', [0.2, 1, 4])
def test_slow_sensor_never_is(rate):
    assert not verdicts(np.arange(0, 200, 1 / rate)).any()


def test_sensor_that_has_paused_is_steady_again_after_a_minute():
    times = np.r_[0:5:0.02, 7:70:0.02]
    is_steady = verdicts(times)
    assert is_steady[(times > 3.1) & (times < 5) | (times > 67.1)].all()
    assert not is_steady[(times >= 7) & (times < 66.9)].any()
