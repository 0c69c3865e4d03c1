"""The file that `inspect` writes gives the true angle, with no edit."""

import shlex
from tempfile import TemporaryFile

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from rot_axis_angle.analysis.find_settings.motion import analyse
from rot_axis_angle.analysis.rotation_log import RotationLog
from rot_axis_angle.settings.table import StreamSettings

from ...support.bags import POSE, START_NS, Recording, public_bag, read_messages
from ...support.messages import pose_stamped
from ...support.motions import knee_angle, knee_imus, rolling_boat
from ...support.optional import geometry_msgs
from ...support.rotations import X, Z, about, assert_close, random_matrices
from ...support.streams import Run

SEEDS = range(8)
WHEEL_RADIUS, HALF_TRACK = 0.03575, 0.1165  # of a TurtleBot 4, in metres


@pytest.fixture
def follow(command, to_csv, tmp_path):
    """Inspects and converts one body. Returns its settings, listing, errors and summary."""

    def run(matrices, times, truth):
        bag = Recording().timed('/body', matrices, times).write(tmp_path / 'run')
        code, listing, error = command('inspect', bag, '-o', tmp_path / 'p.yaml')
        assert code == 0, error
        settings = yaml.safe_load((tmp_path / 'p.yaml').read_text())['/**']['ros__parameters']
        rows, results, summary = to_csv(bag, '--params-file', tmp_path / 'p.yaml')
        truth = np.interp([(int(row['stamp_ns']) - START_NS) / 1e9 for row in rows], times, truth)
        errors = min((results[:, 3] - truth, results[:, 3] + truth), key=np.std)
        return settings['body'], listing, np.abs(errors - np.median(errors)), summary

    return run


def noisy(matrices, sigma, rng):
    noise = Rotation.from_rotvec(rng.normal(scale=sigma, size=(len(matrices), 3)))
    return noise.as_matrix() @ matrices


@pytest.mark.parametrize('seed', SEEDS)
def test_body_that_pitches_and_rolls_gives_its_yaw(follow, seed):
    times, yaws, matrices = rolling_boat(np.random.default_rng(seed))
    _, listing, errors, summary = follow(matrices, times, yaws)
    assert (len(errors), errors.max() < 0.1) == (len(times), True)
    assert 'left with' not in listing
    assert 'check ' not in summary


def test_one_steep_bank_is_neither_free_motion_nor_an_outlier(follow):
    times = np.arange(1000) / 50
    matrices = about(Z, times) @ about(X, 1.2 * np.exp(-((times - 5) ** 2) * 8))
    _, _, errors, _ = follow(matrices, times, times)
    assert (len(errors), errors.max() < 0.01) == (1000, True)


def runs_of(length, rng):
    wild = np.zeros(900, dtype=bool)
    for start in 100 + 200 * np.arange(4) + rng.integers(50, size=4):
        wild[start : start + length] = True
    return wild


@pytest.mark.exhaustive
@pytest.mark.parametrize('seed', SEEDS)
@pytest.mark.parametrize('fault', ['8 frames', '12 on the axis', 'a third', 'lost'])
def test_marker_that_flips(follow, fault, seed):
    rng, times = np.random.default_rng(seed), np.arange(900) / 30
    truth = rng.uniform(0.5, 2) * np.sin(0.5 * times + rng.uniform(0, 7))
    axis = rng.normal(size=3)
    matrices = noisy(
        about(X, np.pi - 0.3) @ about(Z, rng.uniform(0, 7)) @ about(axis, truth), 0.01, rng
    )
    if fault == 'lost':
        wild = runs_of(rng.integers(3, 45), rng)
        matrices[wild] = np.eye(3)
    else:
        wild = rng.random(900) < 1 / 3 if fault == 'a third' else runs_of(int(fault[:2]), rng)
        flip_axis = axis if 'axis' in fault else np.cross(axis, rng.normal(size=3))
        matrices[wild] = matrices[wild] @ about(flip_axis, rng.uniform(1, np.pi))
    _, _, errors, _ = follow(matrices, times, truth)
    assert errors.max() < 0.15
    assert len(errors) > 0.85 * (~wild).sum()


