import pickle
import subprocess
import sys

import numpy as np
import pytest
from transforms3d.axangles import axangle2mat, mat2axangle

from rot_axis_angle import (
    InvalidRotation,
    angle_about_axis,
    axis_angle_from_matrix,
    matrix_from_axis_angle,
)

from ..support.exact import error_in_radians, exact_cases
from ..support.rotations import (
    X,
    Z,
    about,
    assert_close,
    field_cases,
    nearest_rotation,
    random_matrices,
    rebuilt,
)


def test_error_against_fifty_digits_is_within_1e_15():
    errors = [
        error_in_radians(*axis_angle_from_matrix(matrix), quaternion)
        for matrix, quaternion in exact_cases(axes_per_angle=20)
    ]
    assert max(errors) <= 1e-15


def test_liangs_example():
    axis = np.array([1, 1, 0]) / np.sqrt(2)
    matrix = about(axis, np.pi / 6)
    assert_close(angle_about_axis(matrix, axis), np.pi / 6)
    assert_close(angle_about_axis(matrix, -axis), -np.pi / 6)


def test_signed_angle_is_liangs_formula_for_any_axis():
    axes = np.random.default_rng(1).normal(size=(200, 3))
    for matrix, axis in zip(random_matrices(200, seed=2), axes, strict=True):
        cross = np.cross(np.eye(3), axis / np.linalg.norm(axis))
        expected = np.arctan2(-np.trace(cross @ matrix) / 2, (np.trace(matrix) - 1) / 2)
        assert_close(angle_about_axis(matrix, axis), expected)


@field_cases('convert')
def test_field_case_converts(case):
    axis, angle = axis_angle_from_matrix(np.reshape(case['matrix'], (3, 3)))
    assert_close([*axis, angle], [*case['axis'], case['angle']])


@field_cases('refuse')
def test_field_case_is_refused(case):
    with pytest.raises(InvalidRotation, match=case['cause']) as refusal:
        axis_angle_from_matrix(np.reshape(case['matrix'], (3, 3)))
    assert pickle.loads(pickle.dumps(refusal.value)).cause == case['cause']


def test_round_trip_and_agreement_with_transforms3d():
    for matrix in random_matrices(500, seed=3):
        axis, angle = axis_angle_from_matrix(matrix)
        assert 0 <= angle <= np.pi
        assert_close(matrix_from_axis_angle(axis, angle), matrix, 5e-15)
        assert_close(matrix_from_axis_angle(7 * axis, -angle), axangle2mat(axis, -angle))
        their_axis, their_angle = mat2axangle(matrix)
        assert_close(axis * angle, their_axis * their_angle, 1e-8)


@pytest.mark.parametrize('noise', [1e-14, 1e-10, 1e-6, 1e-3, 0.005, 0.06, 0.2])
def test_repair_gives_the_svd_answer(noise):
    rng = np.random.default_rng(4)
    exact = np.concatenate((random_matrices(300, 5), about([1, 2, 3], [0, 1e-9, np.pi])))
    for matrix in exact + rng.uniform(-noise, noise, exact.shape):
        answer = axis_angle_from_matrix(matrix, tolerance=max(0.02, 5 * noise))
        assert_close(rebuilt(*answer), nearest_rotation(matrix))


def test_tolerance_is_the_largest_entry_that_is_repaired():
    assert axis_angle_from_matrix(np.diag([1, 1, np.sqrt(1.0199)])).angle == 0
    with pytest.raises(InvalidRotation, match=r'not orthonormal.*0\.0201'):
        axis_angle_from_matrix(np.diag([1, 1, np.sqrt(1.0201)]))
    with pytest.raises(InvalidRotation, match='determinant is 0'):
        axis_angle_from_matrix(np.diag([1, 1, 0]), tolerance=5)


def test_identity_gives_plus_z():
    axis, angle = axis_angle_from_matrix(np.eye(3, dtype=int))
    assert [*axis, angle] == [0, 0, 1, 0]


@pytest.mark.parametrize('axis', [X, -Z, [0.6, -0.8, 0], [-0.8, 0, 0.6]])
@pytest.mark.parametrize('angle', [np.pi, -np.pi])
def test_half_turn_has_its_largest_component_positive(axis, angle):
    found = axis_angle_from_matrix(matrix_from_axis_angle(axis, angle))
    assert found.angle == np.pi
    assert max(found.axis, key=abs) > 0


@pytest.mark.parametrize('place', range(9))
@pytest.mark.parametrize(
    ('value', 'cause'), [(np.nan, 'not finite'), (np.inf, 'not finite'), (1e200, 'not orthonormal')]
)
def test_one_wild_entry_is_refused(place, value, cause):
    for matrix in (np.eye(3), about([1, 2, 3], 1.0)):
        matrix.flat[place] = value
        with pytest.raises(InvalidRotation, match=cause):
            axis_angle_from_matrix(matrix)


@pytest.mark.filterwarnings('ignore:Creating an ndarray from ragged')
@pytest.mark.parametrize(
    'matrix', [np.eye(4), np.ones(9), [], None, 'abc', [[1, 0], [0]], 1j * np.eye(3), {}]
)
def test_anything_but_three_by_three_real_numbers_is_refused(matrix):
    with pytest.raises(InvalidRotation, match='wrong shape'):
        axis_angle_from_matrix(matrix)


@pytest.mark.parametrize('axis', [[0, 0, 0], [1, np.nan, 0], [1, 0], 'xyz', None, np.eye(3)])
def test_bad_axis_is_named(axis):
    with pytest.raises(ValueError, match='axis must be three finite numbers'):
        matrix_from_axis_angle(axis, 1.0)


def test_bad_angle_is_named():
    with pytest.raises(ValueError, match='angle must be finite'):
        matrix_from_axis_angle(X, np.nan)


def test_library_imports_nothing_of_ros():
    script = 'import sys, rot_axis_angle; print(*sys.modules)'
    modules = subprocess.check_output([sys.executable, '-c', script], text=True).split()
    assert not [name for name in modules if name.startswith(('rclpy', 'std_msgs', 'rosbags'))]
