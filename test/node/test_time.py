import os
import shutil
import subprocess
import sys
from time import time_ns

import numpy as np
import pytest

from rot_axis_angle.inputs.stamps import stamp_ns

from ..support.messages import array, header, pose_stamped, time
from ..support.optional import (
    diagnostic_msgs,
    geometry_msgs,
    require,
    rosgraph_msgs,
    sensor_msgs,
    std_srvs,
)
from ..support.rotations import Z, about, assert_close

STAMPED = {'vision.type': 'geometry_msgs/msg/PoseStamped', 'vision.unwrap': True}


def test_every_pass_of_a_looping_bag_is_the_same(rig):
    rig.start({**STAMPED, 'vision.zero_on_first': True})
    link = rig.connected('vision', geometry_msgs.PoseStamped)
    one_pass = [pose_stamped(about(Z, 1 + 2 * step), 100 + step) for step in range(5)]
    assert_close(link.angles(*one_pass * 3), [0, 2, 4, 6, 8] * 3)
    rig.status('vision', rewinds='2')


@pytest.mark.parametrize('use_sim_time', [False, True])
def test_clock_that_steps_back_and_costs_turns_is_a_warning_in_real_time(rig, use_sim_time):
    rig.start({**STAMPED, 'use_sim_time': use_sim_time})
    link = rig.connected('vision', geometry_msgs.PoseStamped)
    times = np.arange(40) / 10
    link.convert(*map(pose_stamped, about(Z, 0.5 + 4 * times), 100 + times - 5 * (times > 3)))
    status = rig.status('vision', converted='40', rewinds='1')
    if use_sim_time:
        assert status['level'] == diagnostic_msgs.DiagnosticStatus.OK
    else:
        assert status['level'] == diagnostic_msgs.DiagnosticStatus.WARN
        assert 'set vision.restamp to true' in status['message']
        rig.wait_for_log('whole turns lost: 2')


def test_late_or_refused_message_is_no_rewind(rig):
    rig.start(STAMPED)
    link = rig.connected('vision', geometry_msgs.PoseStamped)
    link.convert(pose_stamped(about(Z, 3), 100))
    refused = pose_stamped(about(Z, 0), 1)
    refused.pose.orientation.w = 0.0
    link.send(refused)
    assert_close(link.angles(pose_stamped(about(Z, 4), 99.5)), [4])


def test_simulated_clock_shows_a_rewind_of_input_with_no_header(rig):
    rig.start({'use_sim_time': True, 'vision.unwrap': True})
    clock = rig.probe.node.create_publisher(rosgraph_msgs.Clock, '/clock', 1)
    reports = rig.probe.listen(diagnostic_msgs.DiagnosticArray, '/diagnostics')
    link = rig.connected('vision', outputs=['axis'])

    def set_clock(seconds):
        timer = rig.repeat(clock.publish, rosgraph_msgs.Clock(clock=time(seconds)))
        rig.wait(lambda: reports and reports[-1].header.stamp.sec == seconds)
        timer.cancel()

    for start in (100, 50):
        set_clock(start)
        assert_close(link.angles(*about(Z, [1, 3, 5, 7])), [1, 3, 5, 7])
    rig.wait(lambda: len(link.heard['axis']) == 8)
    assert [each.header.stamp.sec for each in link.heard['axis']] == [100] * 4 + [50] * 4


def test_reset_clears_every_stream(rig):
    rig.start()
    links = rig.link('vision'), rig.link('joint')
    rig.connect(*links)
    for link in links:
        assert_close(link.angles(*about(Z, [1, -1])), [1, -1])
    assert rig.call(std_srvs.Trigger, 'reset').success
    for link in links:
        assert_close(link.convert(about(Z, -1)), [[0, 0, -1, 1]])


def test_one_zero_stamp_clears_nothing_and_is_logged(rig):
    rig.start(STAMPED)
    link = rig.connected('vision', geometry_msgs.PoseStamped)
    stamps = [100, 100.1, 100.2, 0, 100.4, 100.5]
    poses = [pose_stamped(about(Z, 1 + 2 * step), stamp) for step, stamp in enumerate(stamps)]
    assert_close(link.angles(*poses)[4:], [9, 11])
    rig.status('vision', rewinds='0', **{'odd stamps': '1'})
    rig.wait_for_log('single stamps that were far from their neighbours: 1')


def test_restamp_gives_waiting_messages_their_own_times(rig):
    rig.start({**STAMPED, 'vision.restamp': True, 'vision.reliability': 'reliable'})
    link = rig.connected('vision', geometry_msgs.PoseStamped, outputs=['axis'])
    pose, sent = pose_stamped(about(Z, 1)), []
    link.convert(pose, pose, pose)

    def send():
        sent.append(time_ns())
        link.send(pose)

    with rig.paused():
        timer = rig.repeat(send)
        rig.wait(lambda: len(sent) >= 10)
        timer.cancel()
    rig.wait(lambda: len(link.heard['axis']) == 3 + len(sent))
    stamps = [stamp_ns(each.header.stamp) for each in link.heard['axis'][4:]]
    assert stamps[-1] - stamps[0] > (sent[-1] - sent[1]) / 2
    assert sent[0] < stamps[0] < stamps[-1] < time_ns()