@pytest.mark.parametrize('seed', SEEDS)
def test_wheel_with_gaps_gets_max_gap(follow, seed):
    rng = np.random.default_rng(seed)
    times = np.arange(0, 20, 1 / rng.uniform(20, 100))
    for start in (4, 9, 15):
        times = times[(times < start) | (times > start + rng.uniform(0.3, 2))]
    truth = rng.uniform(6, 12) * times + np.sin(0.3 * times)
    matrices = noisy(random_matrices(1, rng) @ about(Z, truth), 0.002, rng)
    settings, listing, errors, summary = follow(matrices, times, truth)
    assert (len(errors), errors.max() < 0.02) == (len(times), True)
    assert np.diff(times).max() < settings['max_gap'] < 3
    assert f'gaps: 3, the longest of {np.diff(times).max():.3g} s' in listing
    assert 'uncertain' not in listing + summary


def test_marker_that_is_out_of_view_for_a_minute_gets_no_max_gap(follow):
    times = np.r_[0:5:0.05, 65:70:0.05]
    settings, listing, _, _ = follow(about(Z, 0.3 * times), times, times)
    assert 'max_gap' not in settings
    assert 'left with these settings: uncertain turns: 1; a gap of 60' in listing


def test_stamps_at_zero_get_restamp(command, tmp_path):
    recording = Recording()
    for half in np.linspace(0, 1, 30):
        orientation = {'z': np.sin(half), 'w': np.cos(half)}
        recording.add('/body', recording.new(POSE, pose={'orientation': orientation}))
    listing = command('inspect', recording.write(tmp_path / 'run'))[1]
    assert (' --restamp' in listing, 'restamp is set because' in listing) == (True, True)


def seconds(header):
    return header.stamp.sec + header.stamp.nanosec / 1e9


def wheel_by_odometry(side, times):
    """Return how far a wheel has turned at these times, as the robot's path shows."""
    odometry = read_messages(public_bag('nav2_turtlebot.mcap'), '/odom')
    poses = [each.pose.pose for each in odometry]
    x, y = np.array([(pose.position.x, pose.position.y) for pose in poses]).T
    yaw = np.unwrap([2 * np.arctan2(pose.orientation.z, pose.orientation.w) for pose in poses])
    forward = np.diff(x) * np.cos(yaw[1:]) + np.diff(y) * np.sin(yaw[1:])
    rolled = np.cumsum(forward + (HALF_TRACK if side == 'right' else -HALF_TRACK) * np.diff(yaw))
    return np.interp(times, [seconds(each.header) for each in odometry[1:]], rolled) / WHEEL_RADIUS


@pytest.fixture
def turtlebot(command, tmp_path):
    bag = public_bag('nav2_turtlebot.mcap')
    assert command('inspect', bag, '--topic=/tf', '-o', tmp_path / 'p.yaml')[0] == 0
    return bag, tmp_path / 'p.yaml'


@pytest.mark.parametrize('side', ['left', 'right'])
def test_turtlebot_wheel_agrees_with_the_odometry(turtlebot, to_csv, side):
    rows, results, summary = to_csv(turtlebot[0], '--params-file', turtlebot[1])
    own = [row['stream'] == f'tf_{side}_wheel' for row in rows]
    times = np.array([int(row['stamp_ns']) / 1e9 for row in rows])[own]
    assert np.ptp(results[own, 3] - wheel_by_odometry(side, times)) < 1
    assert 'uncertain' not in summary


