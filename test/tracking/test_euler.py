"""Continuous Euler angles in all 24 orders, against SciPy and the true angles."""

import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import convert_rotations
from rot_axis_angle.core.euler_order import EULER_ORDERS

from ..support.rotations import X, Z, about, assert_close, random_matrices

TIMES = np.arange(400) / 50
every_order = pytest.mark.parametrize('order', EULER_ORDERS)


def in_scipy(order):
    return order[1:] if order[0] == 's' else order[1:].upper()


def locks(order):
    return (0, np.pi) if order[1] == order[3] else (-np.pi / 2, np.pi / 2)


def follow(order, angles, sigma=0.0, **settings):
    """Return the conversion of some true angles, after a check that it gives the rotations back."""
    noise = np.random.default_rng(0).normal(0, sigma, (len(angles), 3))
    rotations = Rotation.from_euler(in_scipy(order), angles) * Rotation.from_rotvec(noise)
    result = convert_rotations(rotations.as_matrix(), euler_order=order, **settings)
    back = Rotation.from_euler(in_scipy(order), result.euler_angles)
    assert (back * rotations.inv()).magnitude().max() < 1e-9
    return result


def has_lock_advice(result):
    return any(each.startswith('gimbal lock:') and 'euler_order' in each for each in result.advice)


@every_order
def test_first_sample_equals_scipys_also_at_the_lock(order):
    at_locks = Rotation.from_euler(in_scipy(order), [(0.7, lock, -1.9) for lock in locks(order)])
    for matrix in (*random_matrices(12, 0), *at_locks.as_matrix()):
        with warnings.catch_warnings():
            warnings.simplefilter('ignore')  # SciPy warns of the lock
            expected = Rotation.from_matrix(matrix).as_euler(in_scipy(order))
        assert_close(convert_rotations([matrix], euler_order=order).euler_angles[0], expected, 1e-7)


@every_order
def test_angles_pass_whole_turns_and_both_locks(order):
    truth = np.column_stack((2 * TIMES, np.mean(locks(order)) + 1.3 * TIMES, 1 - 3 * TIMES))
    result = follow(order, truth, unwrap=True)
    assert_close(result.euler_angles, truth, 1e-9)
    assert not has_lock_advice(result)
    wrapped = follow(order, truth).euler_angles
    assert np.abs(wrapped).max() <= np.pi
    assert_close(np.exp(1j * wrapped), np.exp(1j * truth), 1e-9)


@every_order
def test_noise_costs_no_turn_away_from_the_lock(order):
    truth = np.column_stack((4 * TIMES, np.mean(locks(order)) + np.sin(TIMES), -3 * TIMES))
    result = follow(order, truth, sigma=0.005, unwrap=True)
    assert_close(result.euler_angles, truth, 0.05)
    assert not has_lock_advice(result)


@every_order
@pytest.mark.parametrize('side', [0, 1])
def test_first_angle_is_kept_at_the_lock_and_noise_there_is_named(order, side):
    middle = np.interp(TIMES, [0, 2], [np.mean(locks(order)), locks(order)[side]])
    truth = np.column_stack((np.minimum(4 * TIMES, 7), middle, np.maximum(TIMES, 4) - 4.5))
    result = follow(order, truth, unwrap=True)
    assert_close(result.euler_angles, truth, 1e-9)
    assert not has_lock_advice(result)
    assert has_lock_advice(follow(order, truth, sigma=0.001, unwrap=True))


def test_angles_are_from_the_zero_pose_and_survive_one_odd_stamp():
    times = np.where(np.arange(400) == 300, -50, TIMES)
    matrices = about(Z, 3 * TIMES) @ about(X, 0.4)
    settings = {'euler_order': 'sxyz', 'zero_rpy': [0.4, 0, 0], 'unwrap': True}
    angles = convert_rotations(matrices, times, **settings).euler_angles
    assert_close(np.delete(angles - np.outer(3 * TIMES, Z), 300, axis=0), 0, 1e-9)


def test_no_order_gives_no_angles_and_a_wrong_one_is_named():
    assert np.isnan(convert_rotations(about(Z, TIMES)).euler_angles).all()
    with pytest.raises(ValueError, match='euler_order must be an order such as sxyz'):
        convert_rotations(about(Z, TIMES), euler_order='xyz')


GAP_TIMES = np.r_[0:100, 225:350] / 50  # the gap lasts 2.5 s


@pytest.mark.parametrize('settings', [{}, {'joint_axis': Z}, {'joint_axis': -Z}], ids=str)
@pytest.mark.parametrize(('order', 'place'), [('sxyz', 2), ('rzyx', 0), ('sxzy', 1)])
def test_turns_of_a_gap_go_to_the_euler_angle_of_their_axis(order, place, settings):
    yaw = 0.1 + 2 * GAP_TIMES
    result = convert_rotations(
        about(Z, yaw), GAP_TIMES, unwrap=True, max_gap=3, euler_order=order, **settings
    )
    assert_close(result.euler_angles[:, place], yaw, 1e-9)
    assert not any('uncertain' in line for line in result.advice)


def test_fast_encoder_gives_its_turns_to_the_yaw():
    values = 1 + 4.0 * np.arange(50)
    result = convert_rotations(values, format='angle', unwrap=True, euler_order='sxyz')
    assert_close(result.euler_angles[2:, 2], values[2:], 1e-9)


def test_turns_of_a_gap_about_a_skew_axis_are_uncertain():
    axis = (X + Z) / 2**0.5
    settings = {'joint_axis': axis, 'unwrap': True, 'max_gap': 3, 'euler_order': 'sxyz'}
    result = convert_rotations(about(axis, 2 * GAP_TIMES), GAP_TIMES, **settings)
    assert_close(result.angles, 2 * GAP_TIMES, 1e-9)
    assert any('uncertain turns' in line and 'euler_order' in line for line in result.advice)
