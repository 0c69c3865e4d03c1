"""With `max_angle`, a free body's rotation vector is right, and jumps no more than SciPy's."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import AxisTracker, convert_rotations

from ..support.machines import FreeBody
from ..support.rotations import X, Y, Z, about, assert_close, dataset, rebuilt, vector_jumps
from ..support.streams import Run, pose_messages

FREE = {'unwrap': True, 'max_angle': 4.7}
TIMES = np.arange(1000) / 100


def wandering_body(rng):
    """Return rotations that start anywhere, also at zero, and tumble, spin or rest, with noise."""
    rates = rng.normal(size=3) * rng.choice([0, 1]) + rng.normal(0, 0.1, (300, 3)).cumsum(axis=0)
    steps = Rotation.from_rotvec(rates * 10 ** rng.uniform(-3, -0.7)).as_matrix()
    steps[0] = about(rng.normal(size=3), rng.choice([0, 3.14, rng.uniform(0, np.pi)]))
    for index in range(1, len(steps)):
        steps[index] = steps[index - 1] @ steps[index]
    noise = Rotation.from_rotvec(rng.normal(0, rng.choice([0, 0.002, 0.02]), (300, 3)))
    return noise.as_matrix() @ steps


@pytest.mark.parametrize('sign', ['previous_axis', 'steady_axis'])
@pytest.mark.parametrize('center', [0, 3.14, -40])
def test_vector_gives_the_rotation_back_and_jumps_no_more_than_scipys(sign, center):
    rng, our_total, their_total = np.random.default_rng(0), 0, 0
    for _ in range(100):
        matrices, limit = wandering_body(rng), rng.uniform(np.pi, 4.9)
        tracker = AxisTracker(sign=sign, unwrap=True, max_angle=limit, center_angle=center)
        axes, angles = tracker.update_many(matrices)
        assert_close(rebuilt(axes, angles), matrices, 2e-6)  # the default hold_angle
        assert np.abs(angles).max() <= limit
        ours = vector_jumps(axes * angles[:, None])
        theirs = vector_jumps(Rotation.from_matrix(matrices).as_rotvec())
        assert ours <= theirs + bool(center)
        our_total, their_total = our_total + ours, their_total + theirs
    assert our_total < 0.7 * their_total


def test_turn_is_taken_off_at_the_bound_and_counted_as_a_wrap():
    truth = 3 + 2.5 * np.sin(TIMES[:500])  # up to 5.5, and back to 0.5
    is_turn_off = (np.maximum.accumulate(truth) > 4.7) & (truth - 2 * np.pi >= -4.7)
    run = Run(about(Y, truth), TIMES[:500], **FREE)
    assert_close(run.angles, truth - 2 * np.pi * is_turn_off)
    assert (run.values['wraps'], run.advice) == ('2', '')


def test_bound_applies_to_the_first_sample():
    settings = {'format': 'rotation_vector', 'sign': 'steady_axis', 'center_angle': 3.14, **FREE}
    vectors = [[-0.002, 0, 0], [0, -0.002, 0]]
    assert_close(convert_rotations(vectors, **settings).rotation_vectors, vectors)
    settings['reference_axis'] = X
    assert_close(convert_rotations([[-3, 0, 0]], **settings).angles, 2 * np.pi - 3)


@pytest.mark.parametrize('seed', range(3))
def test_stream_equals_the_tracker_and_keeps_its_velocities_and_euler_angles(seed):
    matrices, times, *_ = FreeBody(seed).record(briskness=2)
    settings = {'unwrap': True, 'velocity': True, 'euler_order': 'sxyz'}
    plain = convert_rotations(matrices, times, **settings)
    bounded = convert_rotations(matrices, times, max_angle=4.7, **settings)
    assert_close(bounded.angles, AxisTracker(**FREE).update_many(matrices)[1])
    for name in ('velocities', 'angular_velocities', 'euler_angles', 'quaternions'):
        np.testing.assert_array_equal(getattr(bounded, name), getattr(plain, name))


def test_only_euler_angles_still_count_turns():
    times = np.delete(TIMES, slice(400, 650))
    matrices = about(Z, 2 * times) @ about(X, 0.05)
    assert Run(matrices, times, **FREE).advice == ''
    assert 'uncertain turns' in Run(matrices, times, euler_order='sxyz', **FREE).advice
    yaws = convert_rotations(about(Z, 2 * times), times, euler_order='sxyz', max_gap=3, **FREE)
    assert_close(yaws.euler_angles[:, 2], 2 * times, 1e-9)

    rewound = np.where(TIMES < 8, TIMES, TIMES - 8)
    assert Run(about(Z, 2 * TIMES), rewound, **FREE).advice == ''
    assert 'turns lost: 3' in Run(about(Z, 2 * TIMES), rewound, euler_order='sxyz', **FREE).advice


@pytest.mark.parametrize('before', [{}, {'max_angle': 4.9}])
def test_live_change_makes_no_needless_jump(before):
    run = Run(about(Y, np.linspace(3, 4, 100)), TIMES[:100], unwrap=True, **before)
    run.stream.configure(run.stream.settings.changed({'max_angle': 4.5}))
    samples = map(run.convert, pose_messages(about(Y, [4.2, 4.4, 4.6]), TIMES[100:103]))
    assert_close([each.axis_angle[3] for each in samples], [4.2, 4.4, 4.6 - 2 * np.pi])


@pytest.mark.parametrize(
    ('settings', 'words'),
    [
        ({'unwrap': False}, 'max_angle must not be set without unwrap'),
        ({'joint_axis': Z}, 'must not be set with joint_axis'),
        ({'sign': 'reference_axis', 'reference_axis': Z}, 'with sign reference_axis'),
        ({'max_angle': 3.1}, 'from pi to 4.9'),
        ({'max_angle': 5}, 'from pi to 4.9'),
        ({'format': 'angle'}, 'an encoder is no free body'),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(ValueError, match=words):
        convert_rotations([], **{**FREE, **settings})


def test_jump_near_a_whole_turn_names_both_remedies():
    settings = {'format': 'rotation_vector', 'sign': 'steady_axis', 'center_angle': 3.14}
    vectors = [[-0.002, 0, 0], [0, -0.002, 0]]
    (advice,) = convert_rotations(vectors, unwrap=True, **settings).advice
    assert advice.startswith('jumps of the rotation vector near a whole turn: 1,')
    assert ('max_angle' in advice, 'joint_axis' in advice) == (True, True)


def test_turns_of_a_gap_are_no_jump_of_the_vector():
    times = np.delete(TIMES, slice(400, 650))
    assert convert_rotations(about(Y, 3 * times), times, unwrap=True, max_gap=3).advice == []


def test_public_humanoid_that_falls():
    wxyz = np.load(dataset('humanoid_falls.npz'))['body_rotations']
    vectors = convert_rotations(wxyz, format='quaternion_wxyz', **FREE).rotation_vectors
    links = np.roll(wxyz, -1, axis=2).swapaxes(0, 1)
    assert sum(vector_jumps(Rotation.from_quat(link).as_rotvec()) for link in links) == 63
    assert sum(map(vector_jumps, vectors.swapaxes(0, 1))) <= 40


@pytest.mark.parametrize('euler_order', ['', 'syxz'])
def test_removing_the_bound_brings_no_turns_back(euler_order):
    times = TIMES if euler_order else np.delete(TIMES, slice(400, 650))
    run = Run(about(Y, 2 * times), times, euler_order=euler_order, velocity=True, **FREE)
    run.stream.configure(run.stream.settings.changed({'max_angle': np.inf}))
    later = 10 + TIMES
    samples = list(map(run.convert, pose_messages(about(Y, 2 * later), later)))
    assert_close([each.axis_angle[3] for each in samples], 2 * later - 6 * np.pi, 1e-9)
    assert_close([each.velocity[0] for each in samples], 2, 1e-6)
    assert run.stream.report.findings() == []
