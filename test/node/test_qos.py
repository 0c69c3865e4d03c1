import signal
import sys

from rot_axis_angle.live.node_process import node_process

from ..support.inputs import TURN, R
from ..support.messages import Float64MultiArray, PoseStamped
from ..support.rotations import assert_close

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Vector3Stamped
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy

from rot_axis_angle.live.probe import open_probe

BEST_EFFORT = {'depth': 5, 'reliability': ReliabilityPolicy.BEST_EFFORT}
LATCHED = {'depth': 1, 'durability': DurabilityPolicy.TRANSIENT_LOCAL}


def test_every_kind_of_publisher_connects_with_the_defaults(rig):
    kinds = {'sensor': BEST_EFFORT, 'reliable': {'depth': 5}, 'latched': LATCHED}
    rig.start({'streams': list(kinds)})
    links = [rig.link(name, qos=QoSProfile(**qos)) for name, qos in kinds.items()]
    rig.connect(*links)
    for link in links:
        assert_close(link.convert(R), [TURN])


def test_sample_latched_before_the_start_reaches_a_subscriber_that_comes_later(rig):
    rig.link('vision', qos=QoSProfile(**LATCHED), topic='/mount').send(R)
    rig.start(
        {
            'qos_overrides./mount.subscription.durability': 'transient_local',
            'qos_overrides./late.publisher.durability': 'TRANSIENT_LOCAL',
        },
        *('-r', 'vision/rotation_matrix:=/mount', '-r', 'vision/axis_angle:=/late'),
    )
    rig.status('vision', converted='1')
    turns = rig.probe.listen(Float64MultiArray, '/late', QoSProfile(**LATCHED))
    rig.wait(lambda: turns)
    assert_close(turns[0].data, TURN)


def test_two_streams_on_one_topic_keep_their_own_qos(rig):
    rules = ('-r', 'vision/rotation_matrix:=/both', '-r', 'joint/rotation_matrix:=/both')
    rig.start({'vision.reliability': 'Reliable'}, *rules)
    subscriptions = rig.probe.node.get_subscriptions_info_by_topic
    rig.wait(lambda: len(subscriptions('/both')) == 2)
    found = {each.qos_profile.reliability for each in subscriptions('/both')}
    assert found == {ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT}


def test_silent_streams_are_told_why(rig):
    streams = ['lonely', 'mistyped', 'strict', 'durable', 'quiet']
    rig.start(
        {
            'streams': streams,
            'strict.reliability': 'reliable',
            'qos_overrides./durable/rotation_matrix.subscription.durability': 'transient_local',
        },
        *('-r', 'lonely/rotation_matrix:=/nobody'),
    )
    rig.link('mistyped', PoseStamped)
    rig.link('strict', qos=QoSProfile(**BEST_EFFORT))
    rig.link('durable')
    rig.link('quiet')
    for stream, level, advice in [
        ('lonely', DiagnosticStatus.WARN, 'no publisher; remap lonely/rotation_matrix'),
        ('mistyped', DiagnosticStatus.ERROR, 'set mistyped.type to geometry_msgs/msg/PoseStamped'),
        ('strict', DiagnosticStatus.ERROR, 'set strict.reliability to best_effort'),
        ('durable', DiagnosticStatus.ERROR, 'change qos_overrides./durable/rotation_matrix'),
        ('quiet', DiagnosticStatus.WARN, 'connected, but sends nothing'),
    ]:
        rig.wait_for_log(advice)
        assert advice in rig.status(stream, level=level)['message']
    rig.wait(lambda: rig.node.log.count('/nobody: no message for') == 2)


def test_killed_publisher_is_heard_again(rig):
    sensors = 'from rot_axis_angle.cli.node_main import sensors_main; sensors_main()'
    rig.start()
    turns = rig.probe.listen(Float64MultiArray, '/vision/axis_angle')
    for ending in (signal.SIGKILL, signal.SIGINT):
        with node_process({}, command=[sys.executable, '-c', sensors]) as publisher:
            turns.clear()
            rig.wait(lambda: len(turns) > 100)
            publisher.stop(ending)
        rig.status('vision', **{'rate (Hz)': '0.0'})
    assert rig.node.stop() == 0


def test_subscriber_that_stops_reading_does_not_end_the_node(rig):
    rig.start({'qos_overrides./stuck.publisher.history': 'keep_all'}, '-r', 'vision/axis:=/stuck')
    never_spun = rig.stack.enter_context(open_probe('stuck'))
    never_spun.listen(Vector3Stamped, '/stuck', QoSProfile(history=HistoryPolicy.KEEP_ALL))
    link = rig.connected('vision')
    rig.status('vision', **{'subscribed outputs': 'axis_angle axis'})

    # DDS refuses more once the reader's history and then the writer's are full.
    for _ in range(50_000):
        link.convert(R)
        if rig.probe.status('vision').get('unsent', '0') != '0':
            break
    status = rig.status('vision', level=DiagnosticStatus.WARN)
    assert 'messages on /stuck; look for a reliable subscriber' in status['message']
    rig.wait_for_log('messages on /stuck')
    assert_close(link.convert(R), [TURN])
    assert rig.node.stop() == 0
