"""Each test runs while its launch file does, and goes on after `yield` when that has stopped."""

from importlib.util import find_spec

import pytest

from ..support.inputs import TURN, R, T
from ..support.messages import pose_stamped
from ..support.optional import geometry_msgs, require, std_msgs
from ..support.rotations import Z, about, assert_close, count_flips

# `launch` would be found anyway, since it is also the name of a folder here.
if find_spec('launch_pytest'):
    import launch_pytest
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription, RegisterEventHandler
    from launch.event_handlers import OnProcessExit
    from launch.launch_description_sources import AnyLaunchDescriptionSource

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
def describe(launch_folder, exit_codes, domain):
    def description(file, **arguments):
        source = AnyLaunchDescriptionSource(str(launch_folder / file))
        return LaunchDescription(
            [
                RegisterEventHandler(
                    OnProcessExit(on_exit=lambda event, _: exit_codes.append(event.returncode))
                ),
                IncludeLaunchDescription(source, launch_arguments=arguments.items()),
                launch_pytest.actions.ReadyToTest(),
            ]
        )

    return description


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
    )


@launch_test(fixture=remapped)
def test_every_kind_of_argument(rig, exit_codes):
    link = rig.link('vision', outputs=['axis'], topic='/camera/marker', prefix='/robot')
    link.heard['axis_angle'] = rig.probe.listen(std_msgs.Float64MultiArray, '/robot/marker_turn')
    rig.connect(link)
    assert_close(link.angles(*about(Z, [3, 4])), [3, 4])
    rig.wait(lambda: link.heard['axis'])
    header = link.heard['axis'][0].header
    assert (header.frame_id, header.stamp.sec) == ('camera', 0)
    assert ('axes', '/robot') in rig.probe.node.get_node_names_and_namespaces()
    yield
    assert exit_codes == [0]


@launch_fixture
def demo(describe):
    return describe('demo.launch.py')


@launch_test(fixture=demo)
def test_demo(rig, exit_codes):
    heard = [
        rig.probe.listen(std_msgs.Float64MultiArray, f'/demo/{stream}/axis_angle')
        for stream in ('vision', 'joint')
    ]
    rig.wait(lambda: all(len(turns) > 200 for turns in heard))
    assert [count_flips([turn.data[:3] for turn in turns]) for turns in heard] == [0, 0]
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
        rig.probe.node.create_timer(0.05, lambda link=link, message=message: link.send(message))
        rig.wait(lambda link=link: link.heard['axis_angle'])
        assert_close(link.heard['axis_angle'][0].data, TURN)
    yield
    assert exit_codes == [0, 0]
