"""A stream whose type is not set follows its publisher."""

import pytest

from ..support.inputs import TURN, R
from ..support.messages import array, pose_stamped, quaternion, type_name
from ..support.optional import (
    geometry_msgs,
    is_cyclone,
    rcl_services,
    require_library,
    sensor_msgs,
    std_msgs,
)
from ..support.rotations import Z, about, assert_close


def subscribed_types(rig, topic):
    return [each.topic_type for each in rig.probe.node.get_subscriptions_info_by_topic(topic)]


@pytest.mark.parametrize('executor', ['auto', 'standard'])
def test_type_follows_each_new_publisher_and_leaves_nothing_behind(rig, executor):
    rig.start({'executor': executor}, '-r', 'vision/rotation_matrix:=/in')
    rig.wait(lambda: subscribed_types(rig, '/in') == ['std_msgs/msg/Float64MultiArray'])
    for message in (pose_stamped(R), sensor_msgs.Imu(orientation=quaternion(R)), array(R)):
        # One process cannot use two types on a topic, so each publisher has a context of its own.
        driver = rig.another_probe(type(message).__name__).node
        link = rig.link('vision', topic='/unused')
        link.publisher = driver.create_publisher(type(message), '/in', 10)
        rig.status('vision', type=type_name(message))
        rig.connect(link)
        rig.wait(lambda message=message: subscribed_types(rig, '/in') == [type_name(message)])
        assert_close(link.convert(message), [TURN])
        (value,) = rig.call(
            rcl_services.GetParameters, 'get_parameters', names=['vision.type']
        ).values
        assert value.string_value == type_name(message)
        driver.destroy_publisher(link.publisher)
    assert 'to miss no first message, set vision.type to sensor_msgs/msg/Imu' in rig.node.log
    assert rig.node.log.count("which cleared the stream's memory") == 2
    assert ('ERROR' in rig.node.log, rig.node.stop()) == (False, 0)


def test_field_that_fits_another_type_waits_for_its_publisher(rig):
    rig.start({'vision.field': 'pose', 'vision.topic': '/camera/pose', 'joint.topic': '/text'})
    rig.link('joint', std_msgs.String, topic='/text')
    link = rig.connected('vision', geometry_msgs.PoseStamped, topic='/camera/pose')
    assert_close(link.convert(pose_stamped(R)), [TURN])
    rig.wait_for_log('/text: joint.field: found no rotation in std_msgs/msg/String')
    rig.wait(lambda: not subscribed_types(rig, '/text'))


def test_stream_takes_the_fixed_type_of_another_on_its_topic(rig):
    rig.start(
        {'vision.topic': '/in', 'joint.topic': '/in', 'joint.type': 'geometry_msgs/Quaternion'}
    )
    link = rig.connected('vision', geometry_msgs.Quaternion, topic='/in')
    assert_close(link.convert(quaternion(R)), [TURN])


def test_remap_chain_is_followed_one_step_only(rig):
    rig.start({'vision.type': 'auto'}, '-r', 'vision/rotation_matrix:=/b', '-r', '/b:=/c')
    rig.link('other', sensor_msgs.Imu, topic='/c')
    link = rig.connected('vision', geometry_msgs.PoseStamped, topic='/b')
    assert_close(link.convert(pose_stamped(R)), [TURN])
    assert 'vision: listening on /b; publishing /vision/axis_angle, /vision/axis,' in rig.node.log


def test_middleware_that_cannot_change_a_type_gets_the_remedy(rig, monkeypatch):
    require_library('rmw_fastrtps_dynamic_cpp')
    if is_cyclone():
        pytest.skip('the test is for Fast DDS')
    monkeypatch.setenv('RMW_IMPLEMENTATION', 'rmw_fastrtps_dynamic_cpp')
    rig.start({'joint.type': 'auto'})
    rig.status('vision')
    rig.link('vision', geometry_msgs.PoseStamped)
    rig.wait(
        lambda: 'set vision.type to auto' in rig.node.log or 'reading geometry' in rig.node.log
    )
    assert 'cannot open' not in rig.node.log
    assert_close(
        rig.connected('joint', geometry_msgs.PoseStamped).angles(pose_stamped(about(Z, 1))), [1]
    )
