import subprocess

import numpy as np
import pytest

from ..support.bags import Recording
from ..support.optional import require
from ..support.rotations import Y, about, assert_close


@pytest.fixture(autouse=True)
def needs_rosbag2():
    require('ros2launch'), require('ros2bag')


def replay(*arguments):
    command = ['ros2', 'launch', 'rot_axis_angle', 'replay.launch.py', *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_bag_is_played_converted_and_recorded(launch_folder, domain, tmp_path):
    angles = np.linspace(0.5, 9, 200)
    bag = Recording().arrays('/camera/r', about(Y, angles)).write(tmp_path / 'in', 'sqlite3')
    result = replay(
        f'bag:={bag}',
        f'params_file:={launch_folder.parent / "config" / "example.yaml"}',
        'remap:=vision/rotation_matrix:=/camera/r',
        f'record:={tmp_path / "out"}',
    )
    assert result.returncode == 0, result.stdout
    from rot_axis_angle.bags.bag import open_bag

    with open_bag(tmp_path / 'out') as recorded:
        messages = recorded.messages([recorded.topics['/vision/axis_angle']])
        assert_close([topic.deserialize(data).data[3] for topic, _, data in messages], angles)


def test_missing_bag_fails(launch_folder, domain, tmp_path):
    result = replay(f'bag:={tmp_path / "missing"}')
    assert result.returncode == 1
    assert 'missing' in result.stdout
