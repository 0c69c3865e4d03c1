"""Which of a launch file's arguments are ours, and what is said of those that only seem to be."""

import pytest

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.settings.launch_arguments import LaunchArguments

from ..support.robots import joint_xml, urdf

TOPICS = 'rotation_matrix', 'angle'
FROM_URDF = {'defaults.from_urdf': 'true', 'node.robot_description': urdf(joint_xml('elbow'))}


@pytest.mark.parametrize('streams', [{'streams': '[elbow]'}, FROM_URDF])
def test_every_stream_has_dotted_arguments_and_the_old_form_gets_a_warning(streams):
    given = {
        **streams,
        'elbow.remap.rotation_matrix': '/x',
        'elbow.max_step': '1',
        'node.remap.home': '/home',
        'elbow_angle': 'joint_states',
        'elbo.remap.angle': '/y',
        'camera.format': 'RGB8',
        'camera.remap.image': '/image',
        'node.turn_file': 'x',
        'node.respawn': 'true',
        'start_angle': '1',
        'global_params': [('a', 1)],
    }
    arguments = LaunchArguments(given, None)
    assert arguments.parameters()['elbow.max_step'] == 1
    assert 'camera.format' not in arguments.parameters()
    assert dict(arguments.remappings(TOPICS, ['home'])) == {
        'elbow/rotation_matrix': '/x',
        '~/home': '/home',
    }
    assert list(arguments.ignored(TOPICS)) == [
        'ignoring the argument elbow_angle; write elbow.remap.angle',
        'ignoring the argument elbo.remap.angle, since there is no stream elbo',
        'ignoring the unknown argument node.turn_file',
    ]


@pytest.mark.parametrize('name', ['joint.remap.angel', 'node.remap.angle'])
def test_remapping_of_no_topic_is_refused(name):
    with pytest.raises(UserError, match='names no topic; the last part must be one of'):
        list(LaunchArguments({name: '/x'}, None).remappings(TOPICS, ['home']))
