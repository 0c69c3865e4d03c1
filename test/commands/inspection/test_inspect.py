import re
import shlex
import tracemalloc

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from ...support.bags import Recording, public_bag
from ...support.messages import pose_stamped
from ...support.motions import MOTIONS, TIMES, measured
from ...support.optional import geometry_msgs, require
from ...support.rotations import X, Y, Z, about, assert_close, random_matrices, rebuilt


@pytest.fixture
def inspect(command, tmp_path):
    """Returns the bag, the listing, and the parameters that were written to params.yaml."""

    def run(recording):
        bag = recording.write(tmp_path / f'run_{len(list(tmp_path.iterdir()))}')
        code, out, error = command('inspect', bag, '-o', tmp_path / 'params.yaml', '--force')
        assert code == 0, error
        return (
            bag,
            out,
            yaml.safe_load((tmp_path / 'params.yaml').read_text())['/**']['ros__parameters'],
        )

    return run


def suggestions(listing):
    return [shlex.split(line) for line in listing.splitlines() if line.startswith('--')]


def quaternion(matrix):
    return dict(zip('xyzw', Rotation.from_matrix(matrix).as_quat(), strict=True))


def door(rng):
    truth = MOTIONS['door that shuts'][0]
    return truth, measured(truth, 0.01, 0.005, rng)[1], []


def wheel(rng):
    truth = MOTIONS['wheel that turns back'][0]
    return truth, random_matrices(1, rng) @ measured(truth, 0, 0.002, rng)[1], []


def marker(rng):
    truth, tilt, noise = MOTIONS['marker at a half turn']
    matrices, wild = measured(truth, tilt, noise, rng)[1], [100, 400, 401, 700, 701, 702]
    for index in wild:
        matrices[index] = about(rng.normal(size=3), rng.uniform(0.7, 3)) @ matrices[index]
    return truth, matrices, wild


@pytest.mark.parametrize('seed', range(4))
@pytest.mark.parametrize('body', [door, wheel, marker])
def test_written_file_gives_the_true_angle(inspect, to_csv, tmp_path, body, seed):
    truth, matrices, wild = body(np.random.default_rng(seed))
    bag, listing, parameters = inspect(Recording().poses('/body', matrices))
    assert f'{len(wild)} outliers' in listing
    assert 'about the axis' in listing
    assert (parameters['body']['topic'], parameters['body']['type']) == (
        '/body',
        'geometry_msgs/msg/PoseStamped',
    )
    angles = to_csv(bag, '--params-file', tmp_path / 'params.yaml')[1][:, 3]
    truth = np.delete(truth, wild)
    assert min(np.ptp(angles - truth), np.ptp(angles + truth)) < 0.08
    assert_close(to_csv(bag, *suggestions(listing)[0])[1][:, 3], angles, 1e-4)


def test_written_file_passes_replay_unedited(inspect, command, tmp_path):
    require('rclpy')
    rng = np.random.default_rng(0)
    bag, _, _ = inspect(Recording().poses('/y', marker(rng)[1]).arrays('/door', door(rng)[1]))
    code, out, error = command('replay', bag, '--params-file', tmp_path / 'params.yaml')
    assert (code, 'y: 994 of 994' in out, 'door: 1000 of 1000' in out) == (0, True, True), error


def test_node_takes_the_written_file_unedited(rig, inspect, to_csv, tmp_path):
    matrices = wheel(np.random.default_rng(0))[1][:200]
    bag, _, _ = inspect(Recording().arrays('/robot/wheel', matrices))
    rig.start({}, '--params-file', str(tmp_path / 'params.yaml'))
    rows = rig.connected('robot_wheel', topic='/robot/wheel').convert(*matrices)
    assert_close(rows, to_csv(bag, '--params-file', tmp_path / 'params.yaml')[1])


WAVES = np.column_stack((np.sin(TIMES), np.sin(1.7 * TIMES + 1), np.sin(2.3 * TIMES)))
FREE = {
    'tumbling': Rotation.from_rotvec(3 * WAVES).as_matrix(),
    'small wobble': Rotation.from_rotvec(0.05 * WAVES).as_matrix(),
    'unrelated poses': random_matrices(1000, 0),
}


