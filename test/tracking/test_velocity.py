"""Velocities, judged against the true motion and against gyros."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ..support.bags import Recording, public_bag, read_messages
from ..support.rotations import X, Z, about, assert_close, random_matrices
from ..support.streams import Run

TIMES = np.arange(300) / 100
VECTOR = 'angular_velocity_x', 'angular_velocity_y', 'angular_velocity_z'


@pytest.mark.parametrize('seed', range(5))
@pytest.mark.parametrize('body_frame', ['', 'body'])
@pytest.mark.parametrize(
    'rule', ['previous_axis', 'steady_axis', 'positive_angle', 'reference_axis', 'joint_axis']
)
def test_constant_turn_gives_its_exact_rate(rule, body_frame, seed):
    rng = np.random.default_rng(seed)
    axis, rpy, rate = rng.normal(size=3), rng.uniform(-1.5, 1.5, 3), rng.uniform(-30, 30)
    axis, zero = axis / np.linalg.norm(axis), Rotation.from_euler('xyz', rpy).as_matrix()
    settings = {'joint_axis': axis} if rule == 'joint_axis' else {'sign': rule, 'reference_axis': X}
    run = Run(
        *(zero @ about(axis, 1 + rate * TIMES), TIMES),
        **{'velocity': True, 'velocity_smoothing': 0.01 * seed, 'body_frame': body_frame},
        **{'zero_rpy': rpy, 'unwrap': rule != 'positive_angle' and seed > 2, **settings},
    )
    axes = np.array([each.axis_angle[:3] for each in run.outcomes])
    assert np.isnan(run.velocities[0]).all()
    assert_close(run.velocities[1:, 0], rate * axes[1:] @ zero @ axis, 1e-8)
    assert_close(run.velocities[1:, 1:] - rate * (axis if body_frame else zero @ axis), 0, 1e-8)


def test_free_motion_with_no_smoothing_gives_the_plain_differences():
    rotations = Rotation.from_rotvec(np.column_stack((2 + np.sin(TIMES), TIMES, np.cos(TIMES))))
    run = Run(rotations.as_matrix(), TIMES, velocity=True, velocity_smoothing=0, unwrap=True)
    assert_close(run.velocities[1:, 0], np.diff(run.angles) * 100, 1e-9)
    assert_close(
        run.velocities[1:, 1:], (rotations[1:] * rotations[:-1].inv()).as_rotvec() * 100, 1e-9
    )


def test_lag_is_the_smoothing_and_half_a_period():
    run = Run(about(Z, TIMES**2), TIMES, joint_axis=Z, velocity=True, velocity_smoothing=0.05)
    assert_close(run.velocities[200:, 0], 2 * (TIMES[200:] - 0.055), 1e-9)


def disturbed(fault, rng):
    """Return the true times and the stamps of some samples."""
    numbers, place, size = np.arange(300), rng.integers(50, 200), rng.integers(2, 30)
    stamps = TIMES.copy()
    if fault == 'equal stamps':
        stamps[place : place + size] = stamps[place]
    elif fault == 'stall':
        stamps[place : place + size] = stamps[place + size - 1] + 1e-6 * np.arange(size)
    elif fault == 'bursts':
        stamps = numbers // size * size / 100 + numbers % size * 1e-5
    elif fault == 'late message':
        numbers = np.insert(np.delete(numbers, place), place + size, place)
    elif fault == 'early stamp':
        stamps[place] += size / 100
    elif fault == 'zero stamp':
        stamps[place] = -1000
    elif fault == 'repeat':
        numbers = np.insert(numbers, place, place)
    elif fault == 'gap':
        numbers = np.delete(numbers, np.s_[place : place + 3 * size])
    elif fault == 'rewind':
        numbers = np.r_[0 : place + 10, 0:300]
    return TIMES[numbers], 1000 + stamps[numbers]


@pytest.mark.exhaustive
@pytest.mark.parametrize('smoothing', [0, 0.01])
@pytest.mark.parametrize(
    'fault',
    [
        *('equal stamps', 'stall', 'bursts', 'late message', 'early stamp', 'zero stamp'),
        *('repeat', 'gap', 'rewind', 'refused', 'lasting jump'),
    ],
)
def test_fault_gives_no_spike(fault, smoothing):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        (times, stamps), rate = disturbed(fault, rng), rng.uniform(1, 8)
        matrices, settings = about(Z, rate * times), {'velocity_smoothing': smoothing}
        if fault in ('refused', 'lasting jump'):
            wild = slice(100, 103 if fault == 'refused' else None)
            matrices[wild], settings['max_step'] = matrices[wild] @ about(Z, 2), 0.5
        run = Run(matrices, stamps, joint_axis=Z, velocity=True, **settings)
        shares = run.velocities[:, [0, 3]] / rate
        has_velocity = [getattr(each, 'velocity', None) is not None for each in run.outcomes]
        assert ((shares[has_velocity] > 0) & (shares[has_velocity] < 1.01)).all()
        assert np.isclose(shares, 1, atol=0.01).mean() > 0.75


def test_csv_has_empty_cells_for_a_sample_or_a_stream_with_no_velocity(tmp_path, to_csv):
    recording = (
        Recording().arrays('/r', about(X, [1, 1.02, 1.04])).poses('/p', random_matrices(1, 0))
    )
    flags = '--topic=r', '--velocity', '--topic=p', '--no-velocity'
    rows, _, _ = to_csv(recording.write(tmp_path / 'run'), *flags)
    cells = [[row[name] for name in ('velocity', *VECTOR)] for row in rows]
    assert cells[0] == cells[3] == [''] * 4
    assert_close(np.array(cells[1:3], dtype=float), [[2, 2, 0, 0]] * 2, 1e-9)


def test_bag_has_the_velocity_in_the_body_frame(tmp_path, command):
    bag = Recording().poses('/p', about(X, 1) @ about(Z, [0, 0.02])).write(tmp_path / 'run')
    flags = '--topic=p', '--velocity', '--body-frame=tool', '--zero-on-first'
    assert command('convert', bag, *flags, '-o', tmp_path / 'out')[0] == 0
    first, second = read_messages(tmp_path / 'out', '/p/angle')
    (message,) = read_messages(tmp_path / 'out', '/p/angular_velocity')
    assert (len(first.velocity), second.header.frame_id) == (0, 'camera')
    assert (message.header.frame_id, message.header.stamp) == ('tool', second.header.stamp)
    assert_close([abs(second.velocity[0]), message.vector.z], [2, 2], 1e-9)


def beside_gyro(to_csv, name, gyro_topic, *flags):
    """Return our angular velocities, and the gyro's at the same times."""
    rows, _, _ = to_csv(public_bag(name), '--velocity', *flags)
    rows = [row for row in rows if row['velocity']]
    messages = read_messages(public_bag(name), gyro_topic)
    stamps = [each.header.stamp.sec * 10**9 + each.header.stamp.nanosec for each in messages]
    gyro = [getattr(each, 'angular_velocity', None) or each.vector for each in messages]
    times = [int(row['stamp_ns']) for row in rows]
    theirs = [np.interp(times, stamps, [getattr(each, axis) for each in gyro]) for axis in 'xyz']
    return np.array([[float(row[name]) for name in VECTOR] for row in rows]), np.transpose(theirs)


