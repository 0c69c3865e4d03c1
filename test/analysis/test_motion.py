"""The settings that are found give the true angle and rate."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from rot_axis_angle import convert_rotations, find_settings

from ..support.bags import public_bag
from ..support.machines import FreeBody, found_with_cautions
from ..support.motions import knee_angle, thigh_pose
from ..support.rotations import X, Y, Z, about, random_matrices, rebuilt, vector_jumps
from ..support.sensors import Sensor

TIMES = np.arange(2000) / 100


def noisy(matrices, rng, sigma=0.003):
    return Rotation.from_rotvec(rng.normal(0, sigma, (len(matrices), 3))).as_matrix() @ matrices


def followed(truth, *arguments, **parent):
    """Return the settings, the advice, and the errors after one sign and one offset."""
    settings = find_settings(*arguments, **parent)
    result = convert_rotations(*arguments, **parent, **settings)
    errors = min(result.angles - truth, result.angles + truth, key=np.nanstd)
    return settings, result.advice, np.nanmax(np.abs(errors - np.nanmedian(errors)))


@pytest.mark.parametrize('seed', range(6))
@pytest.mark.parametrize('joint', ['gimbal', 'wheel'])
def test_joint_on_a_turning_base_is_found_with_any_mounting(joint, seed):
    rng = np.random.default_rng(seed)
    truth = 1.7 * np.sin(TIMES) if joint == 'gimbal' else 9 * TIMES
    matrices = about(Z, 4 * np.sin(0.3 * TIMES)) @ about(Y, truth) @ random_matrices(1, rng)
    settings, advice, error = followed(truth, noisy(matrices, rng), TIMES)
    assert (settings['base_axis'], advice, error < 0.02) == ([0, 0, 1], [], True)


@pytest.mark.exhaustive
@pytest.mark.parametrize('seed', range(10))
def test_lean_that_circles_is_not_two_angles_that_cancel(seed):
    rng = np.random.default_rng(seed)
    lean, circled = rng.uniform([0.18, 2], [0.8, 40])
    turns = about(Z, circled * TIMES / TIMES[-1])
    matrices = noisy(turns @ about(X, lean) @ turns.transpose(0, 2, 1), rng)
    assert 'base_axis' not in find_settings(matrices @ random_matrices(1, rng), TIMES)
    assert 'correct_heading' not in find_settings(matrices, TIMES, parent=about(X, 0 * TIMES))


@pytest.mark.parametrize('comes_back', [True, False])
def test_base_has_to_be_seen_to_carry_the_hinge(comes_back):
    rolls = np.maximum(2 * np.sin(TIMES), 0)
    turns = np.maximum(-1.5 * np.sin(TIMES), 0)
    if not comes_back:
        turns = np.cumsum(turns) / 500
    matrices = noisy(about(Z, turns) @ about(X, rolls), np.random.default_rng(0))
    assert ('base_axis' in find_settings(matrices, TIMES)) != comes_back


@pytest.mark.parametrize('seed', range(6))
def test_long_rest_neither_makes_nor_hides_a_hinge(seed):
    rng, times = np.random.default_rng(seed), np.arange(4000) / 50
    shake = np.exp(-((times - 9) ** 2))[:, None] * np.sin(np.outer(times, [6, 8.5, 11]) + seed)
    pose, sigma = random_matrices(1, rng), 10 ** rng.uniform(-4, -2.5)
    waved = noisy(pose @ Rotation.from_rotvec(0.4 * shake).as_matrix(), rng, sigma)
    assert 'joint_axis' not in find_settings(waved, times)
    boom = noisy(about(Z, shake[:, 1]) @ about(Y, shake[:, 0]) @ pose, rng, sigma)
    for matrices in (noisy(pose @ about(Y, shake[:, 0]), rng, sigma), boom):
        assert followed(shake[:, 0], matrices, times)[2] < 0.02


@pytest.mark.parametrize('size', [0.5, 1.5])
def test_main_axis_of_a_small_motion_is_no_hinge_but_that_of_a_long_arc_is(size):
    matrices = about(Y, size * np.sin(TIMES)) @ about(X, 0.4 * size * np.sin(2.7 * TIMES))
    matrices = about(X, 0.7) @ matrices  # so that no base turns about the vertical
    assert ('joint_axis' in found_with_cautions(matrices, TIMES)[0]) == (size > 1)


def test_public_body_that_is_turned_by_hand_is_free(command):
    assert 'free motion' in command('inspect', public_bag('mocap_and_gyro.mcap'))[1]


def test_vehicle_that_only_pitches_still_gets_its_heading():
    matrices = about(Z, 0.5 * TIMES) @ about(Y, 0.4 * np.sin(TIMES))
    settings, _, error = followed(0.5 * TIMES, matrices, TIMES)
    assert ('base_axis' in settings, error < 0.05) == (False, True)


@pytest.mark.filterwarnings('error::UserWarning')
@pytest.mark.parametrize('seed', range(12))
def test_hinge_between_two_imus_is_found_at_any_heading_drift_and_mounting(seed):
    rng = np.random.default_rng(seed)
    thigh = thigh_pose(TIMES) if seed % 3 else about(X, 0.3 + 0 * TIMES)
    heading = rng.uniform(0.5, 5.8) + rng.uniform(0.02, 0.05) * TIMES
    shank = about(Z, heading) @ thigh @ about(Y, knee_angle(TIMES))
    thigh, shank = (noisy(each @ random_matrices(1, rng), rng) for each in (thigh, shank))
    wild = rng.integers(100, 1900, 3)
    shank[wild] = shank[wild] @ about(X, 2)
    settings, advice, error = followed(knee_angle(TIMES), shank, TIMES, parent=thigh)
    assert (settings['correct_heading'], error < 0.04) == (True, True)
    assert [each for each in advice if not each.startswith('last refusal')] == []


@pytest.mark.parametrize('is_worn_alike', [True, False])
def test_leg_in_one_plane_names_the_mirror_image_of_its_hinge(is_worn_alike):
    rng, truth = np.random.default_rng(0), 0.6 + 0.5 * np.sin(4 * TIMES + 1)
    thigh = about(Y, 0.4 * np.sin(4 * TIMES))
    turned = about(Z, 0 if is_worn_alike else np.pi)
    shank = noisy(turned @ about(Z, 0.3) @ thigh @ about(Y, truth) @ turned, rng)
    inputs = {'rotations': shank, 'times': TIMES, 'parent': noisy(thigh, rng)}
    settings, (caution,) = found_with_cautions(**inputs)
    assert caution.startswith('confirm that the two sensors face the same way')
    if not is_worn_alike:
        rpy = caution.partition('zero_rpy to ')[2].partition(',')[0]
        settings['zero_rpy'] = [float(each) for each in rpy.split()]
    angles = convert_rotations(**inputs, **settings).angles
    assert min(np.std(angles - truth), np.std(angles + truth)) < 0.01


def test_poses_in_one_frame_get_no_correction():
    rng, thigh = np.random.default_rng(0), thigh_pose(TIMES)
    shank = noisy(thigh @ about(Y, knee_angle(TIMES)), rng, 0.01)
    assert 'correct_heading' not in find_settings(shank, TIMES, parent=noisy(thigh, rng, 0.01))


def test_joint_that_is_no_hinge_gets_no_limit_that_hides_it():
    thigh = thigh_pose(TIMES)
    shank = thigh @ about(Y, 2 * np.sin(TIMES)) @ about(X, 0.5 * np.sin(2.7 * TIMES))
    settings, advice, _ = followed(TIMES, shank, TIMES, parent=thigh)
    assert ('max_off_axis' in settings, 'off the joint axis' in advice[0]) == (False, True)


@pytest.mark.exhaustive
def test_two_public_imus_agree_with_their_encoder_with_no_edit(command, tmp_path):
    bag, file = public_bag('two_imus.mcap'), tmp_path / 'p.yaml'
    assert command('inspect', bag, '--topic=/imu2', '--relative-to=/imu1', '-o', file)[0] == 0
    encoder = "    encoder: {topic: /joint_states, field: 'position[0]', format: angle}\n"
    file.write_text(file.read_text().replace('["imu2"]', '[imu2, encoder]') + encoder)
    assert command('compare', bag, '--params-file', file, '--within', np.radians(1.2))[0] == 0


@pytest.mark.parametrize('rest', [1.3, 2 * np.pi / 4.2, 2.9])
def test_table_that_publishes_only_while_it_turns_gains_no_turns(rest):
    times = np.arange(0, 8 * (0.92 + rest), 0.02)
    moves, seconds = np.divmod(times, 0.92 + rest)
    angles = 4.2 * (0.92 * moves + np.minimum(seconds, 0.92))
    for is_sent in (seconds < 0.92, np.diff(angles, prepend=-1) > 0):
        settings, cautions = found_with_cautions(about(Z, angles[is_sent]), times[is_sent])
        assert 'max_gap' not in settings
        assert cautions[-1].startswith('confirm that the body stood still')


@pytest.mark.parametrize('seed', range(8))
def test_tumbling_body_jumps_no_more_than_with_scipy_and_is_told_of_the_jumps_left(seed):
    matrices, times, _, is_wild, _ = FreeBody(seed).record(briskness=2)
    settings, cautions = found_with_cautions(matrices, times)
    vectors = convert_rotations(matrices, times, **settings).rotation_vectors[~is_wild]
    jumps = vector_jumps(vectors)
    assert jumps <= vector_jumps(Rotation.from_matrix(matrices[~is_wild]).as_rotvec())
    assert any(f'wraps: {jumps};' in each for each in cautions) == bool(jumps)


@pytest.mark.parametrize(('farthest', 'max_angle'), [(4, 4.7), (5.3, None), (9, 4.7)])
def test_free_body_gets_max_angle_unless_it_goes_further_with_no_jump(farthest, max_angle):
    axes = about(Z, 0.5 * TIMES) @ X
    matrices = rebuilt(axes, np.linspace(1, farthest, len(TIMES))) @ about(Z, 0.02)
    settings, _ = found_with_cautions(matrices, TIMES)
    assert ('joint_axis' in settings, settings.get('max_angle')) == (False, max_angle)


def test_drone_that_rested_while_it_was_inspected_is_told_of_max_angle_twice():
    rng = np.random.default_rng(0)
    settings, (caution,) = found_with_cautions(noisy(about(Z, 3 + 0 * TIMES), rng), TIMES)
    assert caution.endswith('for a free body, set max_angle to 4.7')
    flight = noisy(about(Z, 3 + 0.5 * TIMES) @ about(X, 0.05), rng)
    (advice,) = convert_rotations(flight, TIMES, **settings).advice
    assert 'set max_angle to 4.7' in advice


def test_long_flip_in_a_short_recording_is_refused_with_room_for_a_longer_one():
    angles = 0.5 * TIMES[:80]
    angles[30:44] += 2
    assert find_settings(about(Y, angles), TIMES[:80])['jump_samples'] > 1.5 * 14


class Swinging(Sensor):
    def angle_at(self, times):
        return self.speed / 5 * np.sin(3 * times)

    def speed_at(self, times):
        return self.speed / 5 * 3 * np.cos(3 * times)


@pytest.mark.parametrize('seed', range(24))
def test_smoothing_is_near_the_best_for_the_true_rate(seed):
    sensor = Swinging(seed, rate=(50, 100, 250, 1000)[seed % 4], event='none')
    matrices, is_settled = about(Z, sensor.angles), sensor.times > 1

    def error(smoothing):
        settings = {'joint_axis': Z, 'velocity': True, 'velocity_smoothing': smoothing}
        rates = convert_rotations(matrices, sensor.stamps, **settings).velocities
        return np.sqrt(np.nanmean((rates - sensor.speed_at(sensor.times))[is_settled] ** 2))

    chosen = find_settings(matrices, sensor.stamps, velocity=True)['velocity_smoothing']
    assert error(chosen) < 1.5 * min(map(error, (0, 0.003, 0.01, 0.03, 0.1, 0.3))), sensor.name
    assert (
        find_settings(matrices, sensor.stamps, velocity=True, velocity_smoothing=3)[
            'velocity_smoothing'
        ]
        == 3
    )


@pytest.mark.parametrize('memory', [0, 0.8])
@pytest.mark.parametrize('rate', [100, 400, 1000])
def test_slow_noisy_motion_gets_enough_smoothing_at_any_rate(rate, memory):
    times = np.arange(0, 6, 1 / rate)
    white = np.random.default_rng(0).normal(0, 0.01, len(times))
    matrices = about(Z, np.sin(times) + lfilter([1 - memory / 2], [1, -memory], white))

    def error(smoothing):
        settings = {'joint_axis': Z, 'velocity': True, 'velocity_smoothing': smoothing}
        rates = convert_rotations(matrices, times, **settings).velocities
        return np.std((rates - np.cos(times))[times > 1])

    chosen = find_settings(matrices, times, velocity=True)['velocity_smoothing']
    assert error(chosen) < 1.2 * min(map(error, (0.05, 0.1, 0.2)))