@pytest.mark.parametrize('name', FREE)
def test_free_body_is_never_forced_onto_one_axis(inspect, to_csv, tmp_path, name):
    bag, listing, _ = inspect(Recording().poses('/body', FREE[name]))
    assert ('free motion' in listing, 'to steady_axis' in listing) == (True, False)
    rows = to_csv(bag, '--params-file', tmp_path / 'params.yaml')[1]
    assert_close(rebuilt(rows[:, :3], rows[:, 3]), FREE[name], 1e-9)


def test_count_rate_noise_and_rest_are_reported_with_moving_bodies_first(inspect):
    rng = np.random.default_rng(0)
    recording = Recording().poses('/a_still', measured(np.ones(3000), 0, 0.004, rng)[1])
    recording.poses('/hinge', about(X, -np.pi / 2) @ about(Z, np.linspace(0, 2, 100)))
    recording.poses('/one', [np.eye(3)]).arrays('/junk', [np.ones(9), np.ones(4)])
    _, listing, parameters = inspect(recording)
    assert [flags[1] for flags in suggestions(listing)] == ['/hinge', '/a_still', '/one']
    noise = re.search(r'3000 samples at 100 Hz, noise (\S+) rad, 0 outliers\n  # at rest', listing)
    assert float(noise[1]) == pytest.approx(0.004, rel=0.05)
    assert '2 rad about the axis (0, 0, 1), mounted at rpy (-1.571, 0, 0)' in listing
    assert parameters['streams'] == ['hinge']


@pytest.mark.parametrize(
    ('definition', 'field', 'values'),
    [
        (
            'int64[] marker_ids\ngeometry_msgs/Pose[] poses',
            'poses[marker_ids={}]',
            lambda ids, poses: {'marker_ids': ids, 'poses': poses},
        ),
        (
            'visualization_msgs/Marker[] markers',
            'markers[id={}]',
            lambda ids, poses: {
                'markers': [{'id': n, 'pose': pose} for n, pose in zip(ids, poses, strict=True)]
            },
        ),
    ],
)
def test_elements_are_chosen_by_id(inspect, to_csv, tmp_path, definition, field, values):
    recording = Recording(definitions={'lab/msg/Seen': definition})
    for step in range(40):
        ids = [[3, 7], [7], [7, 3]][step % 3]
        poses = [{'orientation': quaternion(about(Z, n * step / 100))} for n in ids]
        recording.add('/seen', recording.new('lab/msg/Seen', **values(ids, poses)))
    bag, _, parameters = inspect(recording)
    assert [parameters[f'seen_{n}']['field'] for n in (3, 7)] == [field.format(n) for n in (3, 7)]
    rows, results, _ = to_csv(bag, '--params-file', tmp_path / 'params.yaml')
    assert_close(results[[row['stream'] == 'seen_7' for row in rows], 3], 0.07 * np.arange(40))


