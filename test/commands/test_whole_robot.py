"""The bag commands give all the joints of a URDF, equal to the true ones."""

import numpy as np
import pytest

from ..support.bags import Recording, public_bag, read_csv, read_messages
from ..support.markdown import recipe
from ..support.optional import require
from ..support.parameter_files import section, write_files
from ..support.robots import Arm, joint_xml, urdf
from ..support.rotations import assert_close

ARM = Arm()
TIMES = np.arange(200) / 100
OUTPUT = '/rot_axis_angle/joint_states'
FROM_TF = 'from_urdf: true, in_joint_states: true, parent_frame: "{parent}", child_frame: "{child}"'
ENCODERS = (
    'from_urdf: true, in_joint_states: true, topic: /joint_states, format: angle, '
    'field: "position[name={joint}]", velocity: true'
)


@pytest.fixture
def flags(tmp_path):
    """Returns the flags for a file that holds these defaults."""

    def write(defaults, more=''):
        text = section('/**', f'defaults: {{{defaults}}}, {more}')
        return '--params-file', *write_files(tmp_path, [text])

    return write


def with_description(recording, text=ARM.urdf, topic='/robot_description'):
    require('rosbags')
    message = recording.new('std_msgs/msg/String', data=text)
    return recording.add(topic, message, time_ns=recording.records[-1][2])


def encoder_bag(path, names=ARM.names, text=ARM.urdf, topic='/robot_description'):
    positions = dict(zip(names, ARM.angles(TIMES).T, strict=False))
    return with_description(Recording().joints(positions, TIMES), text, topic).write(path)


def test_public_rover_gives_its_own_joint_states_from_tf_alone(command, flags, tmp_path):
    bag = public_bag('rover_with_arm.mcap')
    code, out, error = command('convert', bag, *flags(FROM_TF), '-o', tmp_path / 'out.mcap')
    assert (code, error, out.count('395 converted')) == (0, '', 14)

    def by_stamp(messages):
        return {
            (m.header.stamp.sec, m.header.stamp.nanosec): dict(zip(m.name, m.position, strict=True))
            for m in messages
        }

    truth = by_stamp(read_messages(bag, '/joint_states'))
    ours = read_messages(tmp_path / 'out.mcap', OUTPUT)
    assert len(ours) == 395
    for stamp, positions in by_stamp(ours).items():
        assert len(positions) == 14
        assert positions == pytest.approx(truth[stamp], abs=1e-9)


def test_recipe_gives_the_joints_from_the_poses_of_the_links(command, tmp_path):
    (tmp_path / 'p.yaml').write_text(recipe('A whole robot'))
    (tmp_path / 'arm.urdf').write_text(ARM.urdf)
    recording = Recording()
    for link, poses in zip(ARM.links, ARM.link_poses(TIMES), strict=True):
        recording.timed(f'/mocap/{link}/pose', poses, TIMES)
    arguments = recording.write(tmp_path / 'bag'), '--params-file', tmp_path / 'p.yaml'
    arguments += '--urdf', tmp_path / 'arm.urdf'
    assert command('convert', *arguments, '-o', tmp_path / 'out')[0] == 0
    messages = read_messages(tmp_path / 'out', OUTPUT)
    assert {tuple(each.name) for each in messages} == {tuple(ARM.names)}
    assert_close([each.position for each in messages], ARM.angles(TIMES), 1e-9)

    require('rclpy')
    code, out, _ = command('replay', *arguments)
    assert code == 0, out
    assert 'not compared, since it depends on the order in which several topics arrive' in out


def test_replay_checks_the_joint_states_of_one_topic(command, flags, tmp_path):
    require('rclpy')
    code, out, _ = command('replay', encoder_bag(tmp_path / 'bag'), *flags(ENCODERS))
    assert (code, '200 of 200 messages equal the offline result' in out) == (0, True), out


def test_odd_names_stay_text_in_every_output(command, flags, tmp_path):
    names = ['=1+1', 'y', '1e3', 'a: "b" #c']
    text = urdf(*(joint_xml(name, 'continuous') for name in names))
    arguments = (
        encoder_bag(tmp_path / 'bag', names, text, '/arm/robot_description'),
        *flags(ENCODERS),
    )
    assert command('inspect', *arguments, '-o', tmp_path / 'found.yaml')[0] == 0
    found = arguments[0], '--params-file', tmp_path / 'found.yaml'
    assert command('convert', *found, '-o', tmp_path / 'out.db3')[0] == 0
    assert read_messages(tmp_path / 'out.db3', OUTPUT)[0].name == names
    assert command('convert', *arguments, '-o', tmp_path / 'out.csv')[0] == 0
    rows, _ = read_csv(tmp_path / 'out.csv')
    assert [row['stream'] for row in rows[:4]] == ['_1_1', 'y', 'joint_1e3', 'a_b_c']
    require('rclpy')
    assert command('replay', *arguments)[0] == 0


def test_inspect_keeps_what_the_urdf_says_and_needs_it_no_more(command, to_csv, tmp_path):
    bag = Recording().timed('/pose', ARM.joint_poses(TIMES)[1], TIMES).write(tmp_path / 'bag')
    (tmp_path / 'arm.urdf').write_text(ARM.urdf)
    given = '--topic=/pose', '--from-urdf', '--joint-name=joint_2', '--urdf', tmp_path / 'arm.urdf'
    assert command('inspect', bag, *given, '-o', tmp_path / 'found.yaml')[0] == 0
    for arguments in (given, ('--params-file', tmp_path / 'found.yaml')):
        assert_close(to_csv(bag, *arguments)[1][:, 3], ARM.angles(TIMES)[:, 1], 1e-9)


def test_file_comes_before_the_parameter_and_that_before_the_bag(to_csv, flags, tmp_path):
    bag = encoder_bag(tmp_path / 'bag')
    (tmp_path / 'arm.urdf').write_text(urdf(joint_xml('joint_2')))
    arguments = flags(ENCODERS, f"robot_description: '{urdf(joint_xml('joint_3'))}'")
    for more, stream in (((), 'joint_3'), (('--urdf', tmp_path / 'arm.urdf'), 'joint_2')):
        assert {row['stream'] for row in to_csv(bag, *arguments, *more)[0]} == {stream}


def test_bag_with_no_urdf_names_the_flag(refusal, flags, tmp_path):
    bag = encoder_bag(tmp_path / 'bag', topic='/chatter')
    assert 'no message on /robot_description; give the URDF with --urdf' in refusal(
        bag, *flags(ENCODERS)
    )
