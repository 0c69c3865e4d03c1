"""Each test runs while its launch file does, and goes on after `yield` when that has stopped."""

import os
import signal
from importlib.util import find_spec

import pytest

from ..support.inputs import TURN, R, T
from ..support.markdown import code_blocks, recipe
from ..support.messages import pose_stamped, quaternion
from ..support.optional import geometry_msgs, require, sensor_msgs, std_msgs
from ..support.robots import Arm
from ..support.rotations import X, Z, about, assert_close, count_flips
from ..support.valve import Controller, Valve, is_saved_at_rest

# `launch` would be found anyway, since it is also the name of a folder here.
if find_spec('launch_pytest'):
    import launch_pytest
    from launch import LaunchDescription
    from launch.actions import (
        DeclareLaunchArgument,
        GroupAction,
        IncludeLaunchDescription,
        OpaqueFunction,
        RegisterEventHandler,
    )
    from launch.event_handlers import OnProcessExit, OnProcessStart
    from launch.launch_description_sources import AnyLaunchDescriptionSource
    from launch_ros.actions import PushRosNamespace

    launch_fixture, launch_test = launch_pytest.fixture, pytest.mark.launch
else:
    launch_fixture = pytest.fixture

    def launch_test(fixture):
        """Without its plug-in, pytest refuses a test that yields. Collect a skip in its place."""
        return lambda test: lambda: require('launch_pytest')


@pytest.fixture
def exit_codes():
    return []


@pytest.fixture
def include(launch_folder):
    def action(file, **arguments):
        source = AnyLaunchDescriptionSource(str(launch_folder / file))
        return IncludeLaunchDescription(source, launch_arguments=arguments.items())

    return action


@pytest.fixture
def parent(exit_codes, domain):
    def description(*actions):
        record = OnProcessExit(on_exit=lambda event, _: exit_codes.append(event.returncode))
        ready = launch_pytest.actions.ReadyToTest()
        return LaunchDescription([RegisterEventHandler(record), *actions, ready])

    return description


@pytest.fixture
def describe(parent, include):
    return lambda file, **arguments: parent(include(file, **arguments))


@launch_fixture
def defaults(describe):
    return describe('rot_axis_angle.launch.py')


@launch_test(fixture=defaults)
def test_defaults(rig, exit_codes):
    assert_close(rig.connected('joint').angles(*about(Z, [1, -1])), [1, -1])
    yield
    assert exit_codes == [0]


@launch_fixture
def remapped(describe, launch_folder):
    return describe(
        'rot_axis_angle.launch.py',
        namespace='robot',
        name='axes',
        params_file=str(launch_folder.parent / 'config' / 'example.yaml'),
        use_sim_time='true',
        vision_rotation_matrix='/camera/marker',
        vision_axis_angle='marker_turn',
        **{'vision.reference_axis': '0 0 -1', 'vision.center_angle': '-3'},
    )


@launch_test(fixture=remapped)
def test_every_kind_of_argument(rig, exit_codes):
    link = rig.link('vision', outputs=['axis'], topic='/camera/marker', prefix='/robot')
    link.heard['axis_angle'] = rig.probe.listen(std_msgs.Float64MultiArray, '/robot/marker_turn')
    rig.connect(link)
    assert_close(link.angles(*about(Z, [3, 4])), [-3, -4])
    rig.wait(lambda: link.heard['axis'])
    header = link.heard['axis'][0].header
    assert (header.frame_id, header.stamp.sec) == ('camera', 0)
    assert ('axes', '/robot') in rig.probe.node.get_node_names_and_namespaces()
    yield
    assert exit_codes == [0]


@launch_fixture
def euler_from_six_numbers(describe):
    settings = {'joint.format': 'two_rows', 'joint.euler_order': 'sxyz', 'joint.unwrap': 'true'}
    return describe('rot_axis_angle.launch.py', joint_euler='/attitude', **settings)


@launch_test(fixture=euler_from_six_numbers)
def test_six_numbers_give_euler_angles_on_a_remapped_topic(rig, exit_codes):
    link = rig.link('joint')
    link.heard['euler'] = rig.probe.listen(geometry_msgs.Vector3Stamped, '/attitude')
    rig.connect(link)
    assert_close(link.angles(*about(Z, [2, 4])[:, :2]), [2, 4])
    rig.wait(lambda: len(link.heard['euler']) == 2)
    assert_close([each.vector.z for each in link.heard['euler']], [2, 4])
    assert 'gimbal lock' in rig.status('joint')
    yield
    assert exit_codes == [0]