@pytest.mark.parametrize(
    ('definition', 'values', 'settings', 'doubt'),
    [
        (
            'float32[4] q\nfloat32[4] gains\nfloat64[9] m',
            lambda r: {'q': r.as_quat(), 'gains': [1, 2, 3, 4], 'm': np.diag([1.0, 2, 3]).ravel()},
            {'format': 'quaternion_xyzw'},
            'the order of the quaternion',
        ),
        (
            'float32[6] rot6d\nfloat64[6] twist',
            lambda r: {'rot6d': r.as_matrix()[:2].ravel(), 'twist': [1, 2, 3, 4, 5, 6]},
            {'format': 'two_rows'},
            'the layout',
        ),
        (
            'float32[3] rpy',
            lambda r: {'rpy': r.as_euler('xyz', degrees=True)},
            {'degrees': True},
            'the unit is degrees',
        ),
        (
            'float32 roll\nfloat32 pitch\nfloat32 yaw',
            lambda r: {'yaw': r.as_euler('xyz')[2]},
            {'field': 'roll, pitch, yaw'},
            'the unit is radians',
        ),
        (
            'geometry_msgs/Pose2D pose',
            lambda r: {'pose': {'theta': r.as_rotvec()[2]}},
            {'field': 'pose.theta', 'format': 'angle'},
            '',
        ),
        *(
            (
                ''.join(f'float64 {name}\n' for name in sorted(names.split(', '))),
                lambda r, names=names: dict(zip(names.split(', '), r.as_quat(), strict=True)),
                {'field': names, 'format': 'quaternion_xyzw'},
                '' if 'w' in names else 'q0 is the w',
            )
            for names in (
                'qx, qy, qz, q0',
                'q1, q2, q3, q0',
                'quat_x, quat_y, quat_z, quat_w',
                'x_rot, y_rot, z_rot, w',
            )
        ),
        (
            'float64[16] pose',
            lambda r: {'pose': [*np.pad(r.as_matrix().T, ((0, 0), (0, 1))).flat, 1, 2, 3, 1]},
            {'format': 'column_major'},
            '',
        ),
        (
            'sensor_msgs/Imu imu',
            lambda r: {
                'imu': {
                    'orientation': quaternion(r.as_matrix()),
                    'orientation_covariance': [-1] * 9,
                }
            },
            {'ignore_covariance': True},
            'the orientation is good',
        ),
    ],
)
def test_formats_are_found_and_doubts_are_named(
    inspect, to_csv, definition, values, settings, doubt
):
    recording, angles = Recording(definitions={'lab/msg/State': definition}), np.linspace(0, 2, 50)
    for matrix in about(Z, angles):
        recording.add(
            '/state', recording.new('lab/msg/State', **values(Rotation.from_matrix(matrix)))
        )
    bag, listing, parameters = inspect(recording)
    (flags,), (stream,) = suggestions(listing), parameters['streams']
    assert settings.items() <= parameters[stream].items()
    assert ('confirm' in listing, doubt in listing) == (bool(doubt), True)
    assert_close(to_csv(bag, *flags)[1][:, 3], angles, 1e-6)


@pytest.mark.parametrize('shift', [0, 1])
@pytest.mark.parametrize(
    'kind', ['float32[4] q', 'float32[4] q_wxyz', 'geometry_msgs/Quaternion q']
)
@pytest.mark.parametrize('witness', ['rpy', 'matrix', 'unfilled rpy'])
def test_order_of_a_quaternion_is_settled_by_its_neighbour(inspect, to_csv, witness, kind, shift):
    definition = f'{kind}\n' + ('float64[9] matrix' if witness == 'matrix' else 'float32[3] rpy')
    recording, truth = Recording(definitions={'lab/msg/Legs': definition}), np.linspace(0, 2, 30)
    for pose in Rotation.from_matrix(about(Z, truth) @ about(X, 0.2)):
        numbers = np.roll(pose.as_quat(), shift)
        values = {
            kind.split()[1]: numbers if '[' in kind else dict(zip('xyzw', numbers, strict=True)),
            'rpy': pose.as_euler('xyz') * (witness == 'rpy'),
            'matrix': pose.as_matrix().ravel(),
        }
        recording.add('/legs', recording.new('lab/msg/Legs', **values))
    bag, listing, _ = inspect(recording)
    is_settled = witness != 'unfilled rpy'
    assert ('confirm the order of the quaternion' in listing) == ('[' in kind and not is_settled)
    if is_settled:
        ours, theirs = (to_csv(bag, *flags)[1] for flags in suggestions(listing))
        assert_close(ours, theirs, 1e-4)
        assert_close(ours[:, 3], truth, 1e-4)


def test_names_from_the_bag_stay_text(inspect, to_csv):
    recording = Recording()
    for child in ("a'; rm x #", 'b\n--topic /x', 'ü: "q', 'y'):
        recording.transforms(child, about(Z, [0.1, 0.2, 0.3]))
    bag, listing, parameters = inspect(recording)
    assert [len(to_csv(bag, *flags)[0]) for flags in suggestions(listing)] == [3, 3, 3]
    assert len(parameters['streams']) == 3
    assert '#   base\n' in listing
    assert '#     b\\n--topic /x\n#     y *' in listing