def test_body_rate_from_motion_capture_agrees_with_the_gyro(to_csv):
    flags = '--topic=/pose', '--body-frame=body', '--velocity-smoothing=0.005'
    ours, gyro = beside_gyro(to_csv, 'mocap_and_gyro.mcap', '/gyro', *flags)
    assert np.sqrt(np.mean(np.sum((ours - gyro) ** 2, axis=1))) < 0.13


def test_imu_has_the_frame_and_the_sign_of_its_gyro(to_csv):
    flags = '--topic=/imu/data', '--velocity-smoothing=0.05'
    ours, gyro = beside_gyro(to_csv, 'jackal.bag', '/imu/data', *flags)
    assert np.polyfit(gyro[:, 2], ours[:, 2], 1)[0] == pytest.approx(1, abs=0.1)
    for axis in range(3):
        assert np.corrcoef(gyro[:, axis], ours[:, axis])[0, 1] > 0.7
    # The robot turns once, so in the world's frame x and y would average to nothing.
    assert_close(ours.mean(axis=0), gyro.mean(axis=0), 5e-4)


def test_long_wait_after_the_first_sample_does_not_make_the_rest_a_burst():
    times = np.r_[1, 60 + TIMES]
    run = Run(about(Z, 2 * times), times, joint_axis=Z, velocity=True, velocity_smoothing=0)
    assert_close(run.velocities[2:, 0], 2, 1e-9)