def test_velocity_of_unstamped_messages_that_waited_is_that_of_their_sending(rig):
    rig.start({'vision.velocity': True, 'vision.reliability': 'reliable'})
    link, start, sent = rig.connected('vision', outputs=['angular_velocity']), time_ns(), []

    def send():
        sent.append(array(about(Z, 1 + (time_ns() - start) / 1e9)))
        link.send(sent[-1])

    timer = rig.repeat(send)
    rig.wait(lambda: len(link.heard['axis_angle']) >= 5)
    with rig.paused():
        before = len(sent)
        rig.wait(lambda: len(sent) >= before + 20)
    timer.cancel()
    rig.wait(lambda: len(link.heard['angular_velocity']) >= before + 15)
    rates = [each.vector.z for each in link.heard['angular_velocity'][before + 2 :]]
    assert abs(np.median(rates) - 1) < 0.2


def test_second_publisher_on_the_topic_adds_no_turns(rig):
    wheel = {'field': 'position[name=wheel]', 'format': 'angle', 'unwrap': True, 'max_gap': 2.0}
    wheel.update(type='sensor_msgs/msg/JointState', reliability='reliable')
    link, other = (rig.link('vision', sensor_msgs.JointState) for _ in range(2))
    for _ in range(900):  # so that the two sequence numbers are far apart
        other.send(sensor_msgs.JointState(name=['arm'], position=[0.0]))
    rig.start({f'vision.{name}': value for name, value in wheel.items()})
    rig.connect(link, other)
    for step in range(60):
        position = [step % 6 * np.pi / 3]
        stamp = header(100 + step * 1e-5)
        link.convert(sensor_msgs.JointState(header=stamp, name=['wheel'], position=position))
        if step > 9:
            other.send(sensor_msgs.JointState(name=['arm'], position=[0.0]))
    assert_close([each.data[3] for each in link.heard['axis_angle']], np.arange(60) * np.pi / 3)


# It runs until its standard input is closed.
SENSOR = """
import select, sys
import rclpy
from geometry_msgs.msg import PoseStamped
rclpy.init()
node = rclpy.create_node('sensor')
pose = PoseStamped()
pose.header.frame_id = '{frame}'
publisher = node.create_publisher(PoseStamped, '/vision/rotation_matrix', 10)
node.create_timer(0.02, lambda: publisher.publish(pose))
while not select.select([sys.stdin], [], [], 0)[0]:
    rclpy.spin_once(node)
node.destroy_node()
"""


def test_restamp_follows_a_sensor_that_comes_back_with_its_clock_behind(rig):
    if not shutil.which('faketime'):
        pytest.skip('faketime is not installed')
    rig.start({**STAMPED, 'vision.restamp': True})
    axes = rig.probe.listen(geometry_msgs.Vector3Stamped, '/vision/axis')
    for frame, shift in (('first', '+0'), ('second', '-5'), ('third', '-500')):
        command = 'faketime', '-m', '-f', shift, sys.executable, '-c', SENSOR.format(frame=frame)
        environment = {**os.environ, 'FAKETIME_DONT_FAKE_MONOTONIC': '1'}
        started = time_ns()
        # A faketime that is killed leaves a semaphore, which stops a later one with its process id.
        with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE):
            rig.wait(lambda frame=frame: [each.header.frame_id for each in axes].count(frame) > 9)
        stamps = [stamp_ns(each.header.stamp) for each in axes if each.header.frame_id == frame]
        assert started < stamps[0] < stamps[-1] < time_ns()


@pytest.mark.parametrize('shift', [None, -5, -0.3, 5], ids=str)
def test_times_of_arrival_recover_from_any_source_clock(shift):
    require('rclpy')
    from rot_axis_angle.node.arrival import ArrivalTimes

    arrivals, ages = ArrivalTimes(), []
    for step in (*range(300), *range(350, 1000)):
        now = 10**18 + step * 10**7
        sent = now if step < 300 else 0 if shift is None else now + round(shift * 1e9)
        ages.append(now - arrivals.of([{'source_timestamp': sent, 'received_timestamp': now}])[0])
        if step % 100 == 0:
            arrivals.forget_old_delays()
    assert not any(ages[700 if shift == -0.3 else 0 :])


def test_wraps_are_logged_without_a_warning_and_jumps_are_one(rig):
    rig.start({**STAMPED, 'vision.unwrap': False, 'vision.joint_axis': [0.0, 0.0, 1.0]})
    link, level = (
        rig.connected('vision', geometry_msgs.PoseStamped),
        diagnostic_msgs.DiagnosticStatus,
    )
    link.convert(*(pose_stamped(about(Z, step / 10), 1 + step / 50) for step in range(40)))
    rig.status('vision', wraps='1', jumps='0', level=level.OK)
    rig.wait_for_log('wraps: 1; the angle jumps by 2 pi')
    link.convert(*(pose_stamped(about(Z, step / 10 + 1), 1 + step / 50) for step in range(40, 50)))
    assert 'set vision.max_step' in rig.status('vision', jumps='1', level=level.WARN)['message']


@pytest.mark.parametrize(
    'needs_time', [{'vision.unwrap': True}, {'vision.velocity': True}], ids=str
)
def test_simulated_time_with_no_clock_is_named(rig, needs_time):
    rig.start({'use_sim_time': True, **needs_time})
    rig.connected('vision').convert(*about(Z, np.arange(20) / 10))
    status = rig.status('vision', converted='20')
    assert status['level'] == diagnostic_msgs.DiagnosticStatus.WARN
    assert 'publish /clock' in status['message']