def test_bag_with_no_rotation_writes_no_file(command, tmp_path):
    bag = Recording().arrays('/junk', [np.ones(9)]).write(tmp_path / 'run')
    code, out, error = command('inspect', bag, '-o', tmp_path / 'p.yaml')
    assert (code, list(tmp_path.iterdir())) == (2, [bag])
    assert out.startswith('# No rotation was found.\n# passed over /junk: not orthonormal')
    assert 'no rotation to write settings for' in error


@pytest.mark.exhaustive
def test_memory_does_not_grow_with_the_bag(tmp_path, command):
    peaks = []
    for count in (10_000, 10_000, 50_000):
        recording = Recording().poses('/pose', [about(Y, 1)])
        recording.records *= count
        bag = recording.write(tmp_path / str(len(peaks)), 'sqlite3')
        tracemalloc.start()
        assert f'{count} samples' in command('inspect', bag)[1]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 200_000


@pytest.mark.parametrize('name', ['nav2_turtlebot.mcap', 'panda.db3', 'jackal.bag'])
def test_every_suggestion_for_a_public_bag_converts_without_loss(command, to_csv, name):
    choices = suggestions(command('inspect', public_bag(name))[1])
    assert len(choices) >= 2
    for flags in choices:
        assert ', 0 refused' in to_csv(public_bag(name), *flags)[2]


@pytest.fixture
def ros1_names(command, tmp_path):
    """A bag with a topic and a type that ROS 2 does not allow, and the file for it."""
    recording = Recording(True, {'mult_driver/msg/imu_msg': 'geometry_msgs/Quaternion q'})
    for matrix in about(Z, np.linspace(0, 2, 30)):
        recording.add('/imu', recording.new('mult_driver/msg/imu_msg', q=quaternion(matrix)))
    bag = recording.poses('/vicon/3dr/pose', about(Z, np.linspace(0, 2, 30))).write(
        tmp_path / 'a.bag'
    )
    assert command('inspect', bag, '-o', tmp_path / 'p.yaml')[0] == 0
    return bag, '--params-file', tmp_path / 'p.yaml'


def test_ros1_names_are_accepted_offline(ros1_names, to_csv):
    assert_close(to_csv(*ros1_names)[1][:, 3], np.tile(np.linspace(0, 2, 30), 2))


def test_node_names_the_remedy_for_a_ros1_topic(rig, ros1_names):
    rig.start({}, *map(str, ros1_names[1:]))
    rig.wait_for_log('does not allow; reading vicon_3dr_pose/rotation_matrix instead')
    link = rig.connected('vicon_3dr_pose', geometry_msgs.PoseStamped)
    assert_close(link.angles(pose_stamped(about(Z, 1))), [1])


@pytest.mark.parametrize(
    ('w', 'covariance', 'reason'),
    [
        (0, 0, 'all zero: the quaternion is 0; was the field ever filled? Have the driver'),
        (16384, 0, 'length is 1.638e+04; tolerance is 0.02; if the driver scales it, set --tol'),
        (1, -1, 'constant and marked as missing; run a fusion filter'),
    ],
)
def test_rotation_that_is_passed_over_gets_its_reason(command, tmp_path, w, covariance, reason):
    recording = Recording()
    values = {'orientation': {'w': w}, 'orientation_covariance': [covariance] * 9}
    recording.add('/imu', recording.new('sensor_msgs/msg/Imu', **values))
    bag = recording.write(tmp_path / 'run')
    assert reason in command('inspect', bag)[1]
    assert ('at rest' in command('inspect', bag, '--topic=imu', '--tolerance=2e4')[1]) == (w > 1)


