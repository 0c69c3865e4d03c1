"""The node gives all the joints of a URDF in one JointState, whatever measures them."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from rot_axis_angle.commands.isolation.node_process import node_process

from ..support.messages import array, header, pose_stamped, type_name
from ..support.optional import require, sensor_msgs
from ..support.robots import Arm, joint_xml, urdf
from ..support.rotations import assert_close

ARM = Arm()
TIMES = 100 + np.arange(150) / 100
ANGLES = ARM.angles(TIMES - 100)
OUTPUT = '/rot_axis_angle/joint_states'


def link_poses():
    poses = zip(ARM.links, ARM.link_poses(TIMES - 100), strict=True)
    return {f'/{link}/pose': list(map(pose_stamped, each, TIMES)) for link, each in poses}


def own_sensors():
    turns = zip(ARM.names, ARM.turns(TIMES - 100), strict=True)
    return {f'/{name}/rotation_matrix': list(map(array, each)) for name, each in turns}


def encoders():
    messages = [
        sensor_msgs.JointState(header=header(time), name=ARM.names[::-1], position=row[::-1])
        for time, row in zip(TIMES, ANGLES.tolist(), strict=True)
    ]
    return {'/joint_states': messages}


SENSORS = {
    'link poses': (link_poses, {'topic': '/{child}/pose', 'relative_to': '/{parent}/pose'}),
    'own sensors': (own_sensors, {'zero_rpy': [0, 0, 0]}),
    'encoders': (
        encoders,
        {'topic': '/joint_states', 'format': 'angle', 'field': 'position[name={joint}]'},
    ),
}


def start(rig, *ros_arguments, text=ARM.urdf, **defaults):
    defaults = {'from_urdf': True, 'in_joint_states': True, **defaults}
    parameters = {f'defaults.{name}': value for name, value in defaults.items()}
    parameters[f'qos_overrides.{OUTPUT}.publisher.durability'] = 'transient_local'
    rig.start({'robot_description': text, **parameters}, *ros_arguments)
    qos = require('rclpy.qos')
    latched = qos.QoSProfile(depth=1000, durability=qos.DurabilityPolicy.TRANSIENT_LOCAL)
    return rig.probe.listen(sensor_msgs.JointState, OUTPUT, latched)


@pytest.mark.parametrize('name', SENSORS)
def test_each_cycle_gives_one_message_with_the_true_angles(rig, name):
    make_messages, defaults = SENSORS[name]
    messages = make_messages()
    kind = type(next(iter(messages.values()))[0])
    heard = start(rig, type=type_name(kind()), reliability='reliable', **defaults)
    publishers = {topic: rig.probe.node.create_publisher(kind, topic, 100) for topic in messages}
    rig.wait(lambda: all(each.get_subscription_count() for each in publishers.values()))
    hidden = [f'{each}_parent' for each in ARM.names] if 'relative_to' in defaults else []
    for stream in (*ARM.names, *hidden):
        rig.status(stream, publishers='1')

    def has_cycle(number):
        return any(list(each.position) == pytest.approx(ANGLES[number]) for each in heard[-3:])

    for number in range(len(TIMES)):
        for topic, publisher in publishers.items():
            publisher.publish(messages[topic][number])
        rig.wait(lambda number=number: has_cycle(number))
    assert {tuple(each.name) for each in heard} == {tuple(ARM.names)}
    if name != 'own sensors':  # with no stamps, a hiccup of this machine passes for a new cycle
        assert_close([each.position for each in heard], ANGLES, 1e-9)
        assert [each.header for each in heard] == list(map(header, TIMES))
    assert 'WARN' not in rig.node.log


def test_incomplete_cycle_goes_out_when_the_sensors_fall_silent(rig):
    heard = start(rig, zero_rpy=[0, 0, 0])
    rig.connected('joint_2').convert(ARM.turns([0])[1, 0])
    rig.wait(lambda: heard)
    assert (heard[0].name, heard[0].header.stamp.sec > 0) == (['joint_2'], True)


@pytest.mark.parametrize(
    ('text', 'arguments', 'cause'),
    [
        ('<robot>', (), 'robot_description is not valid XML'),
        (urdf(joint_xml(kind='fixed')), ('-p', 'streams:=[elbow]'), 'does not turn'),
        (urdf(joint_xml()), ('-p', 'defaults.topic:=/{link}'), 'unknown placeholder {link}'),
        (urdf(joint_xml()), ('-r', '~/joint_states:=elbow/rotation_matrix'), 'a stream reads'),
    ],
    ids=['broken', 'fixed', 'placeholder', 'loop'],
)
def test_mistake_stops_the_start_with_its_cause(rig, text, arguments, cause):
    start(rig, *arguments, text=text)
    rig.wait(lambda: not rig.node.running)
    assert (rig.node.process.returncode, cause in rig.node.log) == (1, True), rig.node.log


def test_node_is_the_inverse_of_robot_state_publisher(rig):
    require('tf2_msgs')
    prefix = shutil.which('ros2') and subprocess.getoutput('ros2 pkg prefix robot_state_publisher')
    program = Path(prefix or '', 'lib/robot_state_publisher/robot_state_publisher')
    if not program.exists():
        pytest.skip('robot_state_publisher is not installed')
    parameters = {'robot_description': ARM.urdf, 'publish_frequency': 1000.0}
    rig.stack.enter_context(node_process(parameters, command=[str(program)]))
    heard = start(rig, parent_frame='{parent}', child_frame='{child}')
    publisher = rig.probe.node.create_publisher(sensor_msgs.JointState, '/joint_states', 100)
    first, *later = encoders()['/joint_states']
    stamps = iter(np.arange(90, 100, 0.01))

    def send_first():  # until robot_state_publisher and the node have found each other
        first.header = header(next(stamps))
        publisher.publish(first)

    timer = rig.repeat(send_first)
    rig.wait(lambda: heard)
    timer.cancel()
    for message in later:
        publisher.publish(message)
        rig.wait(lambda message=message: heard[-1].header.stamp == message.header.stamp)
    assert_close([each.position for each in heard[-len(later) :]], ANGLES[1:], 1e-9)
