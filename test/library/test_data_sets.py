"""Stacks of bodies, and files of many episodes, give each its own true angle."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import convert_rotations, find_settings

from ..support.rotations import X, Z, about, assert_close

TIMES = np.arange(120) / 30
RATES = {'joint_axis': Z, 'unwrap': True, 'velocity': True}


def stack(bodies):
    """Return the (N, J) true angles of bodies that turn about z, and their matrices."""
    angles = np.outer(TIMES, np.linspace(-4, 5, bodies))
    return angles, about(Z, angles.ravel()).reshape(*angles.shape, 3, 3)


@pytest.mark.parametrize('bodies', [1, 3, 4, 9])
def test_every_form_of_a_stack_gives_each_body_its_own_memory(bodies):
    truth, matrices = stack(bodies)
    flat = Rotation.from_matrix(matrices.reshape(-1, 3, 3))
    quaternions = flat.as_quat().reshape(-1, bodies, 4)
    forms = [
        (matrices, 'auto'),
        (matrices.reshape(-1, bodies, 9), 'auto'),
        (matrices[:, :, :2].reshape(-1, bodies, 6), 'two_rows'),
        (quaternions, 'quaternion_xyzw'),
        (flat.as_rotvec().reshape(-1, bodies, 3), 'rotation_vector'),
        (truth[..., None], 'angle'),
        (SimpleNamespace(as_quat=lambda: quaternions), 'auto'),  # a Rotation since SciPy 1.17
    ]
    for rotations, format in forms:
        result = convert_rotations(rotations, TIMES, format=format, euler_order='sxyz', **RATES)
        assert_close(result.angles, truth, 1e-9)
        assert_close(result.rotation_vectors, truth[..., None] * Z, 1e-9)
        assert_close(result.euler_angles, result.rotation_vectors, 1e-9)
        assert_close(result.velocities[1:] - np.linspace(-4, 5, bodies), 0, 1e-5)
        assert (result.quaternions.shape, result.advice) == ((len(TIMES), bodies, 4), [])


def test_stack_sums_its_refusals_and_names_the_body():
    _, matrices = stack(3)
    matrices[5, 0] = matrices[7, 2] = 0
    matrices[50, 1] = matrices[50, 1] @ about(X, 2)
    result = convert_rotations(matrices, TIMES, unwrap=True, sign='steady_axis')
    assert result.refused == {'all zero': 2}
    assert [line[:7] for line in result.advice if 'jumps:' in line] == ['body 1:']
    with pytest.raises(ValueError, match='stack of 3 bodies, but find_settings takes one body'):
        find_settings(matrices, TIMES)


def test_stack_is_relative_to_one_parent_or_to_one_for_each_body():
    truth, matrices = stack(3)
    parents = about(X, truth.ravel()).reshape(matrices.shape)
    for parent, posed in ((parents, parents), (parents[:, 0], parents[:, :1])):
        result = convert_rotations(posed @ matrices, TIMES, parent=parent, **RATES)
        assert_close(result.angles, truth, 1e-9)


@pytest.mark.parametrize('restarts', [True, False])
@pytest.mark.parametrize('labels', [[0, 1, 0], ['pick', 'place', 'pour']])
def test_each_episode_starts_afresh(labels, restarts):
    lengths = 100, 3, 60
    episodes = np.repeat(labels, lengths)
    own_times = np.concatenate([TIMES[:length] for length in lengths])
    times = own_times if restarts else np.arange(len(episodes)) / 30
    truth = np.repeat([1, -2, 2], lengths) + 4 * own_times
    parent = about(X, own_times)
    for rotations, pair in ((about(Z, truth), {}), (parent @ about(Z, truth), {'parent': parent})):
        result = convert_rotations(rotations, times, episodes=episodes, **pair, **RATES)
        assert_close(result.angles, truth, 1e-9)
        assert np.flatnonzero(np.isnan(result.velocities)).tolist() == [0, 100, 103]
        assert (result.refused, result.advice) == ({}, [])


def test_trouble_of_many_episodes_is_one_line():
    matrices = np.tile(about(Z, TIMES), (5, 1, 1))
    matrices[170::120] = about(X, 2)
    episodes = np.arange(600) // 120
    (line,) = convert_rotations(matrices, episodes=episodes, sign='positive_angle').advice
    assert line.startswith('jumps: 2;')
    assert line.endswith('(in episode 1; 3 more have this too)')


@pytest.mark.parametrize(('length', 'count'), [(120, 2), (120, 9), (10, 3)])
def test_time_that_starts_again_with_no_labels_names_episodes(length, count):
    times = np.tile(TIMES[:length], count)
    advice = ' '.join(convert_rotations(about(Z, 0.1 * times), times, unwrap=True).advice)
    assert f': {count - 1}; if the rows hold several episodes' in advice
    assert 'rewind_reset' not in advice


def test_settings_for_episodes_come_from_the_longest():
    times = np.r_[TIMES[:9], TIMES]
    with pytest.warns(UserWarning, match="only 'b' was used"):
        settings = find_settings(about(Z, times), times, episodes=['a'] * 9 + ['b'] * 120)
    assert settings['joint_axis'] == [0, 0, 1]


def test_arguments_that_are_likely_mistakes_get_advice():
    matrices = about(Z, TIMES)
    assert 'look like matrices' in convert_rotations(matrices, format='rotation_vector').advice[0]
    assert 'sort the rows' in convert_rotations(matrices, episodes=np.arange(120) % 2).advice[0]
    with pytest.raises(ValueError, match='reshape each rotation to six numbers'):
        convert_rotations(matrices[:, :2], format='two_rows')


@pytest.mark.parametrize('bodies', [3, 4])
@pytest.mark.parametrize(('size', 'format'), [(3, 'rotation_vector'), (4, 'quaternion_xyzw')])
def test_stack_that_has_the_shape_of_matrices_is_told_its_format(bodies, size, format):
    flat = Rotation.from_matrix(stack(bodies)[1].reshape(-1, 3, 3))
    rows = (flat.as_rotvec() if size == 3 else flat.as_quat()).reshape(-1, bodies, size)
    remedy = f'if each holds {bodies} bodies, set format to {format}'
    assert remedy in convert_rotations(rows).advice[-1]
    with pytest.warns(UserWarning, match=remedy):
        assert find_settings(rows) == {}


@pytest.mark.parametrize('scales', [[0], [-1], [1, 1, 2]], ids=str)
def test_bad_matrices_are_not_taken_for_a_stack(scales):
    matrices = about(Z, TIMES) * np.resize(scales, len(TIMES))[:, None, None]
    result = convert_rotations(matrices)
    assert result.refused
    assert 'bodies' not in ' '.join(result.advice)


def test_scipy_rotation_is_read_as_such_beside_a_parent_in_degrees():
    rotations, parent = Rotation.from_matrix(about(Z, 2 * TIMES)), np.outer(np.degrees(TIMES), Z)
    settings = {'format': 'euler_sxyz', 'degrees': True, 'unwrap': True}
    result = convert_rotations(rotations, parent=parent, **settings)
    assert_close(result.angles, TIMES, 1e-9)


@pytest.mark.parametrize('end', [30, 110])
def test_rows_after_the_parents_end_are_counted(end):
    parent = {'parent': about(X, TIMES[10:end]), 'parent_times': TIMES[10:end]}
    result = convert_rotations(about(Z, TIMES), TIMES, **parent)
    assert sum(result.refused.values()) == np.isnan(result.angles).sum() >= 10 + 119 - end


@pytest.mark.parametrize('sequences', [1, 5])
def test_batch_with_time_on_its_second_axis_is_named(sequences):
    rng = np.random.default_rng(0)
    batch = rng.normal(size=(sequences, 1, 3)) + np.outer(TIMES, Z) / 4
    options = {'format': 'rotation_vector', 'unwrap': True}
    assert 'pass rotations.swapaxes(0, 1)' in convert_rotations(batch, **options).advice[0]
    assert 'swapaxes' not in str(convert_rotations(batch.swapaxes(0, 1), **options).advice)
    with pytest.raises(ValueError, match='times fit the second axis'):
        convert_rotations(batch, TIMES, **options)
