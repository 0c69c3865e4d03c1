import copy
import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import AxisTracker, InvalidRotation

from ..support.rotations import (
    X,
    Y,
    Z,
    about,
    assert_close,
    count_flips,
    field_cases,
    noisy_hinge,
    random_matrices,
    rebuilt,
)

RULES = [
    *(
        {'sign': sign, 'reference_axis': axis}
        for sign in ('previous_axis', 'reference_axis', 'positive_angle', 'steady_axis')
        for axis in (None, [0, -2, 0])
        if axis or sign != 'reference_axis'
    ),
    {'joint_axis': [1, -2, 0.5]},
    {'joint_axis': [1, -2, 0.5], 'max_off_axis': 1.3},
]
EVERY_SETTING = [
    {**rule, 'unwrap': unwrap, 'center_angle': center, **limits}
    for rule, unwrap, center, limits in itertools.product(
        RULES,
        [False, True],
        [0, -7.5],
        [
            {'hold_angle': 0},
            {'tolerance': 0},
            {'hold_angle': 0.05, 'tolerance': 0.6},
            {'max_step': 0.9, 'jump_samples': 3},
        ],
    )
    if not (rule.get('sign') == 'positive_angle' and (unwrap or center))
]
EVERY_SETTING += [
    {'sign': sign, 'unwrap': True, 'center_angle': center, 'max_angle': max_angle}
    for sign in ('previous_axis', 'steady_axis')
    for center in (0, -7.5)
    for max_angle in (np.pi, 4.7)
]


def one_by_one(tracker, matrices, method='update', **options):
    rows = []
    for matrix in matrices:
        try:
            axis, angle = getattr(tracker, method)(matrix, **options)
            rows.append([*axis, angle])
        except InvalidRotation:
            rows.append([np.nan] * 4)
    return np.array(rows).reshape(-1, 4)


def awkward_stream(rng):
    """Runs of spins, rests, ties, half turns, rounding and bad rows, in random order."""
    runs = [
        about(rng.normal(size=3), np.linspace(-9, 9, 40)),
        about(Y, np.linspace(0, 4 * np.pi, 17)),
        random_matrices(20, rng),
        random_matrices(10, rng).round(6),
        random_matrices(10, rng).round(2),
        1.2 * random_matrices(3, rng),
        Rotation.from_rotvec(rng.normal(scale=0.02, size=(20, 3))).as_matrix(),
        [about(axis, angle) for axis in (X, -Y, Z, [1, -1, 0]) for angle in (-1, np.pi, 0, 2)],
        [np.eye(3)] * 3,
        about(X - Y, np.linspace(-0.03, 0.3, 15)) @ about(Z, 0.002),
    ]
    stream = np.concatenate([runs[index] for index in rng.permutation(len(runs))])
    for bad in (np.nan, np.inf, 0, 1e200, -np.eye(3), 3 * np.eye(3)):
        stream[rng.integers(len(stream))] = bad
    return stream


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('settings', EVERY_SETTING, ids=str)
def test_batch_equals_single_wherever_it_is_split(settings):
    rng = np.random.default_rng(6)
    for cuts in [range(140), *(sorted(rng.integers(0, 140, 3)) for _ in range(8))]:
        stream = awkward_stream(rng)
        tracker = AxisTracker(**settings)
        parts = [
            one_by_one(tracker, part)
            if rng.random() < 0.25
            else np.column_stack(tracker.update_many(part, on_invalid='nan'))
            for part in np.split(stream, cuts)
        ]
        assert_close(np.concatenate(parts), one_by_one(AxisTracker(**settings), stream), 1e-13)


def test_long_batch_carries_its_memory_across_blocks():
    angles = np.linspace(0.1, 900, 20_000)
    axes, found = AxisTracker(unwrap=True).update_many(about(-Y, angles))
    assert_close(found, angles)
    assert_close(axes, np.tile(-Y, (len(angles), 1)))


def test_axis_never_flips_and_the_rotation_is_kept():
    matrices = random_matrices(2000, seed=7)
    rows = one_by_one(AxisTracker(), matrices)
    assert count_flips(rows[:, :3]) == 0
    assert np.abs(rows[:, 3]).max() <= np.pi
    assert_close(rebuilt(rows[:, :3], rows[:, 3]), matrices)


