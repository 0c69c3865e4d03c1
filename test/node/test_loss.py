"""What happens to messages that arrive while the node is held up."""

import numpy as np

from ..support.rotations import Z, about, assert_close

RELIABLE = {'vision.reliability': 'reliable', 'vision.unwrap': True}


def test_reliable_stream_survives_a_pause_of_half_a_second_at_a_kilohertz(rig):
    rig.start(RELIABLE)
    link, angles = rig.connected('vision'), 1 + np.arange(600) / 10
    with rig.paused():
        link.send(*about(Z, angles))
    rig.wait(lambda: len(link.heard['axis_angle']) == len(angles))
    assert_close([each.data[3] for each in link.heard['axis_angle']], angles)
