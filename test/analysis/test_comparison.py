"""Comparisons of simulated sensors whose frames, delay and noise are known."""

import os

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import compare_rotations, convert_rotations, find_settings

from ..support.rotations import X, Z, about, assert_close, random_matrices
from ..support.sensor_pairs import SensorPair


def waves(rng, count=4):
    """Return a smooth function of time that does not repeat."""
    sizes, paces, phases = rng.uniform([[0.2], [0.3], [0]], [[0.6], [3], [7]], (3, count))
    return lambda times: np.sin(np.outer(times, paces) + phases) @ sizes


def motion(kind, rng):
    parts, pace = [waves(rng) for _ in range(3)], rng.uniform(1, 2)
    if kind == 'periodic':
        parts = [lambda times, n=n: np.sin(n * pace * times + n) / n for n in (1, 2, 3)]
    weights = [0, 0, 1] if kind == 'one axis' else 1
    return lambda times: Rotation.from_rotvec(np.transpose([f(times) for f in parts]) * weights)


def sampled(rng, seconds, has_gaps=False):
    times = np.arange(rng.uniform(0, 0.1), seconds, 1 / rng.uniform(25, 120))
    return times[(times + rng.uniform(0, 7)) % 7 > 1.5 * has_gaps]


@pytest.mark.parametrize('seed', range(8))
@pytest.mark.parametrize('kind', ['free', 'one axis', 'periodic', 'gaps'])
def test_residual_is_the_noise_and_the_frames_are_recovered(kind, seed):
    rng = np.random.default_rng(seed)
    pose, (world, body) = motion(kind, rng), Rotation.from_matrix(random_matrices(2, rng))
    first_times, times = (sampled(rng, 30, kind == 'gaps') for _ in range(2))
    delay, sigma = rng.uniform(-0.2, 0.2), rng.uniform(0.003, 0.02)
    noise = Rotation.from_rotvec(rng.normal(0, sigma, (len(times), 3)))
    second = world * pose(times - delay) * body * noise
    fit = compare_rotations(pose(first_times), first_times, second, times)
    assert fit.rotation_rms == pytest.approx(3**0.5 * sigma, rel=0.1)
    assert abs(fit.delay - delay) < 4 * fit.delay_error < 0.02
    found_world, found_body = (
        Rotation.from_euler('xyz', rpy) for rpy in (fit.world_rpy, fit.body_rpy)
    )
    errors = (found_world * pose(times - delay) * found_body * second.inv()).magnitude()
    assert np.sqrt(np.mean(errors**2)) < 1.1 * fit.rotation_rms
    if kind != 'one axis':
        assert (
            max((found_world * world.inv()).magnitude(), (found_body * body.inv()).magnitude())
            < 0.01
        )


@pytest.mark.parametrize('sigma', [0, 0.005])
def test_frames_that_a_hinge_leaves_open_are_the_nearest_to_the_identity(sigma):
    rng, times = np.random.default_rng(0), np.arange(1000) / 50
    angles = waves(rng)(times)
    first, second = (
        Rotation.from_rotvec(rng.normal(0, sigma, (1000, 3)) + np.outer(angles + offset, Z))
        for offset in (0, 0.4)
    )
    fit = compare_rotations(first, times, second, times)
    assert_close([fit.world_rpy, fit.body_rpy], [[0, 0, 0.2]] * 2, 0.005)


def test_exact_sensors_with_other_stamps_are_compared():
    times = np.arange(500) / 50
    fit = compare_rotations(
        about(Z, 3 * times), times, about(Z, 3 * times + 0.0222), times + 0.0074
    )
    assert fit.rotation_rms < 1e-6


PAIRS = int(os.environ.get('ROT_AXIS_ANGLE_PAIRS', 24))


@pytest.mark.exhaustive
def test_good_sensors_agree_whatever_part_of_the_motion_each_saw():
    pairs = [SensorPair(seed) for seed in range(PAIRS)]
    fits = [compare_rotations(*pair.arrays) for pair in pairs]
    differences = np.array([fit.rotation_rms if fit.rms is None else fit.rms for fit in fits])
    misses = np.abs([fit.delay - pair.delay for fit, pair in zip(fits, pairs, strict=True)])
    assert np.mean((differences < 0.01) & (misses < 0.005)) >= 0.98
    assert np.mean(misses < 3 * np.array([fit.delay_error for fit in fits])) >= 0.95


