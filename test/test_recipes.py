"""Each recipe's own text, on simulated sensors whose true angle is known.

The camera against an encoder is in `commands/compare/`.
"""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from .support.bags import START_NS, STEP_NS, Recording, public_bag, read_messages
from .support.markdown import recipe
from .support.markers import flipped
from .support.motions import knee_angle, thigh_pose
from .support.optional import require
from .support.rotations import X, Y, Z, about, assert_close

IMU = 'sensor_msgs/msg/Imu'
TIMES = np.arange(1000) / 100
SWING, TURNS = np.sin(TIMES), 2 * TIMES + np.sin(TIMES)


def noisy(matrices, sigma=0.002):
    rng = np.random.default_rng(len(matrices) + round(abs(matrices.sum())))
    return matrices @ Rotation.from_rotvec(rng.normal(0, sigma, (len(matrices), 3))).as_matrix()


@pytest.fixture
def follow(to_csv, tmp_path):
    """Checks each stream against its true angle; returns the rows and their numbers."""

    def check(title, recording, within=0.01, **truths):
        (tmp_path / 'params.yaml').write_text(recipe(title), encoding='utf-8')
        bag = recording.write(tmp_path / 'bag')
        rows, results, _ = to_csv(bag, '--params-file', tmp_path / 'params.yaml')
        places = np.array([round((int(row['stamp_ns']) - START_NS) / STEP_NS) for row in rows])
        for stream, truth in truths.items():
            is_own = np.array([row['stream'] == stream for row in rows])
            assert is_own.sum() > 0.95 * len(TIMES)
            assert_close(results[is_own, 3], truth[places[is_own]], within)
        return rows, results

    return check


@pytest.mark.parametrize('side', [-1, 1])
def test_tool_starts_on_the_same_side_and_its_vector_never_jumps(follow, side):
    angles = np.pi + side * 0.3 * np.cos(2 * TIMES)
    axes = about(Z, 0.1 * TIMES) @ X
    poses = noisy(Rotation.from_rotvec(axes * angles[:, None]).as_matrix())
    recording = Recording().timed('/tcp_pose', poses, TIMES)
    assert_close(follow("An arm's tool pose", recording, tool=angles)[1][:, :3], axes, 0.01)


def test_marker_turns_in_its_plane_and_its_flips_are_repaired(follow, to_csv, tmp_path):
    poses = noisy(about(Y, 0.3) @ about(X, np.pi) @ about(Z, TURNS))
    poses[40::40] = flipped(poses[40::40], Z)
    poses[510] = about(Y, 1.0) @ poses[510]
    recording = Recording().timed('/aruco/pose', poses, TIMES, position=Z)
    rows, _ = follow('A marker', recording, marker=TURNS)
    assert len(rows) == 999
    assert '24 mirrored' in to_csv(tmp_path / 'bag', '--params-file', tmp_path / 'params.yaml')[2]


def test_hinge(follow):
    poses = noisy(about(X, -np.pi / 2) @ about(Z, SWING))
    recording = Recording().timed('/door/pose', poses, TIMES)
    follow('A hinge into robot_state_publisher', recording, hinge=SWING)


@pytest.mark.parametrize('wraps', [False, True])
def test_encoder(follow, wraps):
    readings = np.angle(np.exp(1j * TURNS)) if wraps else TURNS
    recording = Recording().joints({'steering': SWING, 'wheel': readings}, TIMES)
    follow('An encoder', recording, 1e-9, wheel=TURNS)


def test_taring(follow):
    poses = noisy(about(Y, 0.7) @ about(X, 2.0) @ about(Z, TURNS))
    follow('Taring a sensor', Recording().timed('/imu/data', poses, TIMES, IMU), 0.03, tared=TURNS)


def test_heading_from_tf(follow):
    poses = noisy(about(Z, TURNS) @ about(Y, 0.1 * SWING))
    recording = Recording().transforms('base_link', poses, parent='map')
    follow('A heading from TF', recording, heading=TURNS)


def test_pan_and_tilt(follow):
    recording = Recording().timed('/imu/data', noisy(about(Z, TURNS) @ about(Y, SWING)), TIMES, IMU)
    follow('Pan and tilt from one IMU', recording, pan=TURNS, tilt=SWING)


def test_two_imus_whose_headings_drift(follow):
    thigh, knee = thigh_pose(TIMES), knee_angle(TIMES)
    shank = about(Z, 2 + 0.002 * TIMES) @ thigh @ about(X, knee)
    recording = Recording().timed('/imu1', noisy(thigh), TIMES, IMU)
    recording.timed('/imu2', noisy(shank), TIMES, IMU)
    follow('A joint between two IMUs', recording, 0.02, knee=knee)


def test_body_rates(follow):
    recording = Recording().timed('/mocap/pose', about(X, 1.0) @ about(Z, TURNS), TIMES)
    rows, _ = follow('Body rates from motion capture', recording)
    rates = [[float(row[f'angular_velocity_{each}']) for each in 'xyz'] for row in rows[10:]]
    assert_close(rates, np.outer(2 + np.cos(TIMES[10:]), Z), 0.02)


def test_roll_pitch_and_yaw_of_a_public_robot_get_no_warning(to_csv, tmp_path):
    (tmp_path / 'p.yaml').write_text(recipe('Roll, pitch and yaw that never jump'))
    _, _, summary = to_csv(public_bag('jackal.bag'), '--params-file', tmp_path / 'p.yaml')
    assert [line.split()[0] for line in summary.splitlines()] == ['attitude', 'wraps:', 'wrote']


def test_roll_pitch_and_yaw_in_every_command(follow, command, tmp_path):
    truth = np.column_stack((0.3 * SWING, 0.7 * TIMES, TURNS))
    poses = Rotation.from_euler('xyz', truth).as_matrix()
    recording = Recording().timed('/imu/data', poses, TIMES, IMU)
    rows, _ = follow('Roll, pitch and yaw that never jump', recording)
    assert_close([[float(row[f'euler_{n}']) for n in '123'] for row in rows], truth, 1e-9)

    flags = tmp_path / 'bag', '--params-file', tmp_path / 'params.yaml'
    assert command('convert', *flags, '-o', tmp_path / 'out.mcap')[0] == 0
    last = read_messages(tmp_path / 'out.mcap', '/attitude/euler')[-1].vector
    assert_close([last.x, last.y, last.z], truth[-1], 1e-9)

    require('matplotlib')
    assert command('plot', *flags, '-o', tmp_path / 'out.svg')[0] == 0
    assert 'sxyz angles (rad)' in (tmp_path / 'out.svg').read_text()

    require('rclpy')
    assert command('convert', *flags, '-o', tmp_path / 'expected.csv')[0] == 0
    expect = '--expect', tmp_path / 'expected.csv'
    assert command('replay', *flags, *expect)[0] == 0
    code, out, error = command('replay', *flags, *expect, '--euler-order=rzyx')
    assert (code, 'expected the Euler angles' in out + error) == (1, True)