@launch_fixture(params=['[joint]', 'joint, imu', "['imu', 'joint']"])
def chosen_streams(request, describe):
    settings = {'joint.joint_axis': '0 0 -1', 'imu.unwrap': 'true'}
    return describe('rot_axis_angle.launch.py', streams=request.param, **settings)


@launch_test(fixture=chosen_streams)
def test_streams_argument_leaves_out_the_other_default(rig, exit_codes):
    assert_close(rig.connected('joint').angles(about(Z, 1)), [-1])
    assert rig.probe.status('vision') == {}
    assert not rig.probe.status('imu') or 'uncertain turns' in rig.probe.status('imu')
    yield
    assert exit_codes == [0]


@launch_fixture
def demo(describe):
    return describe('demo.launch.py')


@launch_test(fixture=demo)
def test_demo(rig, exit_codes):
    heard = [
        rig.probe.listen(std_msgs.Float64MultiArray, f'/demo/{stream}/axis_angle')
        for stream in ('vision', 'joint', 'wheel')
    ]
    rig.wait(lambda: all(len(turns) > 200 for turns in heard))
    assert [count_flips([turn.data[:3] for turn in turns]) for turns in heard] == [0, 0, 0]
    yield
    assert exit_codes == [0, 0]


@launch_fixture
def two_arms(describe):
    return describe('two_arms.launch.xml')


@launch_test(fixture=two_arms)
def test_two_namespaced_instances(rig, exit_codes):
    left = rig.link('tool', geometry_msgs.PoseStamped, topic='/left/flange_pose', prefix='/left')
    right = rig.link('tool', topic='/right/o_t_ee', prefix='/right')
    right.heard['axis_angle'] = rig.probe.listen(std_msgs.Float64MultiArray, '/right/tool_rotation')
    for link, message in ((left, pose_stamped(R)), (right, T.T)):
        rig.repeat(link.send, message)
        rig.wait(lambda link=link: link.heard['axis_angle'])
        assert_close(link.heard['axis_angle'][0].data, TURN)
    yield
    assert exit_codes == [0, 0]


@pytest.fixture
def parents_arguments():
    return {}


@launch_fixture
def included(parent, include, parents_arguments, tmp_path):
    (tmp_path / 'p.yaml').write_text(
        '/robot/rot_axis_angle:\n  ros__parameters:\n    streams: [tool]\n'
        '    tool: {topic: /$(var arm)/pose, unwrap: false}\n'
    )
    ours = include(
        'rot_axis_angle.launch.py', params_file=str(tmp_path / 'p.yaml'), **{'tool.unwrap': 'true'}
    )
    record = OpaqueFunction(
        function=lambda context: parents_arguments.update(context.launch_configurations)
    )
    return parent(
        DeclareLaunchArgument('namespace', default_value='robot'),
        DeclareLaunchArgument('arm', default_value='left'),
        DeclareLaunchArgument('camera.format', default_value='RGB8'),
        GroupAction(
            [
                PushRosNamespace('robot'),
                ours,
                DeclareLaunchArgument('use_sim_time', default_value='false'),
                record,
            ]
        ),
    )


@launch_test(fixture=included)
def test_include_leaves_its_parent_alone(rig, exit_codes, parents_arguments):
    link = rig.connected('tool', geometry_msgs.PoseStamped, topic='/left/pose', prefix='/robot')
    assert_close(link.angles(*map(pose_stamped, about(Z, [3, 4]))), [3, 4])
    assert parents_arguments['use_sim_time'] == 'false'
    passed = {'params_file', 'tool.unwrap'}  # launch itself leaves these set
    del parents_arguments['camera.format']
    assert parents_arguments.keys() - passed == {
        'namespace',
        'arm',
        'ros_namespace',
        'use_sim_time',
    }
    yield
    assert exit_codes == [0]


@launch_fixture(params=['python', 'xml'])
def documented(request, parent, include, tmp_path):
    """The manual's example, twice, in a parent whose arguments would clash with an include."""
    (code,) = (each for each in code_blocks(request.param) if 'axis_angle_node' in each)
    path = tmp_path / f'stack.launch.{"py" if request.param == "python" else "xml"}'
    path.write_text(code)
    clashing = {'name': 'stack', 'namespace': 'x', 'params_file': '/none', 'use_sim_time': 'maybe'}
    return parent(
        *(DeclareLaunchArgument(name, default_value=value) for name, value in clashing.items()),
        *(GroupAction([PushRosNamespace(side), include(path)]) for side in ('left', 'right')),
    )


