"""The angle is judged against the one that the body really turned through."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import AxisTracker, InvalidRotation

from ..support.motions import MOTIONS, measured, worst_error
from ..support.rotations import (
    X,
    Y,
    Z,
    about,
    assert_close,
    count_flips,
    dataset,
    random_matrices,
    rebuilt,
)


def wrong_runs(name, settings):
    rng, (truth, tilt, noise), wrong = np.random.default_rng(0), MOTIONS[name], 0
    for _ in range(100):
        axis, matrices = measured(truth, tilt, noise, rng)
        _, angles = AxisTracker(unwrap=True, **settings(axis)).update_many(matrices)
        wrong += worst_error(angles, truth) > 0.2
    return wrong


@pytest.mark.parametrize('name', MOTIONS)
def test_steady_axis_and_joint_axis_give_the_true_angle(name):
    assert wrong_runs(name, lambda _: {'sign': 'steady_axis'}) <= 1
    assert wrong_runs(name, lambda axis: {'joint_axis': axis}) == 0


@pytest.mark.parametrize('name', ['tilted swing', 'wheel'])
def test_default_rule_does_not(name):
    assert wrong_runs(name, lambda _: {}) > 90


def test_steady_axis_keeps_the_exact_rotation():
    rng = np.random.default_rng(1)
    runs = [measured(*motion, rng)[1] for motion in MOTIONS.values()]
    for matrices in (*runs, random_matrices(1000, rng)):
        result = AxisTracker(sign='steady_axis', unwrap=True).update_many(matrices[:300])
        assert_close(rebuilt(*result), matrices[:300])


@pytest.mark.parametrize('size', [0.3, 2.0])
def test_steady_axis_follows_an_axis_that_circles_without_a_flip(size):
    phase = np.linspace(0, 20, 2000)
    axes = np.column_stack((np.cos(phase), np.sin(phase), 0 * phase))
    matrices = rebuilt(axes, size + 0.01 * np.sin(9 * phase))
    assert count_flips(AxisTracker(sign='steady_axis').update_many(matrices)[0]) == 0


@pytest.mark.parametrize('start', [-2.0, -0.05, 0.0, 0.05, 2.0])
@pytest.mark.parametrize('end', [-1.0, 1.0])
def test_steady_axis_gives_every_start_the_same_sign(start, end):
    truth, axis = np.linspace(start, end, 300), np.array([0.3, -0.9, 0.2])
    _, matrices = measured(truth, 0, 0.002, np.random.default_rng(2), axis)
    for reference, sign in ((None, -1), (axis, 1)):
        tracker = AxisTracker(sign='steady_axis', reference_axis=reference)
        assert_close(tracker.update_many(matrices)[1], sign * truth, 0.03)


def test_steady_axis_does_not_chatter_as_a_diagonal_hinge_opens():
    truth = np.linspace(0, 0.5, 500)
    for seed in range(50):
        _, matrices = measured(truth, 0, 0.001, np.random.default_rng(seed), X - Y)
        assert worst_error(AxisTracker(sign='steady_axis').update_many(matrices)[1], truth) < 0.06


def test_joint_axis_gives_the_twist_whatever_the_swing():
    rng = np.random.default_rng(3)
    axis, truth = np.array([2, -3, 6]) / 7, rng.uniform(-3, 3, 200)
    swings = Rotation.from_rotvec(np.cross(axis, rng.uniform(-1, 1, (200, 3)))).as_matrix()
    axes, angles = AxisTracker(joint_axis=7 * axis).update_many(swings @ about(axis, truth))
    assert_close(angles, truth)
    assert_close(axes, np.tile(axis, (200, 1)))


@pytest.mark.parametrize(
    ('settings', 'limit'), [({'sign': 'steady_axis'}, 0.25), ({'joint_axis': Y}, 0.02)]
)
def test_kitti_heading(settings, limit):
    matrices = np.loadtxt(dataset('KITTI_00_ORB.txt')).reshape(-1, 3, 4)[:, :, :3]
    heading = np.unwrap(np.arctan2(matrices[:, 0, 2], matrices[:, 2, 2]))
    assert (
        worst_error(AxisTracker(unwrap=True, **settings).update_many(matrices)[1], heading) < limit
    )


def test_pendant_that_shows_the_long_way_round():
    tracker = AxisTracker(reference_axis=[0.4, -0.8, -0.4], center_angle=np.pi)
    axis, angle = tracker.update_rotation_vector([-0.595731, 1.400586, 0.668951])
    assert_close(axis * angle, [1.656, -3.893, -1.859], 1e-3)


def test_start_near_a_known_value():
    tracker = AxisTracker(reference_axis=Z, center_angle=4, unwrap=True)
    assert_close(tracker.update_rotation_vector([0, 0, -2.183185]).angle, 4.1, 1e-6)
    assert_close(tracker.update_many(about(Z, [6, 8, 10]))[1], [6, 8, 10])


@pytest.mark.parametrize('angle', [3.13, 3.15])
def test_marker_that_faces_the_camera_starts_near_a_half_turn(angle):
    tracker = AxisTracker(reference_axis=X, center_angle=np.pi, unwrap=True)
    assert_close(tracker.update_rotation_vector([angle, 0, 0]).angle, angle)


def test_one_wrong_marker_pose():
    vectors = [[2.8, 0.01, 0], [0, 3, 0.5], [2.8, -0.02, 0], [2.8, 0, 0]]
    tracker = AxisTracker(max_step=0.5, unwrap=True)
    with pytest.raises(InvalidRotation, match=r'rotation vector 1: jump: 3\.12 rad from'):
        tracker.update_rotation_vectors(vectors)
    _, angles = tracker.update_rotation_vectors(vectors, on_invalid='nan')
    assert_close(angles, [2.8, np.nan, 2.8, 2.8], 1e-4)


@pytest.mark.parametrize('count', [1, 2, 3])
@pytest.mark.parametrize('settings', [{'sign': 'steady_axis'}, {'joint_axis': Z}], ids=str)
def test_wild_samples_leave_no_lasting_offset(count, settings):
    rng, (truth, tilt, noise) = np.random.default_rng(count), MOTIONS['wheel']
    for _ in range(50):
        _, matrices = measured(truth, tilt, noise, rng, Z)
        wild = rng.integers(1, 990) + np.arange(count)
        matrices[wild] = about(rng.normal(size=3), rng.uniform(1, 3)) @ matrices[wild]
        tracker = AxisTracker(max_step=0.5, unwrap=True, **settings)
        _, angles = tracker.update_many(matrices, on_invalid='nan')
        assert np.flatnonzero(np.isnan(angles)).tolist() == wild.tolist()
        assert np.nanmax(np.abs(angles - truth)) < 0.06


def test_lasting_move_is_followed_and_scattered_jumps_are_not():
    given = [2.5, 4, 0, 4, 0, 4, 4.1, 4.2, 4.3]
    tracker = AxisTracker(max_step=0.5, jump_samples=3, unwrap=True)
    _, angles = tracker.update_many(about(Z, given), on_invalid='nan')
    assert_close(angles, [2.5, *[np.nan] * 6, 4.2, 4.3])


def test_long_run_of_flipped_poses_is_refused_as_off_axis():
    truth = np.linspace(0, 9, 200)
    matrices, flipped = about(X, 0.1) @ about(Z, truth), np.r_[0:3, 50:70]
    matrices[flipped] = matrices[flipped] @ about(Y, 2.5)
    tracker = AxisTracker(joint_axis=Z, unwrap=True, max_off_axis=0.2, max_step=1.2)
    with pytest.raises(InvalidRotation, match=r'matrix 0: off axis: 2\.49 rad off the joint axis'):
        tracker.update_many(matrices)
    truth[flipped] = np.nan
    assert_close(tracker.update_many(matrices, on_invalid='nan')[1], truth)
