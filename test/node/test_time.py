from time import time_ns

import numpy as np

from rot_axis_angle.inputs.stamps import stamp_ns

from ..support.messages import array, pose_stamped, time
from ..support.optional import diagnostic_msgs, geometry_msgs, rosgraph_msgs, std_srvs
from ..support.rotations import Z, about, assert_close

STAMPED = {'vision.type': 'geometry_msgs/msg/PoseStamped', 'vision.unwrap': True}


def test_every_pass_of_a_looping_bag_is_the_same(rig):
    rig.start({**STAMPED, 'vision.zero_on_first': True})
    link = rig.connected('vision', geometry_msgs.PoseStamped)
    one_pass = [pose_stamped(about(Z, 1 + 2 * step), 100 + step) for step in range(5)]
    assert_close(link.angles(*one_pass * 3), [0, 2, 4, 6, 8] * 3)
    rig.status('vision', rewinds='2')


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
        timer = rig.probe.node.create_timer(
            0.05, lambda: clock.publish(rosgraph_msgs.Clock(clock=time(seconds)))
        )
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
        timer = rig.probe.node.create_timer(0.05, send)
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

    timer = rig.probe.node.create_timer(0.05, send)
    rig.wait(lambda: len(link.heard['axis_angle']) >= 5)
    with rig.paused():
        before = len(sent)
        rig.wait(lambda: len(sent) >= before + 20)
    timer.cancel()
    rig.wait(lambda: len(link.heard['angular_velocity']) >= before + 15)
    rates = [each.vector.z for each in link.heard['angular_velocity'][before + 2 :]]
    assert abs(np.median(rates) - 1) < 0.2
