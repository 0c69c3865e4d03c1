from rot_axis_angle.commands.replay.rosbag2_check import (
    final_statuses,
    input_faults,
    recording_faults,
)

from ...support.rotations import Z, about


def test_loss_is_found_from_the_counts_of_the_real_node(rig):
    rig.start({'vision.reliability': 'reliable'})
    link = rig.connected('vision')
    link.send(-about(Z, 1), *about(Z, [1, 1.1]))
    statuses = final_statuses({'vision': 3, 'joint': 0}, {'vision': ['axis_angle'], 'joint': []})
    assert list(input_faults({'vision': 3, 'joint': 0}, statuses)) == []
    lost, silent = input_faults({'vision': 5, 'joint': 4}, statuses)
    assert lost.startswith('vision lost 2 of 5 messages') and 'rate:=' in lost
    assert silent.startswith('joint converted none of 4 messages: no publisher')


def test_recording_that_lacks_outputs_is_a_fault():
    (fault,) = recording_faults({'/s/axis': 3, '/s/angle': 3, '/t/axis': 0}, {'/s/axis': 3})
    assert fault.startswith('only 0 of 3 on /s/angle were recorded; play it at a lower rate')