@pytest.mark.parametrize('seed', range(4))
@pytest.mark.parametrize('fault', ['gain', 'loose mounting'])
def test_real_fault_is_not_fitted_away(fault, seed):
    fit = compare_rotations(*SensorPair(seed, fault).arrays)
    assert fit.rms > 0.03
    assert fault != 'gain' or fit.gain == pytest.approx(1.05, abs=0.01)


@pytest.mark.parametrize('seed', range(4))
def test_flips_that_were_discarded_are_counted_and_named(seed):
    first, first_times, second, times = SensorPair(seed, 'flips').arrays
    fit = compare_rotations(first, first_times, second, times)
    assert (fit.refused[0], sum(fit.refused[1].values()) > 0.25 * len(times)) == ({}, True)
    assert fit.advice[1][0].startswith('limits that were chosen against wild poses refused')


def test_refusals_of_a_conversion_are_counted_once():
    first, first_times, second, times = SensorPair(0).arrays
    second[100:103] = 0
    for given in (second, convert_rotations(second), convert_rotations(second, sign='steady_axis')):
        assert compare_rotations(first, first_times, given, times).refused == ({}, {'all zero': 3})


@pytest.mark.parametrize('given', [0, 2])
def test_axis_that_the_user_gave_is_carried_to_the_other_sensor(given):
    arrays = list(SensorPair(1).arrays)
    settings = find_settings(*arrays[given : given + 2])
    settings['joint_axis'][0] += 0.1
    arrays[given] = convert_rotations(*arrays[given : given + 2], **settings)
    assert compare_rotations(*arrays).rms < 0.003


def test_only_turns_in_the_gaps_of_a_sensor_with_no_given_axis_are_taken_from_the_other():
    times = np.arange(1500) / 50
    angles = 3 * np.sin(0.5 * times) + 0.3 * np.sin(1.7 * times)
    is_seen = (times < 4) | (times > 9)
    camera = about(Z, angles[is_seen])
    assert compare_rotations(angles, times, camera, times[is_seen]).rms < 1e-3
    given = convert_rotations(camera, joint_axis=Z, unwrap=True)
    assert compare_rotations(angles, times, given, times[is_seen]).rms > 1
    slipped = angles + np.interp(times, [20, 20.2], [0, 2 * np.pi])
    assert compare_rotations(slipped, times, camera, times[is_seen]).rms > 1


@pytest.mark.parametrize('rate', [10, 50, 1000])
@pytest.mark.parametrize('glimpses', [[0.0], [0.0, 0.9], [0.0, 0.9, 1.8]], ids=str)
def test_gaps_before_the_period_is_known_are_not_interpolated(glimpses, rate):
    steady = glimpses[-1] + np.arange(0.9, 10, 1 / rate)
    first_times, times = np.r_[glimpses, steady], np.arange(0, 9, 0.02)
    swing = waves(np.random.default_rng(0))
    fit = compare_rotations(swing(first_times), first_times, swing(times), times)
    assert fit.max < 0.005
    assert fit.samples == pytest.approx((times > steady[0]).sum(), abs=2)


def test_tilt_shows_the_delay_of_a_body_that_turns_at_a_constant_speed():
    def poses(times):
        return about(Z, times) @ about(X, 0.2 * np.sin(2 * times) + 0.1 * np.sin(0.73 * times))

    times = np.arange(1500) / 50
    fit = compare_rotations(poses(times), times, poses(times - 0.05), times)
    assert (fit.sign, fit.delay) == (1, pytest.approx(0.05, abs=1e-3))


def disturbed_pair(seed, trouble):
    rng = np.random.default_rng(seed)
    swing, speed, delay = waves(rng), rng.choice([0, 0.5, 3]), rng.uniform(-0.3, 0.3)
    first_times, times = (
        sampled(rng, seconds, seed % 3 == 0) for seconds in [rng.uniform(10, 60)] * 2
    )
    first, second = (swing(each) + speed * each for each in (first_times, times - delay))
    if trouble in ('pose', 'all'):
        second += sum(rng.uniform(0, 0.05) * np.sin(n * second + rng.uniform(0, 7)) for n in (1, 2))
    if trouble in ('drift', 'all'):
        second += np.cumsum(rng.normal(0, 0.02 * np.diff(times, prepend=0) ** 0.5))
        second += 0.1 * np.sin(0.15 * times + rng.uniform(0, 7))
    if trouble in ('noise', 'all'):
        first, second = (
            each + rng.normal(0, rng.uniform(0, 0.03), len(each)) for each in (first, second)
        )
    return compare_rotations(first, first_times, second, times), delay, np.median(np.diff(times))