def test_reference_axis_rule():
    matrices = random_matrices(300, seed=8)
    axes, angles = AxisTracker(sign='reference_axis', reference_axis=-Y).update_many(matrices)
    assert (axes @ -Y > 0).all()
    assert_close(rebuilt(axes, angles), matrices)


def test_positive_angle_rule_is_scipys():
    matrices = np.concatenate((random_matrices(300, seed=9), about(X, [1, -1e-7, 1e-7])))
    axes, angles = AxisTracker(sign='positive_angle').update_many(matrices)
    assert (angles >= 0).all()
    assert_close(axes * angles[:, None], Rotation.from_matrix(matrices).as_rotvec())


@field_cases('sequences')
def test_field_sequence(case):
    matrices = Rotation.from_rotvec(case['rotation_vectors']).as_matrix()
    assert_close(one_by_one(AxisTracker(unwrap=True), matrices), case['unwrapped_axis_angles'])


def test_reference_axis_stands_for_the_previous_one_after_a_reset():
    tracker = AxisTracker(reference_axis=-Z, unwrap=True)
    for _ in range(2):
        rows = one_by_one(tracker, about(Z, [0, 1, 3, 5]))
        assert_close(rows, [[0, 0, -1, -angle] for angle in (0, 1, 3, 5)])
        tracker.reset()


def test_first_sample_and_ties_have_a_positive_angle():
    rows = one_by_one(AxisTracker(), [about(X, -1), about(X, 1), about(Y, -1)])
    assert_close(rows, [[-1, 0, 0, 1], [-1, 0, 0, -1], [0, -1, 0, 1]])


def test_leaving_an_initial_identity_is_no_flip():
    assert_close(one_by_one(AxisTracker(), about(Z, [0, -1])), [[0, 0, 1, 0], [0, 0, 1, -1]])


@pytest.mark.parametrize('hold_angle', [0.01, 1.0])
def test_held_result_is_off_by_at_most_the_hold_angle(hold_angle):
    vectors = np.random.default_rng(10).normal(scale=hold_angle / 2, size=(2000, 3))
    truth = Rotation.from_rotvec(vectors)
    axes, angles = AxisTracker(hold_angle=hold_angle).update_many(truth.as_matrix())
    errors = (Rotation.from_rotvec(axes * angles[:, None]) * truth.inv()).magnitude()
    assert hold_angle / 2 < errors.max() <= hold_angle


def hinges_that_lost_their_sign(**settings):
    runs = (AxisTracker(**settings).update_many(noisy_hinge(seed))[1] for seed in range(400))
    return sum(angles[-1] < 0 for angles in runs)


def test_noisy_hinge_keeps_its_sign_with_either_cure():
    assert hinges_that_lost_their_sign() > 100
    assert hinges_that_lost_their_sign(hold_angle=0.012) == 0
    assert hinges_that_lost_their_sign(sign='reference_axis', reference_axis=Y) == 0


def test_refusal_names_the_index_and_leaves_the_memory():
    tracker = AxisTracker(unwrap=True)
    tracker.update(about(Z, 3))
    matrices = about(Z, np.linspace(3, 50, 5000))
    matrices[4500] *= -1
    with pytest.raises(InvalidRotation, match='matrix 4500: reflection') as refusal:
        tracker.update_many(matrices)
    assert refusal.value.index == 4500
    with pytest.raises(InvalidRotation):
        tracker.update(matrices[4500])
    assert_close(tracker.update(about(Z, 3.5)).angle, 3.5)


def test_batch_leaves_its_input_alone_and_checks_its_arguments():
    matrices = about(Z, [-1.0])
    AxisTracker(reference_axis=Z).update_many(matrices)
    assert_close(matrices, about(Z, [-1.0]), 0)
    assert [part.shape for part in AxisTracker().update_many([])] == [(0, 3), (0,)]
    with pytest.raises(InvalidRotation, match=r'expected \(N, 3, 3\), got \(3, 3\)'):
        AxisTracker().update_many(np.eye(3))
    with pytest.raises(ValueError, match='on_invalid'):
        AxisTracker().update_many(matrices, on_invalid='skip')


