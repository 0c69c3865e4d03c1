"""A stream's own setting wins over a default, and a default over the URDF."""

import re

import pytest

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.settings.flat_parameters import read_settings
from rot_axis_angle.settings.offline import streams_from_node

from ..support.parameter_files import section, write_files
from ..support.robots import joint_xml, urdf

ELBOW = joint_xml(inside='<origin rpy="1 0 0"/><axis xyz="0 1 0"/><limit lower="1" upper="3"/>')
ROBOT = urdf(ELBOW, joint_xml('wheel', 'continuous', parent='base', child='tyre'))


def streams_of(parameters=(), robot=ROBOT, warn=pytest.fail, **defaults):
    given = {f'defaults.{name}': value for name, value in defaults.items()}
    _, streams = read_settings({'robot_description': robot, **given, **dict(parameters)}, warn=warn)
    return {stream.name: stream for stream in streams}


def test_each_layer_wins_over_the_one_below():
    own = {'wheel.zero_rpy': [0, 0, 3], 'wheel.unwrap': False, 'wheel.frame_id': '{stream}'}
    elbow, wheel = streams_of(
        own, from_urdf=True, zero_rpy=[0, 2, 0], frame_id='{stream} {joint} {parent} {child}'
    ).values()
    assert (elbow.joint_axis, elbow.zero_rpy, elbow.center_angle) == ((0, 1, 0), (0, 2, 0), 2)
    assert (wheel.joint_axis, wheel.zero_rpy, wheel.unwrap) == ((1, 0, 0), (0, 0, 3), False)
    assert (elbow.frame_id, wheel.frame_id) == ('elbow elbow upper lower', '{stream}')


def test_value_with_no_meaning_is_dropped_for_that_stream():
    defaults = {'max_gap': 2, 'require_homing': True, 'max_off_axis': 0.2, 'from_urdf': True}
    elbow, wheel = streams_of(**defaults).values()
    assert (elbow.max_gap, elbow.require_homing) == (0, False)
    assert (wheel.max_gap, wheel.require_homing) == (2, True)
    elbow, _ = streams_of({'elbow.sign': 'steady_axis'}, **defaults).values()
    assert (elbow.joint_axis, elbow.max_off_axis) == (None, float('inf'))


def test_own_setting_may_rely_on_an_inherited_one():
    assert streams_of({'wheel.max_gap': 1}, from_urdf=True)['wheel'].max_gap == 1


def test_default_that_applies_nowhere_or_is_misspelt_gets_a_warning():
    warnings = []
    streams_of({'default.unwrap': True}, warn=warnings.append, max_gap=1, unwarp=True)
    assert [each.count('did you mean defaults.unwrap?') for each in warnings] == [1, 1, 0]
    assert warnings[2].startswith('defaults.max_gap applies to no stream: joint.max_gap must be 0')


def test_listed_streams_choose_their_joints_or_none():
    own = {'streams': ['a', 'camera'], 'a.joint_name': 'wheel', 'camera.from_urdf': False}
    a, camera = streams_of(own, from_urdf=True, topic='/{child}', body_frame='{stream}').values()
    assert (a.topic, a.unwrap, camera.topic, camera.body_frame) == ('/tyre', True, '', 'camera')


def test_stream_that_is_called_defaults_keeps_its_meaning():
    streams = streams_of({'streams': ['defaults', 'b']}, unwrap=True, frame_id='{x}')
    assert [(each.unwrap, each.frame_id) for each in streams.values()] == [
        (True, '{x}'),
        (False, ''),
    ]


@pytest.mark.parametrize('robot', [5, 'no URDF', ['a']])
def test_description_is_read_only_for_from_urdf(robot):
    assert list(streams_of({'robot_description_semantic': ''}, robot)) == ['vision', 'joint']


def test_any_name_gives_a_valid_stream_and_stays_text():
    names = ['a-b', 'a_b', '1', 'defaults', 'ü', '{parent}', '=1+1', 'y']
    robot = urdf(*(joint_xml(name) for name in names))
    streams = streams_of(robot=robot, from_urdf=True, field='position[name={joint}]')
    assert list(streams) == ['a_b_2', 'a_b', 'joint_1', 'defaults_2', '_', '_parent_', '_1_1', 'y']
    assert [each.joint_name or each.name for each in streams.values()] == names
    assert [each.field for each in streams.values()] == [f'position[name={n}]' for n in names]


