"""Other systems' rotations, judged by what the body does in the physical world."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import convert_rotations, find_settings
from rot_axis_angle.core.conventions import CONVENTIONS

from ..support.bags import Recording, public_bag, read_messages
from ..support.markers import flipping_valve, pose_errors
from ..support.rotations import X, Y, Z, about, assert_close

IMU = 'sensor_msgs/msg/Imu'
TIMES = np.arange(300) / 100
TUMBLING = about(Z, 3 * TIMES) @ about(Y, 0.5 * np.sin(2 * TIMES)) @ about(X, 0.3 * TIMES)
# A level body's forward, right and up, as each system's own documentation gives them.
DIRECTIONS = {
    'ros': (X, -Y, Z),
    'ned': (X, Y, -Z),
    'optical': (Z, X, -Y),
    'y_up': (X, Z, Y),
    'unity': (Z, X, Y),
    'unreal': (X, Y, Z),
}


def turn(start, towards, angle=0.3):
    """Return the matrix that moves one direction towards another, in either handedness."""
    in_plane = np.outer(start, start) + np.outer(towards, towards)
    sideways = np.outer(towards, start) - np.outer(start, towards)
    return np.eye(3) + (np.cos(angle) - 1) * in_plane + np.sin(angle) * sideways


def as_ned(matrices):
    return np.array([Y, X, -Z]) @ matrices @ np.diag([1, -1, -1])


@pytest.mark.parametrize('name', CONVENTIONS)
def test_right_turn_and_nose_up_are_negative_and_right_side_down_is_positive(name):
    forward, right, up = DIRECTIONS[name]
    moves = turn(up, right), turn(forward, up), turn(forward, right)
    level = np.array([0, 0, np.pi / 2 * (name == 'ned')])  # facing north, and east is ROS's x
    for move, expected in zip(moves, np.diag([0.3, -0.3, -0.3]), strict=True):
        result = convert_rotations([move], convention=name, euler_order='sxyz')
        assert_close(result.euler_angles[0], level + expected)


def test_roll_pitch_and_yaw_in_north_east_down():
    settings = {'format': 'euler_sxyz', 'convention': 'ned', 'euler_order': 'sxyz'}
    angles = convert_rotations([[0.1, 0.2, 0.5]], **settings).euler_angles
    assert_close(angles, [[0.1, -0.2, np.pi / 2 - 0.5]])


@pytest.mark.parametrize('body_frame', ['', 'base_link'])
def test_velocities_and_euler_angles_are_those_of_the_true_motion(body_frame):
    settings = {'velocity': True, 'body_frame': body_frame, 'euler_order': 'sxyz', 'unwrap': True}
    truth = convert_rotations(TUMBLING, TIMES, **settings)
    sent = as_ned(TUMBLING).swapaxes(1, 2)
    result = convert_rotations(sent, TIMES, convention='ned', invert=True, **settings)
    assert_close(result.euler_angles[:, 2], 3 * TIMES, 1e-9)
    assert_close(result.angular_velocities[1:], truth.angular_velocities[1:], 1e-9)


def test_inverse_of_a_public_imu_gives_the_rates_of_its_gyro():
    messages = read_messages(public_bag('jackal.bag'), '/imu/data')
    inverse = [
        [m.orientation.x, m.orientation.y, m.orientation.z, -m.orientation.w] for m in messages
    ]
    gyro = [[getattr(m.angular_velocity, axis) for axis in 'xyz'] for m in messages]
    times = [m.header.stamp.sec % 10_000 + m.header.stamp.nanosec / 1e9 for m in messages]
    settings = {'format': 'quaternion_xyzw', 'velocity': True, 'body_frame': 'imu'}
    for invert, least, most in ((False, 0.5, 1), (True, 0, 0.03)):
        rates = convert_rotations(inverse, times, invert=invert, **settings).angular_velocities
        assert least < np.sqrt(np.nanmean(np.sum((rates - gyro) ** 2, axis=1))) < most


def test_marker_is_repaired_before_it_is_inverted():
    detected, truth, times = flipping_valve()
    result = convert_rotations(detected, times, marker_normal=Z, invert=True)
    assert pose_errors(result.quaternions * [1, 1, 1, -1], truth).max() < 0.05


def test_find_settings_keeps_them_and_gives_the_axis_of_ros():
    sent = as_ned(about(Z, 2 * TIMES)).swapaxes(1, 2)
    found = find_settings(sent, TIMES, convention='ned', invert=True)
    assert (found['convention'], found['invert']) == ('ned', True)
    assert_close(convert_rotations(sent, TIMES, **found).angles, 2 * TIMES, 1e-6)


@pytest.mark.parametrize('name', CONVENTIONS)
def test_reflection_is_refused_under_every_convention_and_names_none(name):
    result = convert_rotations([np.diag([1, -1, 1])], convention=name)
    assert (result.refused, 'convention' in result.advice[0]) == ({'reflection': 1}, False)


@pytest.mark.parametrize(
    'settings',
    [
        {'invert': True, 'format': 'angle'},
        {'convention': 'ned', 'format': 'angle'},
        {'convention': 'unreal', 'format': 'euler_sxyz'},
    ],
)
def test_format_that_they_cannot_describe_is_refused(settings):
    with pytest.raises(ValueError, match='and format do not fit'):
        convert_rotations([], **settings)


@pytest.mark.parametrize(
    ('flags', 'frame'),
    [
        (['--frame-id=map'], 'camera'),
        (['--invert'], 'marker'),
        (['--convention=optical'], 'camera'),
        (['--convention=optical', '--frame-id=map'], 'map'),
    ],
)
def test_frame_of_the_outputs(to_csv, tmp_path, flags, frame):
    bag = Recording().transforms('marker', TUMBLING[:3], parent='camera').write(tmp_path / 'bag')
    for source in (
        ['--topic=/tf', '--field=transforms[0]'],
        ['--parent-frame=camera', '--child-frame=marker'],
    ):
        assert {row['frame_id'] for row in to_csv(bag, *source, *flags)[0]} == {frame}


def test_parent_topic_takes_the_convention_and_inspect_keeps_it(command, to_csv, tmp_path):
    knee = np.sin(3 * TIMES)
    recording = Recording().timed('/thigh', as_ned(TUMBLING), TIMES, IMU, 'thigh_frd')
    recording.timed('/shank', as_ned(TUMBLING @ about(Y, knee)), TIMES, IMU, 'shank_frd')
    bag = recording.write(tmp_path / 'bag')
    flags = '--topic=/shank', '--relative-to=/thigh', '--convention=ned', '--frame-id=thigh'
    assert command('inspect', bag, *flags, '-o', tmp_path / 'p.yaml')[0] == 0
    rows, results, _ = to_csv(bag, '--params-file', tmp_path / 'p.yaml')
    assert_close(results[:, :3] * results[:, 3:], np.outer(knee, Y), 1e-6)
    assert rows[0]['frame_id'] == 'thigh'


def test_compare_takes_a_convention_for_each_topic(command, tmp_path):
    recording = Recording().timed('/a', TUMBLING, TIMES)
    sent = Rotation.from_matrix(as_ned(TUMBLING)).inv().as_matrix()
    bag = recording.timed('/b', sent, TIMES).write(tmp_path / 'bag')
    flags = 'compare', bag, '--rotation-within=0.001', '--topic=/a', '--topic=/b'
    assert command(*flags, '--invert', '--convention=ned')[0] == 0
    assert command(*flags)[0] != 0


@pytest.mark.parametrize('setting', ['--relative-to=/b', '--goal=/b'])
@pytest.mark.parametrize(('flag', 'is_warned'), [('--invert', False), ('--convention=y_up', True)])
def test_only_two_different_worlds_get_a_warning(to_csv, tmp_path, setting, flag, is_warned):
    recording = Recording().timed('/b', TUMBLING, TIMES, frame='b')
    bag = recording.timed('/a', TUMBLING, TIMES, frame='a').write(tmp_path / 'bag')
    rows, _, summary = to_csv(bag, '--topic=/a', setting, flag, '--frame-id=x')
    assert (rows[0]['frame_id'], 'publish both in one frame' in summary) == ('x', is_warned)
