import signal
import sys

import numpy as np

from rot_axis_angle.commands.isolation.node_process import node_process

from ..support.inputs import TURN, R
from ..support.optional import diagnostic_msgs, geometry_msgs, is_cyclone, rclpy_qos, std_msgs
from ..support.rotations import assert_close


def best_effort():
    return rclpy_qos.QoSProfile(depth=5, reliability=rclpy_qos.ReliabilityPolicy.BEST_EFFORT)


def latched():
    return rclpy_qos.QoSProfile(depth=1, durability=rclpy_qos.DurabilityPolicy.TRANSIENT_LOCAL)


def test_every_kind_of_publisher_connects_with_the_defaults(rig):
    kinds = {'sensor': best_effort(), 'reliable': 5, 'latched': latched()}
    rig.start({'streams': list(kinds)})
    links = [rig.link(name, qos=qos) for name, qos in kinds.items()]
    rig.connect(*links)
    for link in links:
        assert_close(link.convert(R), [TURN])


def test_sample_latched_before_the_start_reaches_a_subscriber_that_comes_later(rig):
    rig.link('vision', qos=latched(), topic='/mount').send(R)
    rig.start(
        {
            'qos_overrides./mount.subscription.durability': 'transient_local',
            'qos_overrides./late.publisher.durability': 'TRANSIENT_LOCAL',
        },
        *('-r', 'vision/rotation_matrix:=/mount', '-r', 'vision/axis_angle:=/late'),
    )
    rig.status('vision', converted='1')
    turns = rig.probe.listen(std_msgs.Float64MultiArray, '/late', latched())
    rig.wait(lambda: turns)
    assert_close(turns[0].data, TURN)
    healthy = diagnostic_msgs.DiagnosticStatus.OK
    rig.status('vision', level=healthy, message='the latched input was converted')
    assert '/mount: no message' not in rig.node.log


def test_two_streams_on_one_topic_keep_their_own_qos(rig):
    rules = ('-r', 'vision/rotation_matrix:=/both', '-r', 'joint/rotation_matrix:=/both')
    rig.start({'vision.reliability': 'Reliable'}, *rules)
    subscriptions = rig.probe.node.get_subscriptions_info_by_topic
    rig.wait(lambda: len(subscriptions('/both')) == 2)
    found = {each.qos_profile.reliability for each in subscriptions('/both')}
    assert found == {rclpy_qos.ReliabilityPolicy.RELIABLE, rclpy_qos.ReliabilityPolicy.BEST_EFFORT}


def test_silent_streams_are_told_why(rig):
    streams = ['lonely', 'mistyped', 'strict', 'durable', 'quiet', 'missed']
    rig.start(
        {
            'streams': streams,
            'mistyped.type': 'std_msgs/msg/Float64MultiArray',
            'strict.reliability': 'reliable',
            'qos_overrides./durable/rotation_matrix.subscription.durability': 'transient_local',
        },
        *('-r', 'lonely/rotation_matrix:=/nobody'),
    )
    rig.link('mistyped', geometry_msgs.PoseStamped)
    rig.link('strict', qos=best_effort())
    rig.link('durable')
    rig.link('quiet')
    rig.link('missed', qos=latched())
    for stream, level, advice in [
        (
            'lonely',
            diagnostic_msgs.DiagnosticStatus.WARN,
            'no publisher; remap lonely/rotation_matrix',
        ),
        (
            'mistyped',
            diagnostic_msgs.DiagnosticStatus.ERROR,
            'set mistyped.type to geometry_msgs/msg/PoseStamped',
        ),
        (
            'strict',
            diagnostic_msgs.DiagnosticStatus.ERROR,
            'set strict.reliability to best_effort (in the parameter file or with -p, then restart',
        ),
        (
            'durable',
            diagnostic_msgs.DiagnosticStatus.ERROR,
            'change qos_overrides./durable/rotation_matrix',
        ),
        ('quiet', diagnostic_msgs.DiagnosticStatus.WARN, 'connected, but sends nothing'),
        (
            'missed',
            diagnostic_msgs.DiagnosticStatus.WARN,
            'subscription.durability to transient_local',
        ),
    ]:
        rig.wait_for_log(advice)
        assert advice in rig.status(stream, level=level)['message']
    rig.wait(lambda: rig.node.log.count('/nobody: no message for') == 2)


def test_killed_publisher_is_heard_again(rig):
    sensors = 'from rot_axis_angle.commands.cli.node_main import sensors_main; sensors_main()'
    rig.start()
    turns = rig.probe.listen(std_msgs.Float64MultiArray, '/vision/axis_angle')
    for ending in (signal.SIGKILL, signal.SIGINT):
        with node_process({}, command=[sys.executable, '-c', sensors]) as publisher:
            turns.clear()
            rig.wait(lambda: len(turns) > 100)
            publisher.stop(ending)
        rig.status('vision', **{'rate (Hz)': '0.0'})
    assert rig.node.stop() == 0


def test_subscriber_that_stops_reading_does_not_end_the_node(rig):
    rig.start({'qos_overrides./stuck.publisher.history': 'keep_all'}, '-r', 'vision/axis:=/stuck')
    rig.wait_for_log('/stuck has the history keep_all, so a subscriber that stops reading will')
    if is_cyclone():  # it blocks instead of refusing, so the warning is all that the node can do
        return
    never_spun = rig.another_probe('stuck')
    never_spun.listen(
        geometry_msgs.Vector3Stamped,
        '/stuck',
        rclpy_qos.QoSProfile(history=rclpy_qos.HistoryPolicy.KEEP_ALL),
    )
    link = rig.connected('vision')
    rig.status('vision', **{'subscribed outputs': 'axis_angle axis'})

    # DDS refuses more once the reader's history and then the writer's are full.
    for _ in range(50_000):
        link.convert(R)
        if rig.probe.status('vision').get('unsent', '0') != '0':
            break
    status = rig.status('vision', level=diagnostic_msgs.DiagnosticStatus.WARN)
    assert 'messages on /stuck; look for a reliable subscriber' in status['message']
    rig.wait_for_log('messages on /stuck')
    assert_close(link.convert(R), [TURN])
    assert rig.node.stop() == 0


def test_streams_with_the_same_qos_share_one_subscription(rig):
    rules = ('-r', 'vision/rotation_matrix:=/both', '-r', 'joint/rotation_matrix:=/both')
    rig.start({'joint.format': 'column_major'}, *rules)
    vision, joint = rig.link('vision', topic='/both'), rig.link('joint', topic='/both')
    rig.connect(vision, joint)
    assert_close(vision.convert(R), [TURN])
    rig.wait(lambda: joint.heard['axis_angle'])
    assert_close(joint.heard['axis_angle'][0].data, np.multiply(TURN, [-1, -1, -1, 1]))
    assert rig.probe.node.count_subscribers('/both') == 1
