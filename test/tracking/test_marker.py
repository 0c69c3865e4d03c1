"""`marker_normal` repairs a flat marker's flips, and leaves a detector that is right alone."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import convert_rotations

from ..support.markers import (
    FACING,
    flipped,
    flipping_valve,
    pose_errors,
    pose_matrices,
    public_markers,
    wrong_headings,
)
from ..support.rotations import X, Y, Z, about, assert_close, random_matrices


def repaired(poses, times=None, **settings):
    return convert_rotations(poses, times, marker_normal=Z, **settings)


@pytest.mark.parametrize('seed', range(20))
def test_flips_are_repaired_among_dropouts_wild_poses_and_odd_stamps(seed):
    rng = np.random.default_rng(seed)
    detected, truth, times = flipping_valve(seed=seed, share=0.15, rate=rng.uniform(15, 120))
    is_sent = (rng.random(300) > 0.05) & (np.abs(np.arange(300) - rng.integers(50, 250)) > 5)
    wild = rng.integers(20, 300)
    detected[wild, :3, :3] = random_matrices(1, rng)
    times[rng.integers(20, 300)] += 1000
    errors = pose_errors(repaired(detected[is_sent], times[is_sent]).quaternions, truth[is_sent])
    assert (
        pose_errors(Rotation.from_matrix(detected[:, :3, :3]).as_quat(), truth) > 0.2
    ).sum() > 25
    assert (errors > 0.05).sum() <= 15  # a flip just after the gap may be believed for a while


@pytest.mark.parametrize('seed', range(10))
def test_door_that_swings_through_facing_is_left_alone_at_any_speed_and_rate(seed):
    rng = np.random.default_rng(seed)
    for _ in range(20):
        rate = 10 ** rng.uniform(0.5, 3)
        times = np.arange(200) / rate
        pace = rate * 10 ** rng.uniform(-2.5, -0.3)  # up to 0.6 rad from one image to the next
        angles = rng.uniform(0.05, 1.2) * np.sin(pace * times + rng.uniform(0, 7))
        noise = Rotation.from_rotvec(rng.normal(0, rng.choice([0, 0.003, 0.02]), (200, 3)))
        poses = pose_matrices(noise.as_matrix() @ about(Y, angles) @ FACING, Z)
        is_sent = (rng.random(200) > 0.1) & (np.abs(np.arange(200) - rng.integers(200)) > 5)
        is_sent[:3] = True
        expected = convert_rotations(poses[is_sent], times[is_sent]).quaternions
        assert_close(repaired(poses[is_sent], times[is_sent]).quaternions, expected, 0)


@pytest.mark.parametrize('burst', [2, 3])
def test_images_that_are_stamped_in_bursts_are_repaired(burst):
    detected, truth, times = flipping_valve()
    stamps = times[::burst].repeat(burst) + 1e-4 * (np.arange(300) % burst)
    assert pose_errors(repaired(detected, stamps).quaternions, truth).max() < 0.05


def test_detector_that_insists_wins_within_two_seconds():
    truth = pose_matrices(np.tile(about(Y, 0.3) @ FACING, (200, 1, 1)), Z)
    detected = truth.copy()
    detected[:100, :3, :3] = flipped(truth[:100, :3, :3], Z)
    errors = pose_errors(repaired(detected, np.arange(200) / 30).quaternions, truth)
    assert_close(errors[160:], 0, 1e-9)


def test_each_pass_of_a_loop_gives_the_same_poses():
    detected, _, times = flipping_valve(100)
    detected[-1, :3, :3] = flipped(detected[-1, :3, :3], detected[-1, :3, 3])
    vectors = repaired(np.vstack((detected, detected)), np.tile(times, 2)).rotation_vectors
    assert_close(vectors[100:], vectors[:100], 0)


@pytest.mark.parametrize('normal', [X, -2 * Y, [1, 1, 0]])
def test_normal_may_be_any_direction_and_comes_before_the_limits(normal):
    detected, truth, times = flipping_valve()
    mounting = Rotation.align_vectors([Z], [normal / np.linalg.norm(normal)])[0].as_matrix()
    for poses in (detected, truth):
        poses[:, :3, :3] = poses[:, :3, :3] @ mounting
    result = convert_rotations(detected, times, marker_normal=normal, max_step=0.3)
    assert result.refused == {}
    assert pose_errors(result.quaternions, truth).max() < 0.05


def test_every_way_to_give_positions():
    detected, _, times = flipping_valve(60)
    expected = repaired(detected, times).angles
    matrices, positions = detected[:, :3, :3], detected[:, :3, 3]
    for poses, keywords in [
        (detected[:, :3], {}),
        (detected.transpose(0, 2, 1), {'format': 'column_major'}),
        (detected[:, :3].transpose(0, 2, 1), {'format': 'column_major'}),
        (Rotation.from_matrix(matrices), {'positions': positions}),
        (matrices, {'positions': 1000 * positions, 'episodes': np.zeros(60)}),
    ]:
        assert_close(repaired(poses, times, **keywords).angles, expected)
    stack = repaired(np.stack([matrices] * 2, 1), times, positions=np.stack([positions] * 2, 1))
    assert_close(stack.angles[:, 1], expected)


def test_parent_is_repaired_too():
    (child, true_child, times), (parent, true_parent, _) = map(flipping_valve, (300, 300), (1, 2))
    keywords = {'parent': parent[:, :3, :3], 'parent_positions': parent[:, :3, 3]}
    result = repaired(child, times, **keywords)
    assert pose_errors(result.quaternions, np.linalg.inv(true_parent) @ true_child).max() < 0.05


@pytest.mark.parametrize('bad', [0, np.nan, np.inf])
def test_bad_position_costs_only_its_sample(bad):
    detected, _, times = flipping_valve(60)
    positions = detected[:, :3, 3].copy()
    positions[30] = bad
    result = repaired(detected, times, positions=positions)
    assert result.refused == {'no position': 1}
    assert "marker_normal needs the marker's position" in result.advice[-1]


@pytest.mark.parametrize(
    ('keywords', 'words'),
    [
        ({}, 'marker_normal needs positions, or 3x4'),
        ({'positions': np.ones((2, 3))}, r'positions must have the shape \(1, 3\)'),
        ({'positions': [Z], 'parent': [FACING]}, 'needs parent_positions'),
        ({'positions': [Z], 'parent_positions': [Z]}, 'parent_positions needs parent'),
        ({'format': 'angle'}, 'an encoder has no pose'),
    ],
)
def test_bad_arguments(keywords, words):
    with pytest.raises(ValueError, match=words):
        repaired([FACING], **keywords)


def test_public_markers_against_odometry():
    before = after = 0
    for rows in public_markers().values():
        settings = {'format': 'quaternion_xyzw', 'positions': rows[:, 2:5], 'marker_normal': Y}
        before += wrong_headings(rows, rows[:, 5:])
        after += wrong_headings(
            rows, convert_rotations(rows[:, 5:], rows[:, 0], **settings).quaternions
        )
    assert (before > 150, after <= 60) == (True, True), (before, after)
