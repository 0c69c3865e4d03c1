import pytest

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.settings.offline import streams_from_node, streams_from_topics

from ..support.parameter_files import EXPECTED, FILES


def read(tmp_path, content, *remaps, warn=pytest.fail):
    path = tmp_path / 'params.yaml'
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return streams_from_node(path, remaps, warn)


@pytest.mark.parametrize('name', FILES)
def test_file_is_read_in_every_style(tmp_path, name):
    (source,) = read(tmp_path, FILES[name], '__ns:=/robot', '__node:=converter')
    assert {key: getattr(source.settings, key) for key in EXPECTED} == EXPECTED
    assert source.topic == '/robot/tool/rotation_matrix'


def test_only_node_in_the_file_is_taken_with_its_namespace(tmp_path):
    text = '/arm/axes: {ros__parameters: {joint.unwrap: true}}\n/rviz: {ros__parameters: {a: 1}}'
    vision, joint = read(tmp_path, text, 'joint/rotation_matrix:=elbow')
    assert (vision.topic, vision.required) == ('/arm/vision/rotation_matrix', False)
    assert (joint.topic, joint.required, joint.settings.unwrap) == ('/arm/elbow', True, True)


def test_misspelt_names_and_rules_are_reported(tmp_path):
    warnings = []
    read(tmp_path, '/**: {ros__parameters: {joint.sing: x}}', 'a:=b', warn=warnings.append)
    assert 'did you mean joint.sign?' in warnings[0]
    assert 'ignoring the remapping of /a' in warnings[1]


@pytest.mark.parametrize(
    ('content', 'message'),
    [
        ('', 'no ROS 2 parameter file'),
        ('vision: {unwrap: true}', 'no ROS 2 parameter file'),
        ('a: [', 'not valid YAML'),
        (b'a: \xfc\xfc', 'not valid YAML'),
        ('a: &x {b: *x}', 'alias'),
        ('/*/b: {ros__parameters: {joint.unwrap: true}}', 'no section for /rot_axis_angle'),
        ('a: &p {ros__parameters: {streams: [s]}}\nb: *p', 'settings for /a, /b'),
    ],
)
def test_bad_file_gets_one_line(tmp_path, content, message):
    with pytest.raises(UserError, match=message) as error:
        read(tmp_path, content)
    assert '\n' not in str(error.value)


def test_topics_get_distinct_stream_names():
    sources = streams_from_topics(['a/b', '/a_b', '/a/b', '/vision/rotation_matrix', '/3d'])
    assert [each.settings.name for each in sources] == ['a_b', 'a_b_2', 'vision', 'topic_3d']