@pytest.mark.exhaustive
def test_turtlebot_wheels_through_the_node(turtlebot, rig):
    """The transforms are sent as poses, since the ROS 2 wheels lack tf2_msgs."""
    written = yaml.safe_load(turtlebot[1].read_text())['/**']['ros__parameters']
    messages = read_messages(turtlebot[0], '/tf')
    sides = {side: written[f'tf_{side}_wheel'] for side in ('left', 'right')}
    as_poses = {'topic': '', 'field': '', 'type': POSE}
    links = rig.start_streams(
        {side: (geometry_msgs.PoseStamped, {**each, **as_poses}) for side, each in sides.items()}
    )
    for side, link in links.items():
        own = [
            t for each in messages for t in each.transforms if t.child_frame_id == f'{side}_wheel'
        ]
        times = [seconds(each.header) for each in own]
        rotations = [each.transform.rotation for each in own]
        matrices = Rotation.from_quat([(q.x, q.y, q.z, q.w) for q in rotations]).as_matrix()
        angles = link.angles(*map(pose_stamped, matrices, times))
        assert np.ptp(angles - wheel_by_odometry(side, times)) < 1


def test_axis_and_mounting_of_a_relative_stream_are_found(command, to_csv, tmp_path):
    (thigh, thigh_times), knee = knee_imus(5, 43, 100)
    recording = Recording().timed('/a', thigh @ about(X, -0.7), thigh_times).timed('/b', *knee)
    bag, file = recording.write(tmp_path / 'run'), tmp_path / 'p.yaml'
    listing = command('inspect', bag, '--topic=b', '--relative-to=/a', '-o', file)[1]
    assert 'about the axis (0, 1, 0), mounted at rpy (0.7, 0, 0)' in listing
    rows, results, _ = to_csv(bag, '--params-file', file)
    times = np.array([(int(row['stamp_ns']) - START_NS) / 1e9 for row in rows])
    assert_close(results[:, 3], knee_angle(times), 0.002)


def test_long_recording_of_an_upright_hinge_gets_its_line(command, tmp_path):
    times = np.arange(2100) / 100  # more than the log holds in memory
    recording = Recording().timed('/a', about(Z, times), times)
    bag = recording.timed('/b', about(Z, times + np.sin(times)), times).write(tmp_path / 'run')
    assert 'the hinge is upright' in command('inspect', bag, '--topic=b', '--relative-to=/a')[1]


def test_settings_that_correct_the_heading_are_kept(command, tmp_path):
    thigh, (shank, times) = knee_imus(5, 43, 100)
    recording = (
        Recording().timed('/a', *thigh).timed('/b', about(Z, 2 + 0.2 * times) @ shank, times)
    )
    flags = recording.write(tmp_path / 'run'), '--topic=b', '--relative-to=/a'
    listing = command('inspect', *flags, '--joint-axis=0,1,0', '--correct-heading')[1]
    assert listing.startswith(
        '--topic /b --joint-axis 0 1 0 --relative-to /a --correct-heading --unwrap\n'
    )


def test_moving_joints_are_listed_briefly(command, to_csv, tmp_path):
    times = np.arange(20) / 10
    positions = {'still': 0 * times, **{f'j{number}': times for number in range(14)}}
    bag = Recording().joints(positions, times).write(tmp_path / 'run')
    *_, joints, example = command('inspect', bag)[1].splitlines()
    assert joints.startswith('# moving joints on /joint_states: j0, j1,')
    assert joints.endswith('j11 and 2 more')
    assert_close(to_csv(bag, *shlex.split(example.partition(' with ')[2]))[1][:, 3], times)
    assert command('inspect', bag, '-o', tmp_path / 'p.yaml')[0] == 0
    assert_close(to_csv(bag, '--params-file', tmp_path / 'p.yaml')[1][:, 3], np.repeat(times, 14))


POINT = 'trajectory_msgs/JointTrajectoryPoint'
CONTROL_MSGS = {
    'control_msgs/msg/InterfaceValue': 'string[] interface_names\nfloat64[] values',
    'control_msgs/msg/DynamicJointState': (
        'std_msgs/Header header\nstring[] joint_names\nInterfaceValue[] interface_values'
    ),
    'control_msgs/msg/JointTrajectoryControllerState': (
        f'std_msgs/Header header\nstring[] joint_names\n{POINT} reference\n{POINT} feedback'
    ),
}
JOINT_MESSAGES = {
    'sensor_msgs/msg/JointState': lambda angle: {'position': [0.5, angle]},
    'control_msgs/msg/DynamicJointState': lambda angle: {
        'joint_names': ['still', 'elbow'],
        'interface_values': [
            {'interface_names': ['effort'], 'values': [angle]},
            {'interface_names': ['velocity', 'position'], 'values': [-angle, angle]},
        ],
    },
    'control_msgs/msg/JointTrajectoryControllerState': lambda angle: {
        'joint_names': ['still', 'elbow'],
        'feedback': {'positions': [0.5, angle]},
    },
}


