import pytest

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.settings.offline import streams_from_node
from rot_axis_angle.settings.parameter_file import write_parameters

from ..support.parameter_files import EXPECTED, FILES, STACKS, write_files


def read(tmp_path, content, *remaps, warn=pytest.fail):
    return streams_from_node(write_files(tmp_path, [content]), remaps, warn)


@pytest.mark.parametrize('name', FILES)
def test_file_is_read_in_every_style(tmp_path, name):
    (stream,) = read(tmp_path, FILES[name], '__ns:=/robot', '__node:=converter')
    assert {key: getattr(stream.settings, key) for key in EXPECTED} == EXPECTED
    assert stream.topics == ('/robot/tool/rotation_matrix',)


@pytest.mark.parametrize('name', STACKS)
def test_files_and_rules_of_a_stack(tmp_path, name):
    files, rules, topic, hold_angle = STACKS[name]
    stream = streams_from_node(write_files(tmp_path, files), rules, pytest.fail)[-1]
    assert (stream.topics, stream.settings.hold_angle) == ((topic,), hold_angle)


def test_only_node_in_the_file_is_taken_with_its_namespace(tmp_path):
    text = '/arm/axes: {ros__parameters: {joint.unwrap: true}}\n/rviz: {ros__parameters: {a: 1}}'
    vision, joint = read(tmp_path, text, 'joint/rotation_matrix:=elbow')
    assert (vision.topics, vision.is_required) == (('/arm/vision/rotation_matrix',), False)
    assert (joint.topics, joint.is_required, joint.settings.unwrap) == (('/arm/elbow',), True, True)


def test_misspelt_name_is_reported(tmp_path):
    warnings = []
    read(tmp_path, '/**: {ros__parameters: {joint.sing: x}}', warn=warnings.append)
    assert 'did you mean joint.sign?' in warnings[0]


def test_written_text_stays_text(tmp_path):
    text = 'y: "#\\\n\x85ü😀 ' * 40
    write_parameters(tmp_path / 'p.yaml', {'joint.frame_id': text, 'joint.hold_angle': 1e-7})
    _, joint = streams_from_node([tmp_path / 'p.yaml'], [], pytest.fail)
    assert (joint.settings.frame_id, joint.settings.hold_angle) == (text, 1e-7)


OURS = '{ros__parameters: {streams: [s]}}'
BAD_FILES = {
    'empty': (lambda: '', 'not a ROS 2 parameter file'),
    'no node': (lambda: 'vision: {unwrap: true}', 'not a ROS 2 parameter file'),
    'unclosed': (lambda: 'a: [', 'not valid YAML'),
    'code page': (lambda: b'a: 1\nb: \xfc', 'line 2: .* save it as UTF-8'),
    'merge key': (
        lambda: f'a: &x {OURS}\nb:\n  <<: *x',
        'line 3: ROS 2 does not allow YAML aliases',
    ),
    'alias bomb': (
        lambda: (
            'a0: &a0 [x]\n' + ''.join(f'a{n + 1}: &a{n + 1} [{f"*a{n}," * 9}]\n' for n in range(9))
        ),
        'over the limit of 200000 names and values',
    ),
    'alias to itself': (lambda: 'a: &x [*x]', 'line 1: ROS 2 does not allow YAML aliases'),
    'deep aliases': (
        lambda: 'a0: &a0 x\n' + ''.join(f'a{n + 1}: &a{n + 1} [*a{n}]\n' for n in range(60)),
        'over the limit of 50 levels',
    ),
    'deep': (lambda: 'a: ' + '[' * 60 + ']' * 60, 'over the limit of 50 levels'),
    'brackets': (lambda: 'a: ' + '[' * 5000, 'nesting'),
    'huge': (lambda: 'a: 1\n' * 10**7, 'over the limit of 10 MB'),
    'many values': (lambda: 'a: 1\n' * 10**6, 'over the limit of 200000 names and values'),
    'other node': (
        lambda: '/*/b: {ros__parameters: {joint.unwrap: true}}',
        'no section for /rot_axis_angle',
    ),
    'two nodes': (lambda: f'a: {OURS}\nb: {OURS}', 'settings for /a, /b'),
}


@pytest.mark.parametrize('name', BAD_FILES)
def test_bad_file_gets_one_line(tmp_path, name):
    make, message = BAD_FILES[name]
    with pytest.raises(UserError, match=message) as error:
        read(tmp_path, make())
    assert '\n' not in str(error.value)


def test_plain_aliases_are_read_with_a_warning_that_the_node_cannot(tmp_path):
    (tmp_path / 'p.yaml').write_text(
        '/**:\n  ros__parameters:\n    streams: [a, b, c]\n'
        '    a: &common {joint_axis: &axis [0, 1, 0], max_step: &step 0.5}\n    b: *common\n'
        '    c: {reference_axis: *axis, hold_angle: *step}\n'
    )
    warnings = []
    _, b, c = (
        each.settings for each in streams_from_node([tmp_path / 'p.yaml'], [], warnings.append)
    )
    assert (b.joint_axis, b.max_step) == (c.reference_axis, c.hold_angle) == ((0, 1, 0), 0.5)
    assert len(warnings) == 1
    assert 'line 5: the node cannot read this file' in warnings[0]