def test_bodies_that_share_a_topic_are_separated(inspect, to_csv, tmp_path):
    recording, speeds = Recording(), {('a', 1): 0.01, ('a', 2): 0.02, ('b', 1): 0.03}
    for step in range(30):
        for (frame, number), speed in speeds.items():
            pose = {'orientation': quaternion(about(Z, speed * step))}
            values = {'header': {'frame_id': frame, 'stamp': {'sec': step}}, 'id': number}
            recording.add('/m', recording.new('visualization_msgs/msg/Marker', pose=pose, **values))
    bag, _, parameters = inspect(recording)
    assert sorted(parameters['streams']) == ['m_1_a', 'm_1_b', 'm_2']
    rows, results, summary = to_csv(bag, '--params-file', tmp_path / 'params.yaml')
    for name, speed in {'m_1_a': 0.01, 'm_2': 0.02, 'm_1_b': 0.03}.items():
        assert_close(results[[row['stream'] == name for row in rows], 3], speed * np.arange(30))
    assert 'alternate' not in summary


def test_tf_pair_and_parameter_file_are_inspected_as_convert_reads_them(command, to_csv, tmp_path):
    truth = np.linspace(0, 9, 50)
    recording = Recording().transforms('base', [about(X, 1)], 'map', topic='/r/tf_static')
    bag = recording.transforms('arm', about(Y, truth), topic='/r/tf').write(tmp_path / 'run')
    frames = '--topic=/r/tf', '--parent-frame=map', '--child-frame=arm', '--joint-name=elbow'
    code, listing, error = command('inspect', bag, *frames, '-o', tmp_path / 'a.yaml')
    assert code == 0, error
    assert_close(to_csv(bag, *suggestions(listing)[0])[1][:, 3], truth, 1e-6)
    assert_close(to_csv(bag, '--params-file', tmp_path / 'a.yaml')[1][:, 3], truth, 1e-6)
    again = command('inspect', bag, '--params-file', tmp_path / 'a.yaml', '-o', '-')[1]
    assert (again, 'joint_name: "elbow"' in again) == ((tmp_path / 'a.yaml').read_text(), True)


@pytest.mark.parametrize(
    'rpy', [(np.pi, 0, 0), (-np.pi / 2, 0, -np.pi / 2), (0, np.pi / 2, 1)], ids=str
)
def test_heading_is_positive_anticlockwise_however_the_sensor_is_mounted(inspect, to_csv, rpy):
    truth = np.linspace(0, 5, 100)
    matrices = about(Z, truth) @ Rotation.from_euler('xyz', rpy).as_matrix()
    bag, listing, _ = inspect(Recording().poses('/imu', matrices))
    assert np.ptp(to_csv(bag, *suggestions(listing)[0])[1][:, 3] - truth) < 1e-4


def test_four_numbers_with_no_name_of_a_rotation_get_no_advice(command, tmp_path):
    recording = Recording(definitions={'lab/msg/Dvl': 'float32[4] range\nfloat64[] beam_speed'})
    for step in range(9):
        recording.add(
            '/dvl', recording.new('lab/msg/Dvl', range=[3, 4, 5, step], beam_speed=[2] * 4)
        )
    recording.arrays('/ranges', np.full((9, 4), 3)).arrays('/quaternion', np.full((9, 4), 3))
    _, *notes = command('inspect', recording.write(tmp_path / 'run'))[1].splitlines()
    assert [note.split()[3] for note in notes] == ['/quaternion:']


def test_tree_at_rest_has_no_star_and_gives_a_file_that_plot_takes(inspect, command, tmp_path):
    recording = Recording()
    for number in range(46):
        recording.transforms(f'link{number}', about(Z, [1, 1, 1]))
    bag, listing, _ = inspect(recording)
    assert not any(line.endswith('*') for line in listing.splitlines())
    assert (
        command('plot', bag, '--params-file', tmp_path / 'params.yaml', '-o', tmp_path / 'a.svg')[0]
        == 0
    )


def test_large_numbers_are_written_out(inspect):
    times = np.arange(3000) / 1000
    listing = inspect(Recording().timed('/fan', about(Z, 500 * times), times))[1]
    assert ('at 1000 Hz' in listing, 'through 1500 rad' in listing) == (True, True)
