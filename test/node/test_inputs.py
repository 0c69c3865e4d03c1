import sys

import numpy as np
from scipy.spatial.transform import Rotation

from ..support.inputs import READABLE, REFUSED, TURN, R
from ..support.messages import array, header, joint_state, pose, pose_stamped, quaternion
from ..support.optional import (
    diagnostic_msgs,
    geometry_msgs,
    sensor_msgs,
    serialization,
    std_msgs,
    tf2_msgs,
    visualization_msgs,
)
from ..support.rotations import Y, Z, about, assert_close


def test_every_type_field_and_format(rig):
    for name, link in rig.start_streams(READABLE).items():
        assert_close(link.convert(READABLE[name][0]()), [TURN], 1e-7)


def test_every_refusal_names_the_topic_and_the_cause(rig):
    links = rig.start_streams(REFUSED)
    for name, link in links.items():
        link.send(REFUSED[name][0]())
    for name, (_, _, cause, detail) in REFUSED.items():
        assert rig.status(name, refused='1')[f'refused: {cause}'] == '1'
        start = f'/{name}/rotation_matrix: dropped a message (1 so far): {cause}: '
        (line,) = (line for line in rig.node.log.splitlines() if start in line)
        assert detail in line
        assert not links[name].heard['axis_angle']


def test_bad_messages_leave_the_memory_alone(rig):
    rig.start({'vision.unwrap': True}, '-r', 'vision/rotation_matrix:=/camera/r')
    link = rig.connected('vision', topic='/camera/r')
    link.convert(about(Z, 3))
    cut_short = serialization.serialize_message(array(R))[:40]
    link.send(-about(Z, -3), array(np.ones(7)), cut_short)
    assert_close(link.angles(about(Z, 4)), [4])
    for cause in ('reflection', 'wrong shape', 'unreadable'):
        rig.wait_for_log(f'/camera/r: dropped a message (1 so far): {cause}')


def test_huge_joint_position_is_refused_and_stops_no_stream(rig):
    encoder = {'field': 'position[0]', 'format': 'angle', 'unwrap': True, 'velocity': True}
    links = rig.start_streams(
        {'wheel': (sensor_msgs.JointState, encoder), 'camera': (lambda: pose(R), {})}
    )
    wheel = links['wheel']
    wheel.convert(joint_state(25.2, 1))
    wheel.send(*(joint_state(value, 1.01) for value in (sys.float_info.max, 1e308, 3.4e38, 1e18)))
    assert_close(wheel.angles(joint_state(25.3, 1.02)), [25.3])
    assert_close(links['camera'].convert(pose(R)), [TURN])
    rig.status('wheel', **{'refused: too large': '4'})


def test_misread_joint_position_leaves_no_trace(rig):
    encoder = {'field': 'position[0]', 'format': 'angle', 'unwrap': True}
    wheel = rig.start_streams({'wheel': (sensor_msgs.JointState, encoder)})['wheel']
    values = [25.15, 25.2, 25.25, 0, 25.35, 25.4]
    messages = [joint_state(value, 1 + step / 100) for step, value in enumerate(values)]
    assert_close(wheel.angles(*messages)[4:], values[4:])
    rig.status('wheel', **{'misread values': '1', 'uncertain turns': '0'})
    rig.wait_for_log('misread values: 1')


def test_frame_name_that_is_not_utf8_does_not_stop_the_node(rig):
    rig.start({'vision.type': 'geometry_msgs/msg/PoseStamped'})
    link = rig.connected('vision', geometry_msgs.PoseStamped, ['axis'])
    link.send(
        serialization.serialize_message(pose_stamped(R, frame='abcd')).replace(
            b'abcd', b'a\xff\xfed'
        )
    )
    link.send(pose_stamped(R, frame='good'))
    rig.wait(lambda: 'good' in [message.header.frame_id for message in link.heard['axis']])
    assert rig.node.stop() == 0


def test_million_numbers_get_a_short_refusal(rig):
    rig.start({'vision.reliability': 'reliable'})
    link = rig.connected('vision')
    link.send(np.ones(10**6))
    rig.wait_for_log('got 1000000 numbers; expected 9 or 12 or 16')
    assert max(map(len, rig.node.log.splitlines())) < 250
    assert_close(link.convert(R), [TURN])