@pytest.mark.parametrize(
    ('settings', 'message'),
    [
        ({'sign': 'nearest'}, 'sign must be one of previous_axis, reference_axis, positive_angle'),
        ({'sign': 'reference_axis'}, 'reference_axis must be set'),
        ({'sign': 'positive_angle', 'unwrap': True}, 'unwrap must be off'),
        ({'unwrap': 'false'}, 'unwrap must be true or false'),
        ({'reference_axis': [0, 0, 0]}, 'reference_axis must be three'),
        ({'hold_angle': -1}, 'hold_angle must be'),
        ({'hold_angle': 5}, 'hold_angle must be'),
        ({'tolerance': np.nan}, 'tolerance must be'),
        ({'joint_axis': [0, 0]}, 'joint_axis must be three'),
        ({'joint_axis': Z, 'sign': 'steady_axis'}, 'sign must not be steady_axis with joint_axis'),
        ({'joint_axis': Z, 'reference_axis': Z}, 'reference_axis must not be set with joint_axis'),
        ({'sign': 'positive_angle', 'center_angle': 1}, 'center_angle must be 0'),
        ({'center_angle': np.inf}, 'center_angle must be'),
        ({'max_step': 0}, 'max_step must be a number above 0'),
        ({'max_off_axis': 1}, 'max_off_axis must not be set without joint_axis'),
        ({'max_gap': -1}, 'max_gap must be a number of seconds'),
        ({'jump_samples': 0}, 'jump_samples must be a whole number'),
        ({'jump_samples': 2.5}, 'jump_samples must be a whole number'),
        ({'jump_samples': np.inf}, 'jump_samples must be a whole number'),
    ],
)
def test_bad_setting_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        AxisTracker(**settings)


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('rule', RULES, ids=str)
def test_quaternions_and_rotation_vectors_give_what_their_matrices_give(rule):
    rng = np.random.default_rng(11)
    vectors = np.cumsum(rng.normal(scale=0.4, size=(200, 3)), axis=0)
    vectors[0] = 0
    rotations = Rotation.from_rotvec(vectors)
    xyzw = rotations.as_quat() * rng.choice([-1, 1, 1.01], (200, 1))
    expected = one_by_one(AxisTracker(max_step=1, **rule), rotations.as_matrix())
    for method, rows, options in [
        ('update_quaternion', xyzw, {'order': 'xyzw'}),
        ('update_quaternion', np.roll(xyzw, 1, axis=1), {'order': 'wxyz'}),
        ('update_rotation_vector', vectors, {}),
    ]:
        tracker = AxisTracker(max_step=1, **rule)
        many = getattr(tracker, f'{method}s')(rows, on_invalid='nan', **options)
        assert_close(np.column_stack(many), expected)
        tracker.reset()
        assert_close(one_by_one(tracker, rows, method, **options), expected)


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize(
    ('bad', 'cause'),
    [([0, 0, 0, 0], 'all zero'), ([0, 0, 0, 2], 'badly scaled'), ([np.nan, 0, 0, 1], 'not finite')],
)
def test_bad_quaternion_is_named(bad, cause):
    with pytest.raises(InvalidRotation, match=f'quaternion 1: {cause}'):
        AxisTracker().update_quaternions([[0, 0, 0, 1], bad], order='xyzw')


def test_bad_order_shape_and_rotation_vector_are_named():
    with pytest.raises(ValueError, match="order must be 'xyzw' or 'wxyz'"):
        AxisTracker().update_quaternion([0, 0, 0, 1], order='zyxw')
    with pytest.raises(InvalidRotation, match=r'expected \(3,\), got \(4,\)'):
        AxisTracker().update_rotation_vector([0, 0, 0, 1])
    with pytest.raises(InvalidRotation, match='rotation vector 0: not finite'):
        AxisTracker().update_rotation_vectors([[np.inf, 0, 0]])


def test_copy_has_a_memory_of_its_own():
    tracker = AxisTracker(unwrap=True)
    tracker.update(about(Z, 3))
    copy.copy(tracker).update_many(about(Z, [5, 7, 9]))
    copy.copy(tracker).update(about(Z, 1))
    assert_close(tracker.update(about(Z, 5)).angle, 5)
