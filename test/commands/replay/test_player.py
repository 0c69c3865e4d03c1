import re
import subprocess
import sys

import numpy as np
import pytest

from ...support.bags import ARRAY, Recording, public_bag
from ...support.markers import flipping_valve
from ...support.optional import require
from ...support.rotations import Y, about, random_matrices


@pytest.fixture(autouse=True)
def needs_ros():
    require('rclpy')


def test_mixed_bag_passes_on_every_loop(tmp_path, command):
    recording = Recording().poses('/pose', about(Y, np.linspace(0, 30, 100)))
    recording.arrays('/r', [*random_matrices(300, 0), -np.eye(3), np.ones(4), np.eye(3)])
    bag = recording.write(tmp_path / 'run')
    code, out, error = command(
        'replay',
        bag,
        '--topic=pose',
        '--topic=r',
        '--unwrap',
        '--max-gap=1',
        '--velocity',
        '--loop',
        3,
    )
    assert 'pose: 300 of 300 outputs' in out, out + error
    assert 'r: 903 of 903 outputs' in out
    assert (code, out.splitlines()[-1]) == (0, 'PASS')


def test_long_run_of_refused_input_loses_nothing(tmp_path, command):
    recording = Recording().arrays('/r', [about(Y, 1), *np.zeros((4500, 9)), about(Y, -1)])
    code, out, error = command('replay', recording.write(tmp_path / 'run'), '--topic=r')
    assert (code, '2 of 2 outputs' in out) == (0, True), out + error


def test_messages_of_fewer_than_four_bytes_stall_nothing(tmp_path, command):
    recording = Recording().arrays('/r', [about(Y, 1)])
    for size in range(4):
        recording.add('/r', bytes(size), ARRAY).arrays('/r', [about(Y, 1)])
    code, out, error = command('replay', recording.write(tmp_path / 'run'), '--topic=r')
    assert (code, '5 of 5 outputs' in out) == (0, True), out + error


def test_ros1_bag_in_real_time(tmp_path, command):
    bag = Recording(ros1=True).poses('/pose', about(Y, [1, 2, 4])).write(tmp_path / 'run.bag')
    code, out, error = command('replay', bag, '--topic=pose', '--rate', 1)
    assert (code, '3 of 3 outputs' in out) == (0, True), out + error


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ('change', 'fault'), [({'r.unwrap': True}, 'different'), ({'r.tolerance': 0}, 'lost')]
)
def test_node_that_is_disturbed_on_the_way_fails(rig, domain, tmp_path, change, fault):
    matrices = about(Y, np.arange(4, 604))
    matrices[1::2] = matrices[1::2].round(3)
    bag = Recording().arrays('/r', matrices).write(tmp_path / 'run')
    replay = ['replay', bag, '--topic=r', '--rate=1', f'--domain-id={domain}']
    with subprocess.Popen(
        [sys.executable, '-m', 'rot_axis_angle', *replay], stdout=subprocess.PIPE, text=True
    ) as process:
        rig.wait(lambda: rig.probe.status('r'))
        assert rig.set(change).successful
        out, _ = process.communicate(timeout=60)
    assert (process.returncode, out.splitlines()[-1]) == (1, 'FAIL')
    assert re.search(rf'axis_angle:.* [1-9]\d* {fault}', out)


def test_node_with_another_velocity_fails(rig, domain, tmp_path):
    bag = Recording().poses('/p', about(Y, np.linspace(0, 3, 600) ** 2)).write(tmp_path / 'run')
    replay = ['replay', bag, '--topic=p', '--velocity', '--rate=1', f'--domain-id={domain}']
    with subprocess.Popen(
        [sys.executable, '-m', 'rot_axis_angle', *replay], stdout=subprocess.PIPE, text=True
    ) as process:
        rig.wait(lambda: rig.probe.status('p'))
        assert rig.set({'p.velocity_smoothing': 0.5}).successful
        out, _ = process.communicate(timeout=60)
    assert (process.returncode, '600 of 600' in out) == (1, True)
    assert len(re.findall(r'(angle|angular_velocity): 0 lost, [1-9]\d* different', out)) == 2


def test_restamped_stream_passes(tmp_path, command):
    bag = Recording().poses('/p', about(Y, np.linspace(0, 30, 100))).write(tmp_path / 'run')
    code, out, error = command('replay', bag, '--topic=p', '--restamp', '--unwrap', '--loop=2')
    assert (code, '200 of 200' in out) == (0, True), out + error


def test_verdict_says_what_it_left_out_for_input_with_no_stamp(tmp_path, command):
    bag = Recording().arrays('/m', about(Y, np.linspace(0, 30, 100))).write(tmp_path / 'run')
    flags = '--velocity', '--unwrap', '--max-gap=1', '--euler-order=syxz'
    code, out, error = command('replay', bag, '--topic=m', *flags)
    assert code == 0, out + error
    assert 'goes by its own clock: stamps, velocities, whole turns' in out


@pytest.mark.parametrize('is_stamped', [False, True])
def test_marker_is_checked_exactly_only_if_it_has_stamps(tmp_path, command, is_stamped):
    detected, _, times = flipping_valve(100)
    recording = Recording()
    if is_stamped:
        recording.timed('/m', detected[:, :3, :3], times, position=detected[0, :3, 3])
    else:  # so slow that nothing is repaired offline
        for index, pose in enumerate(detected):
            recording.add('/m', recording.new(ARRAY, data=pose.ravel()), time_ns=index * 10**9)
    flags = '--topic=m', '--marker-normal', 0, 0, 1
    code, out, error = command('replay', recording.write(tmp_path / 'run'), *flags)
    assert (code, "the marker's rotations" in out) == (0, not is_stamped), out + error


def test_type_that_is_not_installed(tmp_path, command):
    bag = Recording().custom('/attitude', about(Y, [1])).write(tmp_path / 'run')
    code, _, error = command('replay', bag, '--topic=attitude')
    assert (code, 'lab_msgs/msg/Attitude is not installed' in error) == (2, True)


def test_turtlebot_odometry(command):
    code, out, error = command('replay', public_bag('nav2_turtlebot.mcap'), '--topic=/odom')
    assert (code, '2639 of 2639' in out) == (0, True), out + error


def test_tf_streams_with_a_mount_that_changes(tmp_path, command):
    require('tf2_msgs.msg')
    recording = Recording()
    for mount in random_matrices(2, 0):
        recording.transforms('base', about(Y, np.linspace(0, 9, 150)), parent='odom')
        recording.transforms('camera', [mount], topic='/tf_static')
    recording.transforms('base', about(Y, [1]), parent='odom')
    frames = '--parent-frame=odom', '--child-frame=camera', '--child-frame=base'
    code, out, error = command('replay', recording.write(tmp_path / 'run'), *frames, '--loop=2')
    assert (code, 'camera: 453 of 453' in out, 'base: 602 of 602' in out) == (0, True, True), (
        out + error
    )
