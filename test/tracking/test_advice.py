import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle.messages.description import list_type, primitive_type

from ..support.motions import MOTIONS, measured, rolling_boat
from ..support.rotations import X, Y, Z, about, noisy_hinge, rebuilt
from ..support.streams import Run, advice_of, open_stream


def run(matrices, **settings):
    """Return the diagnostic values, all advice as one text, and the last angle."""
    stream, convert = open_stream(list_type(primitive_type('float64'), 9), **settings)
    angles = [convert(matrix.ravel()).axis_angle[3] for matrix in matrices]
    values = {key: float(v) for key, v in stream.report.diagnostics().items()}
    return values, advice_of(stream), angles[-1]


def test_suggested_hold_angle_cures_the_hinge_and_the_hint():
    for seed in range(200):
        suggested = run(noisy_hinge(seed))[0]['suggested hold_angle']
        assert 0.01 <= suggested <= 0.025
        _, advice, angle = run(noisy_hinge(seed + 1000), hold_angle=suggested)
        assert (advice, angle > 0) == ('', True)


def test_clean_motion_near_zero_is_not_called_noise():
    assert not run(about(Y, 0.05 * np.sin(np.linspace(0, 300, 20_000))) @ about(X, 0.001))[1]


def test_noise_far_from_zero_needs_no_hold():
    jitter = Rotation.from_rotvec(np.random.default_rng(0).normal(scale=0.002, size=(500, 3)))
    assert not run(jitter.as_matrix() @ about(Y, 0.05))[1]


@pytest.mark.parametrize(('name', 'passages'), [('tilted swing', 5), ('wheel', 3)])
def test_each_reversal_is_counted_and_the_remedies_end_the_advice(name, passages):
    axis, matrices = measured(*MOTIONS[name][:2], 0, np.random.default_rng(0))
    values, advice, _ = run(matrices, unwrap=True)
    assert values['reversals'] == passages
    assert 'set s.sign to steady_axis, or set s.joint_axis' in advice
    assert not run(matrices, sign='steady_axis')[1]
    assert not run(matrices, joint_axis=axis)[1]


@pytest.mark.parametrize('name', MOTIONS)
def test_clean_motion_gets_no_advice(name):
    assert not run(about([1, 2, -3], MOTIONS[name][0]), unwrap=True)[1]


@pytest.mark.parametrize('size', [0.3, 2.0])
def test_axis_that_circles_is_no_reversal(size):
    phase = np.linspace(0, 20, 1000)
    axes = np.column_stack((np.cos(phase), np.sin(phase), 0 * phase))
    assert not run(rebuilt(axes, size * (1 - phase / 40)))[1]


def test_distance_from_the_joint_axis_is_reported_and_a_wrong_zero_pose_is_named():
    turning = about(Z, np.linspace(0, 9, 50))
    values, advice, _ = run(about(X, 0.1) @ turning, joint_axis=Z)
    assert (values['off axis (rad)'], values['largest off axis (rad)'], advice) == (0.1, 0.1, '')
    assert '1.5 rad off the joint axis' in run(about(X, 1.5) @ turning, joint_axis=Z)[1]
    assert not run(about(X, 1.4) @ turning, joint_axis=Z, max_off_axis=1.5)[1]
    values, _, angle = run(about(X, 1.5) @ turning, joint_axis=Z, zero_rpy=[1.5, 0, 0], unwrap=True)
    assert (values['largest off axis (rad)'], angle) == pytest.approx((0, 9))


def test_steady_axis_names_joint_axis_whenever_it_runs_backwards():
    rng, wrong_runs = np.random.default_rng(0), 0
    for _ in range(40):
        times, yaws, matrices = rolling_boat(rng)
        boat = Run(matrices, times, sign='steady_axis', unwrap=True)
        if min(np.ptp(boat.angles - yaws), np.ptp(boat.angles + yaws)) > 1.6:
            wrong_runs += 1
            assert 'set s.joint_axis in place of s.sign' in boat.advice
    assert wrong_runs > 3


@pytest.mark.parametrize('name', MOTIONS)
def test_steady_axis_trusts_the_passages_of_a_slightly_tilted_body(name):
    for seed in range(5):
        _, matrices = measured(*MOTIONS[name], np.random.default_rng(seed))
        assert 'trusted' not in run(matrices, sign='steady_axis', unwrap=True)[1]


@pytest.mark.parametrize('limit', [np.inf, 0.3])
def test_hinge_on_a_moving_base_is_told_the_frame_of_its_input(limit):
    times = np.arange(100) / 50
    run = Run(about(Z, times) @ about(Y, times), times, joint_axis=Y, max_off_axis=limit)
    advice = "the input's frame 'world' is not the joint's parent link, give that link with s.rel"
    assert advice in run.advice + run.stream.report.last_refusal
