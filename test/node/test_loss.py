"""What happens to messages that arrive while the node is held up."""

import numpy as np

from ..support.optional import diagnostic_msgs, is_cyclone, require
from ..support.rotations import Z, about, assert_close

RELIABLE = {'vision.reliability': 'reliable', 'vision.unwrap': True}


def test_reliable_stream_survives_a_pause_of_half_a_second_at_a_kilohertz(rig):
    rig.start(RELIABLE)
    link, angles = rig.connected('vision'), 1 + np.arange(600) / 10
    with rig.paused():
        link.send(*about(Z, angles))
    rig.wait(lambda: len(link.heard['axis_angle']) == len(angles))
    assert_close([each.data[3] for each in link.heard['axis_angle']], angles)


def has_sequence_numbers():
    """Humble's rclpy passes none on, and Cyclone DDS has none."""
    return hasattr(require('rclpy.subscription').Subscription, 'CallbackType') and not is_cyclone()


def test_loss_is_counted_exactly(rig):
    rig.start({**RELIABLE, 'vision.queue_depth': 20})
    link, matrices = rig.connected('vision'), about(Z, 1 + np.arange(610) / 10)
    link.send(*matrices[:10])
    status = rig.status('vision', converted='10')
    if not has_sequence_numbers():
        assert 'lost' not in status
        return
    assert status['lost'] == '0'
    with rig.paused():
        link.send(*matrices[10:])

    def accounted_for():
        status = rig.probe.status('vision')
        return int(status['converted']) + int(status['lost']) == len(matrices)

    rig.wait(accounted_for)
    status = rig.status('vision', level=diagnostic_msgs.DiagnosticStatus.WARN)
    assert f'{status["lost"]} messages were lost before they reached the node' in status['message']
    rig.wait_for_log("raise vision.queue_depth and the publisher's depth")


def test_count_is_left_out_for_several_publishers(rig):
    rig.start(RELIABLE)
    first, second = rig.link('vision'), rig.link('vision')
    rig.connect(first, second)
    rig.status('vision', publishers='2')
    first.send(*about(Z, np.ones(5)))
    second.send(about(Z, 1))
    first.send(about(Z, 1))
    assert 'lost' not in rig.status(
        'vision', converted='7', level=diagnostic_msgs.DiagnosticStatus.OK
    )
