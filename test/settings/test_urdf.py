"""URDFs are read as people save them, and a bad one is refused with its cause."""

import re

import pytest

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.settings.urdf import MAX_URDF_BYTES, Joint, Urdf

from ..support.robots import joint_xml, urdf

INSIDE = '<origin xyz="1 2 3" rpy=" .5\n\t+1. -1e-1 "/><axis xyz="0 0 -2"/><limit upper="2"/>'
ELBOW = joint_xml(inside=INSIDE)
GOOD = urdf(ELBOW)
DECLARATION = '<?xml version="1.0" encoding="utf-8"?>'
NESTED_JOINTS = (
    '<transmission><joint name="elbow"><axis xyz="0 1 0"/></joint></transmission>'
    '<ros2_control><joint name="other" type="revolute"/></ros2_control>'
)
AS_SAVED = {
    'windows': f'{DECLARATION}\r\n{GOOD}\r\n'.encode('utf-8-sig'),
    'utf16': f'{DECLARATION}{GOOD}'.encode('utf-16'),
    'latin1': f'{DECLARATION}<!-- 90° -->{GOOD}'.encode('latin-1'),
    'late declaration': f'\n<!-- licence -->\n{DECLARATION}{GOOD}\0'.encode(),
    'dashes in a comment': urdf(f'<!-- ---- {joint_xml("old")} ${{x}} --->', ELBOW).encode(),
    'gazebo': urdf(ELBOW, '<gazebo><sensor:camera a="b&c"/>$(find x)</gazebo>').encode(),
    'after xacro': GOOD.replace('<robot', '<robot xmlns="a" xmlns:xacro="b"').encode(),
    'nested joints': urdf(NESTED_JOINTS, ELBOW, NESTED_JOINTS).encode(),
    'others': urdf(joint_xml('a', 'fixed', '<axis xyz="0 0 0"/>'), ELBOW).encode(),
    'deep': urdf('<a>' * 5000, '</a>' * 5000, ELBOW).encode(),
}
ENTITIES = ''.join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(20))
BAD = {
    GOOD[:-20]: 'is not valid XML: unclosed token: line 2',
    'urdf/arm.urdf': "holds no XML; give the URDF's text",
    '<sdf/>': 'starts with <sdf> in place of <robot>',
    urdf('<xacro:include filename="a"/>', ELBOW): 'is still xacro',
    urdf(joint_xml(inside='<origin rpy="0 0 ${pi/2}"/>')): 'is still xacro',
    urdf(joint_xml('$(arg side)_elbow')): 'is still xacro',
    urdf(joint_xml('wrist')): "has no joint 'elbow'; those that turn are 'wrist'",
    urdf(joint_xml(kind='prismatic')): "has 'elbow' as a 'prismatic' joint, which does not turn",
    urdf(ELBOW, ELBOW): "has two joints named 'elbow'",
    urdf('<joint type="fixed"/>'): 'has no <joint name=...> for one of its joints',
    urdf(joint_xml(child='')): "has no <child link=...> for the joint 'elbow'",
    urdf(joint_xml(inside='<axis xyz="0 0 0"/>')): 'an axis of zero',
    urdf(joint_xml(inside='<axis xyz="0, 0, 1"/>')): 'needs 3 numbers in <axis xyz=...> of the',
    urdf(joint_xml(inside='<limit lower="nan"/>')): 'needs a number in <limit lower=...>',
    f'<!DOCTYPE r [{ENTITIES}]>{GOOD.replace("elbow", "&e20;")}': "those that turn are '&e20;'",
}


@pytest.mark.parametrize('name', AS_SAVED)
def test_file_is_read_as_it_was_saved(tmp_path, name):
    (tmp_path / 'arm.urdf').write_bytes(AS_SAVED[name])
    robot = Urdf.from_file(tmp_path / 'arm.urdf')
    assert robot.turning_joints() == ['elbow']
    assert robot.joint('elbow') == Joint(
        'elbow', 'upper', 'lower', (0, 0, -2), (0.5, 1, -0.1), (0, 2)
    )


@pytest.mark.parametrize(('text', 'cause'), BAD.items(), ids=BAD.values())
def test_bad_text_is_refused_with_its_cause(text, cause):
    with pytest.raises(UserError, match=f'^the text .*{re.escape(cause)}'):
        Urdf(text, 'the text').joint('elbow')


def test_file_that_is_missing_or_too_large_is_refused(tmp_path):
    with pytest.raises(UserError, match='cannot read the URDF'):
        Urdf.from_file(tmp_path / 'arm.urdf')
    (tmp_path / 'arm.urdf').write_text(GOOD + 'ü' * (MAX_URDF_BYTES // 2), encoding='utf-8')
    with pytest.raises(UserError, match='is over the limit of 10 MB'):
        Urdf.from_file(tmp_path / 'arm.urdf')


@pytest.mark.parametrize(
    ('kind', 'limit', 'expected'),
    [
        ('revolute', '<limit lower="1" upper="7"/>', {'center_angle': 4}),
        ('revolute', '<limit lower="-3.15" upper="3.15"/>', {'unwrap': True}),
        ('revolute', '', {'unwrap': True}),
        ('continuous', '<limit lower="0" upper="1"/>', {'unwrap': True}),
    ],
)
def test_range_gives_the_center_or_unwrap_and_the_rest_has_its_defaults(kind, limit, expected):
    joint = Urdf(urdf(joint_xml(kind=kind, inside=limit)), '').joint('elbow')
    assert joint.settings() == {'joint_axis': (1, 0, 0), 'zero_rpy': (0, 0, 0), **expected}
