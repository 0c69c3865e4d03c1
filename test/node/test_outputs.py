import numpy as np
import pytest

from ..support.messages import array, pose_stamped, quaternion
from ..support.motions import worst_error
from ..support.optional import geometry_msgs, std_msgs, visualization_msgs
from ..support.rotations import X, Y, Z, about, assert_close, dataset, rebuilt

STAMPED = ('axis', 'angle', 'rotation_vector', 'marker')


def xyz(vector):
    return [vector.x, vector.y, vector.z]


@pytest.mark.parametrize('executor', ['auto', 'standard'])
def test_default_streams_keep_their_axes(rig, executor):
    rig.start({'executor': executor, 'vision.unwrap': True})
    vision, joint = rig.link('vision'), rig.link('joint')
    rig.connect(vision, joint)
    for link, axis, angles in ((vision, Y, [3.0, 3.3, 6.0]), (joint, Z, [0.2, 0.0, -0.2])):
        assert_close(link.convert(*about(axis, angles)), [[*axis, angle] for angle in angles])


def test_five_outputs_agree_and_carry_the_header(rig):
    rig.start({'joint.type': 'geometry_msgs/PoseStamped', 'joint.joint_name': 'elbow'})
    link = rig.connected('joint', geometry_msgs.PoseStamped, STAMPED)
    last = pose_stamped(about(Y, -0.5), frame='arm')
    last.header.stamp.sec, last.header.stamp.nanosec = 1_700_000_000, 123_456_789
    link.convert(pose_stamped(about(Y, 0.5)), last)
    rig.wait(lambda: all(len(messages) == 2 for messages in link.heard.values()))

    turn, axis, joint, vector, marker = (messages[1] for messages in link.heard.values())
    assert_close(turn.data, [0, 1, 0, -0.5])
    assert [(each.label, each.size, each.stride) for each in turn.layout.dim] == [
        ('x,y,z,angle', 4, 4)
    ]
    assert_close([xyz(axis.vector), xyz(vector.vector)], [Y, -0.5 * Y])
    assert joint.name == ['elbow']
    assert_close(joint.position, [-0.5])
    assert (marker.type, marker.color.a) == (visualization_msgs.Marker.ARROW, 1)
    assert_close([xyz(point) for point in marker.points], [0 * Y, Y])
    assert all(each.header == last.header for each in (axis, joint, vector, marker))


def test_input_with_no_header_gets_the_clock_and_the_frame(rig):
    rig.start({'vision.frame_id': 'camera'})
    link = rig.connected('vision', outputs=['angle'])
    clock = rig.probe.node.get_clock()
    before = clock.now().nanoseconds
    link.convert(about(Z, 1))
    rig.wait(lambda: link.heard['angle'])
    (joint,) = link.heard['angle']
    assert (joint.header.frame_id, joint.name) == ('camera', ['vision'])
    stamp = joint.header.stamp
    assert before <= stamp.sec * 10**9 + stamp.nanosec <= clock.now().nanoseconds


def test_memory_advances_with_no_subscriber(rig):
    rig.start({'vision.unwrap': True, 'vision.reliability': 'reliable'})
    publisher = rig.probe.node.create_publisher(
        std_msgs.Float64MultiArray, '/vision/rotation_matrix', 10
    )
    rig.wait(publisher.get_subscription_count)
    for matrix in about(Z, [1, 3, 5, 7]):
        publisher.publish(array(matrix))
    assert rig.status('vision', converted='4')['subscribed outputs'] == ''
    assert_close(rig.connected('vision', qos=10).angles(about(Z, 8)), [8])


def test_thirty_two_streams_keep_separate_memories(rig):
    names = [f's{index}' for index in range(32)]
    rig.start({'streams': names, **{f'{name}.reliability': 'reliable' for name in names}})
    links = [rig.link(name) for name in names]
    rig.connect(*links)
    signs = np.random.default_rng(0).choice([-1, 1], 32)
    for link, sign in zip(links, signs, strict=True):
        link.convert(about(Z, sign))
    assert_close([link.angles(about(Z, 2))[0] for link in links], 2 * signs)


def test_kitti_heading_under_a_namespace_and_a_remapped_topic(rig):
    poses = np.loadtxt(dataset('KITTI_00_ORB.txt'))
    rig.start(
        {'vision.sign': 'steady_axis', 'vision.unwrap': True},
        *('-r', '__ns:=/car', '-r', 'vision/rotation_matrix:=/slam/pose'),
    )
    rows = rig.connected('vision', topic='/slam/pose', prefix='/car').convert(*poses)
    assert worst_error(rows[:, 3], np.unwrap(np.arctan2(poses[:, 2], poses[:, 10]))) < 0.25
    assert_close(rebuilt(rows[:, :3], rows[:, 3]), poses.reshape(-1, 3, 4)[:, :, :3], 1e-6)


def test_quaternion_is_continuous_from_the_zero_pose(rig):
    rig.start({'vision.zero_rpy': [1.0, 0.0, 0.0], 'vision.reliability': 'reliable'})
    link = rig.connected('vision', outputs=['quaternion'])
    angles = np.arange(4, 20)
    link.convert(*about(Z, angles) @ about(X, 1))
    rig.wait(lambda: len(link.heard['quaternion']) == len(angles))
    heard = [each.quaternion for each in link.heard['quaternion']]
    expected = [(0, 0, -np.sin(angle / 2), -np.cos(angle / 2)) for angle in angles]
    assert_close([(q.x, q.y, q.z, q.w) for q in heard], expected)


def test_stream_that_reads_its_own_quaternion_topic_does_not_publish_there(rig):
    rig.start({'streams': ['imu'], 'imu.topic': '/imu/quaternion'})
    link = rig.connected('imu', geometry_msgs.Quaternion, topic='/imu/quaternion')
    assert_close(link.angles(quaternion(about(Z, 1))), [1])
    assert rig.status('imu', converted='1')['publishers'] == '1'