@pytest.mark.exhaustive
@pytest.mark.parametrize('trouble', ['noise', 'drift', 'pose', 'all'])
def test_delay_is_within_three_errors_or_null(trouble):
    fits = [disturbed_pair(seed, trouble) for seed in range(60)]
    misses = [
        abs(fit.delay - delay) / fit.delay_error for fit, delay, _ in fits if fit.delay is not None
    ]
    assert (len(misses) >= 48, sum(each > 3 for each in misses) <= 3) == (True, True)
    assert trouble == 'pose' or np.median(misses) > 0.2  # so the error is not just very large


def test_error_on_clean_motion_is_far_below_a_period():
    for fit, delay, period in (disturbed_pair(seed, 'none') for seed in range(20)):
        assert abs(fit.delay - delay) < 3 * fit.delay_error < 3 * period / 5


@pytest.mark.parametrize('wobble', [0, 0.05, 0.3])
def test_compass_whose_error_depends_on_the_heading_gets_no_false_delay(wobble):
    times = np.arange(3000) / 50
    heading = 0.3 * times + wobble * np.sin(0.31 * times)
    fit = compare_rotations(heading, times, heading + 0.05 * np.sin(heading + 1), times)
    assert fit.delay is None or abs(fit.delay) < 3 * fit.delay_error


def test_periodic_motion_gives_its_rival_delays():
    times = np.arange(2000) / 100
    fit = compare_rotations(
        np.sin(2 * np.pi * times), times, np.sin(2 * np.pi * (times - 0.3)), times
    )
    assert (fit.delay, fit.sign, fit.rms < 0.001) == (None, None, True)
    assert_close(fit.rivals[:3], [(-0.2, -1), (0.3, 1), (-0.7, 1)], 0.001)


@pytest.mark.parametrize('delay', [-4.5, 3.2])
def test_long_delay_is_found_in_a_short_recording(delay):
    swing, times = waves(np.random.default_rng(1), 8), np.arange(500) / 50
    fit = compare_rotations(swing(times), times, swing(times - delay), times)
    assert fit.delay == pytest.approx(delay, abs=0.002)


def test_free_body_against_an_encoder_gives_only_the_delay():
    rng, times = np.random.default_rng(0), np.arange(1500) / 50
    swing = waves(rng)
    first = convert_rotations(motion('free', rng)(times))
    fit = compare_rotations(first, times, swing(times), times)
    assert (fit.delay, fit.rms, fit.rotation_rms) == (None, None, None)


def test_turn_of_a_base_is_compared_too():
    times = np.arange(1500) / 50
    tilt = about([0, 1, 0], 1.5 * np.sin(times))
    fit = compare_rotations(about(Z, times) @ tilt, times, about(Z, 1.05 * times) @ tilt, times)
    assert (fit.rms, fit.rotation_rms > 0.3) == (None, True)


@pytest.mark.parametrize('delay', [0.0, 0.01, 0.025, 0.03, 0.04])
def test_interpolation_of_slow_sensors_is_no_delay_and_no_gain(delay):
    times = np.arange(40) / 20
    fit = compare_rotations(np.sin(3 * times), times, np.sin(3 * (times - delay)), times)
    assert (fit.delay, fit.gain) == pytest.approx((delay, 1.0), abs=5e-4)


@pytest.mark.parametrize('overlap', [1, 2, 3])
def test_short_overlap_gives_the_true_delay_or_none(overlap):
    first_times = np.arange(500) / 50
    second_times = first_times + 10.007 - overlap
    for seed in range(10):
        angle = waves(np.random.default_rng(seed))
        fit = compare_rotations(
            angle(first_times), first_times, angle(second_times - 0.05), second_times
        )
        assert fit.sign == 1
        assert fit.delay == pytest.approx(0.05, abs=0.005) or (fit.delay is None and overlap < 3)


@pytest.mark.parametrize('form', [np.asarray, lambda angles: about(Z, angles)])
def test_episode_that_is_left_out_is_named(form):
    times = np.tile(np.arange(500) / 50, 2)
    angles = waves(np.random.default_rng(0))(times)
    fit = compare_rotations(form(angles), times, form(np.repeat([1, 1.5], 500) * angles), times)
    for advice in fit.advice:
        assert 'samples were left out; compare each episode' in advice[0]
