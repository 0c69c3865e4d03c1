import subprocess

import numpy as np
import pytest

from ..support.bags import Recording
from ..support.optional import require
from ..support.parameter_files import section, write_files
from ..support.robots import joint_xml, urdf
from ..support.rotations import Y, about, assert_close


@pytest.fixture(autouse=True)
def needs_rosbag2():
    require('ros2launch'), require('ros2bag')


def replay(*arguments):
    command = ['ros2', 'launch', 'rot_axis_angle', 'replay.launch.py', *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_bag_is_played_converted_and_recorded(launch_folder, domain, tmp_path):
    angles = np.linspace(0.5, 4.5, 200)  # past a half turn, and within max_angle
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


@pytest.mark.parametrize(
    ('remap', 'reason'),
    [('/other', "no message on the streams' topics"), ('/r', 'vision converted none of 5')],
)
def test_run_that_converts_nothing_fails(launch_folder, domain, tmp_path, remap, reason):
    bag = Recording().arrays('/r', np.zeros((5, 3, 3))).write(tmp_path / 'in', 'sqlite3')
    arguments = f'remap:=vision/rotation_matrix:={remap}', f'record:={tmp_path / "out"}'
    result = replay(f'bag:={bag}', *arguments)
    assert (result.returncode, reason in result.stdout) == (1, True), result.stdout


def test_run_that_is_too_fast_fails_unless_it_lost_nothing(launch_folder, domain, tmp_path):
    matrices = about(Y, np.arange(20_000) / 100)
    bag = Recording().arrays('/vision/rotation_matrix', matrices).write(tmp_path / 'in', 'sqlite3')
    result = replay(f'bag:={bag}', 'rate:=10000', f'record:={tmp_path / "out"}')
    from rot_axis_angle.bags.bag import open_bag

    with open_bag(tmp_path / 'out') as recorded:
        is_whole = all(
            each.count == len(matrices) for each in recorded.topics.values() if each.count
        )
        is_whole &= recorded.topics['/vision/axis_angle'].count > 0
    assert (result.returncode, 'at a lower rate' in result.stdout) == (1 - is_whole, not is_whole)


def test_joints_of_the_urdf_in_the_bag_are_recorded(launch_folder, domain, tmp_path):
    names, angles = ['y', '1e3'], np.linspace(0, 1, 20)
    recording = Recording().joints(dict.fromkeys(names, angles), angles)
    text = urdf(*(joint_xml(name) for name in names))
    recording.add('/robot_description', recording.new('std_msgs/msg/String', data=text))
    defaults = 'from_urdf: true, in_joint_states: true, topic: /joint_states, format: angle'
    defaults += ', type: sensor_msgs/JointState, field: "position[name={joint}]"'
    (params_file,) = write_files(tmp_path, [section('/**', f'defaults: {{{defaults}}}')])
    bag = recording.write(tmp_path / 'in', 'sqlite3')
    result = replay(f'bag:={bag}', f'params_file:={params_file}', f'record:={tmp_path / "out"}')
    assert result.returncode == 0, result.stdout
    from rot_axis_angle.bags.bag import open_bag

    with open_bag(tmp_path / 'out') as recorded:
        messages = recorded.messages([recorded.topics['/rot_axis_angle/joint_states']])
        states = [topic.deserialize(data) for topic, _, data in messages]
    assert states[0].name == names
    assert_close([each.position[1] for each in states], angles)