@pytest.mark.parametrize('type_names', [*zip(JOINT_MESSAGES), list(JOINT_MESSAGES)[1:]])
def test_joints_with_no_names_or_from_ros2_control(command, to_csv, tmp_path, type_names):
    recording, truth = Recording(definitions=CONTROL_MSGS), np.linspace(0, 9, 30)
    for angle in (np.nan, *truth):  # ros2_control starts with NaN
        for number, name in enumerate(type_names):
            recording.add(f'/joints{number}', recording.new(name, **JOINT_MESSAGES[name](angle)))
    bag = recording.write(tmp_path / 'run')
    assert command('inspect', bag, '-o', tmp_path / 'p.yaml')[0] == 0
    assert_close(to_csv(bag, '--params-file', tmp_path / 'p.yaml')[1][:, 3], truth)


@pytest.mark.parametrize('seed', range(3))
def test_joint_that_swings_never_gains_turns(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        size, pace, gap = rng.uniform([0.5, 1, 0.3], [6, 8, 3])
        times = np.arange(0, 12, 0.02)
        times = times[(times < 5) | (times > 5 + gap)]
        truth = size * np.sin(pace * times + rng.uniform(0, 7))
        with TemporaryFile() as file:
            log = RotationLog(file)
            for time, xyzw in zip(
                times, Rotation.from_matrix(about(Z, truth)).as_quat(), strict=True
            ):
                log.add(round(time * 1e9), None, tuple(xyzw))
            settings = analyse(log, StreamSettings('')).settings
        if 'max_gap' in settings:
            assert np.ptp(Run(about(Z, truth), times, **settings).angles - truth) < 0.01


@pytest.mark.parametrize('every', [2, 10])
def test_two_publishers_are_named_and_give_no_axis(follow, every):
    times = np.arange(600) / 60
    matrices = about(Z, 0.2 * np.sin(times))
    matrices[1::every] = matrices[1::every] @ about(X, 1.2)
    settings, listing, errors, _ = follow(matrices, times, 0.2 * np.sin(times))
    assert 'as when two nodes publish one transform' in listing
    assert (settings['joint_axis'], errors.max() < 0.01) == ([0, 0, 1], True)


@pytest.mark.parametrize(
    'name', ['nav2_turtlebot.mcap', 'jackal.bag', 'mocap_and_gyro.mcap', 'camera_and_arm.mcap']
)
def test_clean_recording_gets_no_advice_on_jumps_or_turns(command, name):
    listing = command('inspect', public_bag(name))[1]
    assert ('jumps:' in listing, 'uncertain' in listing) == (False, False)


def test_flags_with_no_topic_apply_to_every_rotation(command, tmp_path):
    times = np.arange(500) / 50
    matrices = noisy(about(Z, np.sin(times)), 0.01, np.random.default_rng(0))
    recording = Recording().timed('/a', matrices, times).timed('/b', matrices, times)
    bag = recording.write(tmp_path / 'run')
    code, listing, _ = command('inspect', bag, '--velocity')
    assert (code, listing.count(' --velocity '), listing.count('--velocity-smoothing')) == (0, 2, 2)
    assert (
        '--restamp describes one input; name it with --topic'
        in command('inspect', bag, '--restamp')[2]
    )

    joints = Recording().joints({'knee': times}, times).write(tmp_path / 'joints')
    assert 'velocity: true' in command('inspect', joints, '--velocity', '-o', '-')[1]

    default = Recording().timed('/joint/rotation_matrix', matrices, times).write(tmp_path / 'own')
    assert '--topic /joint/rotation_matrix' in command('inspect', default, '--restamp')[1]