@pytest.mark.parametrize(
    ('robot', 'parameters', 'cause'),
    [
        ('', {}, "robot_description is not set; give it the URDF's text"),
        (urdf(), {}, 'has 0 revolute or continuous joints'),
        (ROBOT, {'streams': ['knee']}, "knee.from_urdf: robot_description has no joint 'knee'"),
        (ROBOT, {'defaults.topic': '/{link}'}, 'defaults.topic has the unknown placeholder {link}'),
        (ROBOT, {'defaults.max_gap': -1}, 'defaults.max_gap must be'),
        (ROBOT, {'elbow.max_gap': 1}, 'elbow.max_gap must be 0 without unwrap'),
        (ROBOT, {'defaults.restamp': True, 'defaults.stamp_field': 't'}, 'both set the stamp'),
        (urdf(joint_xml(child='a b')), {'defaults.topic': '/{child}'}, 'for the stream elbow,'),
        (urdf(joint_xml('a],b[c')), {'defaults.field': 'p[n={joint}]'}, 'cannot hold the name'),
        (urdf(joint_xml('a.b')), {'defaults.field': '{joint}.pose'}, 'cannot hold the name'),
    ],
)
def test_mistake_is_refused_with_its_cause(robot, parameters, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        streams_of(parameters, robot, from_urdf=True)


def test_placeholder_of_a_link_needs_from_urdf():
    with pytest.raises(UserError, match=r'set defaults\.from_urdf'):
        streams_of(topic='/{child}')


@pytest.mark.parametrize('value', ['{child}', '{child}/pose', '{stream}_{child}'])
def test_bare_placeholder_is_refused_as_in_ros(tmp_path, value):
    text = f'/**:\n  ros__parameters:\n    defaults:\n      frame_id: {value}\n'
    with pytest.raises(UserError, match='line 4: ROS 2 needs quotes around a value that starts'):
        streams_from_node(write_files(tmp_path, [text]), [], pytest.fail)


def test_description_does_not_make_a_section_ours(tmp_path):
    text = section('/robot_state_publisher', 'robot_description: x')
    text += section('/arm/axes', 'defaults.unwrap: true, robot_description: x')
    vision, _ = streams_from_node(write_files(tmp_path, [text]), [], pytest.fail)
    assert (vision.topics, vision.settings.unwrap) == (('/arm/vision/rotation_matrix',), True)


@pytest.mark.parametrize('default', [{'base_axis': [1, 0, 0]}, {'max_angle': 4.7}])
def test_default_never_drops_the_axis_of_the_urdf(default):
    wheel = streams_of(warn=print, from_urdf=True, **default)['wheel']
    assert (wheel.joint_axis, wheel.base_axis, wheel.is_free_body) == ((1, 0, 0), None, False)
    with pytest.raises(UserError, match='nearly parallel'):
        streams_of({'wheel.base_axis': [1, 0, 0]}, from_urdf=True)


def test_tared_joint_is_unwrapped_in_place_of_centred():
    elbow = streams_of(from_urdf=True, zero_on_first=True)['elbow']
    assert (elbow.center_angle, elbow.unwrap, elbow.zero_rpy) == (0, True, (0, 0, 0))


def test_default_for_another_kind_of_input_is_dropped():
    frames, pose = {'parent_frame': 'a', 'child_frame': 'b'}, {'topic': '/p', 'type': 'a/Pose'}
    for own, defaults in ((frames, pose), (pose, frames)):
        vision, joint = streams_of({f'joint.{k}': v for k, v in own.items()}, **defaults).values()
        assert {vision.input_topics[0], joint.input_topics[0]} == {'/p', '/tf'}
        assert vision.reads_tf != joint.reads_tf


def test_default_parent_is_dropped_for_that_parent():
    assert [each.relative_to for each in streams_of(relative_to='joint').values()] == ['joint', '']


def test_default_joint_name_also_applies_to_a_renamed_stream():
    streams = streams_of(robot=urdf(joint_xml('a-b')), from_urdf=True, joint_name='r1/{joint}')
    assert streams['a_b'].joint_name == 'r1/a-b'


def test_defaults_of_another_node_do_not_make_its_section_ours(tmp_path):
    text = section('/arm/axes', 'joint.unwrap: true') + section('/planner', 'defaults.tolerance: 1')
    assert streams_from_node(write_files(tmp_path, [text]), [], pytest.fail)[1].settings.unwrap