@launch_test(fixture=documented)
def test_documented_way_into_a_stack_cannot_clash(rig, exit_codes):
    for side in ('/left', '/right'):
        link = rig.link('heading', sensor_msgs.Imu, topic=f'{side}/imu/data', prefix=side)
        message = sensor_msgs.Imu(orientation=quaternion(about(Z, -1)))
        rig.repeat(link.send, message)
        rig.wait(lambda link=link: link.heard['axis_angle'])
        assert_close(link.heard['axis_angle'][0].data, [*Z, -1])
        node = 'rot_axis_angle', side
        rig.wait(lambda node=node: node in rig.probe.node.get_node_names_and_namespaces())
    yield
    assert exit_codes == [0, 0]


def publish_poses(rig, poses):
    """Keep publishing a pose on each topic, with one stamp for all."""
    publishers = {
        topic: rig.probe.node.create_publisher(geometry_msgs.PoseStamped, topic, 10)
        for topic in poses
    }
    stamps = iter(range(2000, 100_000))

    def publish():
        seconds = next(stamps) / 20
        for topic, publisher in publishers.items():
            publisher.publish(pose_stamped(poses[topic], seconds))

    rig.repeat(publish)


@launch_fixture
def whole_arm(describe):
    return describe('whole_arm.launch.py')


@launch_test(fixture=whole_arm)
def test_whole_arm_gives_joint_states(rig, exit_codes):
    heard = rig.probe.listen(sensor_msgs.JointState, '/joint_states')
    upper_arm = about(Z, 3.5)
    forearm = upper_arm @ about(X, 1.5707963) @ about(Z, -1)
    links = {'upper_arm': upper_arm, 'forearm': forearm, 'hand': forearm @ about(X, 2)}
    publish_poses(rig, {f'/mocap/{link}/pose': pose for link, pose in links.items()})
    rig.wait(lambda: heard and heard[-1].name == ['shoulder', 'elbow', 'wrist'])
    assert_close(heard[-1].position, [3.5, -1, 2], 1e-9)
    yield
    assert exit_codes == [0]


@launch_fixture
def dotted_arguments(describe, tmp_path):
    (tmp_path / 'p.yaml').write_text(recipe('A whole robot'))
    arguments = {
        'node.robot_description': Arm(2).urdf,
        'node.remap.joint_states': '/arm_states',
        'defaults.frame_id': '{parent}',
        'joint_1.relative_to': '/base',
        'joint_2.remap.angle': '/wrist',
        'camera.format': 'RGB8',
    }
    return describe('rot_axis_angle.launch.py', params_file=str(tmp_path / 'p.yaml'), **arguments)


@launch_test(fixture=dotted_arguments)
def test_streams_of_a_urdf_take_dotted_arguments(rig, exit_codes):
    states, wrist = (rig.probe.listen(sensor_msgs.JointState, t) for t in ('/arm_states', '/wrist'))
    topics = '/base', '/mocap/link_1/pose', '/mocap/link_2/pose'
    publish_poses(
        rig, {t: poses[0] for t, poses in zip(topics, Arm(2).link_poses([0.1]), strict=True)}
    )
    rig.wait(lambda: wrist and states and len(states[-1].name) == 2)
    assert_close(states[-1].position, Arm(2).angles([0.1])[0], 1e-9)
    assert (wrist[0].name, wrist[0].header.frame_id) == (['joint_2'], 'link_1')
    yield
    assert exit_codes == [0]


@pytest.fixture
def process_ids():
    return []


@launch_fixture
def respawning(parent, include, process_ids, tmp_path):
    (tmp_path / 'p.yaml').write_text(recipe('A valve of several turns under control'))
    arguments = {'node.respawn': 'true', 'node.turns_file': str(tmp_path / 'turns.json')}
    return parent(
        RegisterEventHandler(OnProcessStart(on_start=lambda e, _: process_ids.append(e.pid))),
        include('rot_axis_angle.launch.py', params_file=str(tmp_path / 'p.yaml'), **arguments),
    )


@launch_test(fixture=respawning)
def test_valve_stays_on_its_target_through_a_respawn(rig, exit_codes, process_ids, tmp_path):
    valve = Valve(rig)
    controller = Controller(rig, valve, '/valve/angle')
    homing = rig.repeat(rig.homing_publisher().publish, sensor_msgs.JointState(name=['valve']))
    rig.wait(lambda: controller.count)
    homing.cancel()
    controller.target = 18.84
    turns_file = tmp_path / 'turns.json'
    rig.wait(lambda: abs(valve.angle - 18.84) < 0.01 and is_saved_at_rest(turns_file, valve))
    os.kill(process_ids[0], signal.SIGKILL)
    rig.wait(lambda: len(process_ids) == 2)
    count = controller.count
    rig.wait(lambda: controller.count > count + 100)
    assert abs(valve.angle - 18.84) < 0.02
    yield
    assert exit_codes == [-signal.SIGKILL, 0]