def test_flood_of_bad_messages_leaves_the_neighbour_complete_and_the_log_short(rig):
    rig.start({'joint.unwrap': True, 'joint.reliability': 'reliable'})
    flooded, neighbour = rig.link('vision'), rig.link('joint')
    rig.connect(flooded, neighbour)
    junk = [serialization.serialize_message(array(each)) for each in (-R, np.zeros(9), [1, 2])]
    angles = np.linspace(0.1, 30, 100)
    for matrix in about(Z, angles):
        flooded.send(*junk * 70)
        neighbour.send(matrix)
    turns = neighbour.heard['axis_angle']
    rig.wait(lambda: len(turns) == len(angles))
    assert_close([turn.data[3] for turn in turns], angles)
    rig.wait(lambda: int(rig.probe.status('vision')['refused']) > 200)
    assert len(rig.node.log.splitlines()) < 25


def test_auto_takes_the_publishers_type(rig):
    rig.start({'vision.type': 'auto', 'joint.type': 'auto'})
    rig.link('joint', std_msgs.String)
    assert_close(
        rig.connected('vision', geometry_msgs.PoseStamped).convert(pose_stamped(R)), [TURN]
    )
    status = rig.status('joint', level=diagnostic_msgs.DiagnosticStatus.ERROR)
    assert 'found no rotation in std_msgs/msg/String' in status['message']
    rig.wait_for_log('[ERROR]')
    assert rig.node.log.count('[ERROR]') == 1


def test_selector_that_finds_nothing_is_skipped_quietly(rig):
    rig.start({'vision.type': 'visualization_msgs/MarkerArray', 'vision.field': 'markers[id=7]'})
    link = rig.connected('vision', visualization_msgs.MarkerArray)
    link.send(
        visualization_msgs.MarkerArray(),
        visualization_msgs.MarkerArray(markers=[visualization_msgs.Marker(id=1)]),
    )
    assert rig.status('vision', skipped='2')['message'] == 'no recent message holds markers[id=7]'
    assert_close(
        link.convert(
            visualization_msgs.MarkerArray(markers=[visualization_msgs.Marker(id=7, pose=pose(R))])
        ),
        [TURN],
    )
    assert 'dropped' not in rig.node.log


def test_two_frames_of_tf_keep_their_own_headers(rig):
    kind = tf2_msgs.TFMessage
    angles = {'left': 1.0, 'right': 2.0}
    parameters, rules, transforms = {'streams': list(angles)}, [], []
    for name, angle in angles.items():
        parameters[f'{name}.type'] = 'tf2_msgs/msg/TFMessage'
        parameters[f'{name}.field'] = f'transforms[child_frame_id={name}]'
        rules += ['-r', f'{name}/rotation_matrix:=/tf']
        transform = geometry_msgs.Transform(rotation=quaternion(about(Z, angle)))
        transforms.append(
            geometry_msgs.TransformStamped(
                header=header(angle, 'a'), child_frame_id=name, transform=transform
            )
        )
    rig.start(parameters, *rules)
    links = [rig.link(name, kind, ['angle'], '/tf') for name in angles]
    rig.connect(*links)
    links[0].send(kind(transforms=transforms))
    rig.wait(lambda: all(link.heard['angle'] for link in links))
    for link, angle in zip(links, angles.values(), strict=True):
        assert link.heard['angle'][0].header == header(angle, 'a')
        assert_close(link.heard['angle'][0].position, [angle])


def test_zero_pose_takes_a_wheels_mounting_out(rig):
    rpy = [-np.pi / 2, 0.2, 0.4]
    mounting = Rotation.from_euler('xyz', rpy).as_matrix()
    rig.start({'vision.zero_rpy': rpy, 'joint.zero_on_first': True, 'joint.unwrap': True})
    by_rpy, by_first = rig.link('vision'), rig.link('joint')
    rig.connect(by_rpy, by_first)
    axis = mounting @ Z
    assert_close(by_rpy.convert(*mounting @ about(Z, [1, -2])), [[*axis, 1], [*axis, -2]])
    rows = by_first.convert(*about(Y, [1, 2, 4, 6]) @ mounting)
    assert_close(rows, [[*Z, 0], [*Y, 1], [*Y, 3], [*Y, 5]])