def test_samples_that_are_read_ten_at_a_time_give_the_true_rate():
    numbers = np.arange(300)
    stamps = 1 + numbers // 10 / 10 + numbers % 10 / 1000
    run = Run(about(Z, 2 * TIMES), stamps, joint_axis=Z, velocity=True)
    assert_close(run.velocities[50:, 0], 2, 0.01)


def test_axis_that_reverses_just_after_an_odd_stamp_gives_no_spike():
    angles = 0.205 - 2 * TIMES[:20]
    stamps = 1000 + TIMES[:20]
    stamps[9] += 50
    stamps[11:] -= 0.01 - 1e-5  # a burst, in which the angle passes zero
    run = Run(about(Z, angles), stamps, sign='positive_angle', velocity=True, velocity_smoothing=0)
    assert np.nanmax(np.abs(run.velocities)) < 2.01


@pytest.mark.parametrize('rate', [4000, 20_000])
def test_coarse_encoder_at_a_high_rate_has_no_bias(rate):
    times = np.arange(2 * rate // 5) / rate
    counts = np.floor(2 * times * 4096 / 2 / np.pi)
    run = Run(counts * 2 * np.pi / 4096, 1 + times, velocity=True)
    assert_close(run.velocities[rate // 5 :, 0], 2, 0.15)


@pytest.mark.parametrize('dropout', [0.012, 0.3, 30])
def test_dropout_at_rest_gives_no_peak(dropout):
    times = np.arange(2000) / 1000 + dropout * (np.arange(2000) > 1500)
    noise = np.random.default_rng(0).normal(0, 0.002, 2000)
    run = Run(about(Z, 1 + noise), times, joint_axis=Z, velocity=True, velocity_smoothing=0.1)
    assert np.nanmax(np.abs(run.velocities[1000:, 0])) < 0.1


@pytest.mark.parametrize('guard', [{}, {'max_step': 0.4}], ids=str)
@pytest.mark.parametrize('read_size', [1, 5])
@pytest.mark.parametrize('speed_after', [0, -2, 5])
def test_velocity_from_before_a_gap_is_not_reported_after_it(speed_after, read_size, guard):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        noise = rng.choice([0, 0.001])
        angles = np.r_[5 * TIMES, rng.uniform(0, 7) + speed_after * TIMES]
        reads = np.arange(300) // read_size * read_size / 100 + np.arange(300) % read_size * 1e-5
        run = Run(
            about(Z, angles + rng.normal(0, noise, 600)),
            np.r_[reads, 33 + reads],
            **{'joint_axis': Z, 'velocity': True, 'velocity_smoothing': 0.5, **guard},
        )
        errors = np.abs(run.velocities[300:, [0, 3]] - speed_after)
        assert np.nanmax(errors) < 1e-6 + 500 * noise
        assert errors[20:].max() < 0.05


def test_noise_gives_no_peak_after_a_gap_in_a_steady_motion():
    times = np.r_[0:2:0.001, 4:5:0.001]
    angles = 5 * times + np.random.default_rng(0).normal(0, 0.01, len(times))
    run = Run(about(Z, angles), times, joint_axis=Z, velocity=True, velocity_smoothing=0.1)
    assert_close(run.velocities[2001:, 0], 5, 0.5)
