import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ..support.rotations import X, Z, about
from ..support.sensors import Sensor
from ..support.streams import POSE_TYPE, Run, open_stream, pose_messages

TIMES = 1 + np.arange(3000) / 50


def wheel(seed):
    """A noisy wheel at up to 10 rad/s, and a flip of it about any axis."""
    rng = np.random.default_rng(seed)
    noise = Rotation.from_rotvec(rng.normal(0, rng.uniform(0, 0.03), (len(TIMES), 3)))
    flip = about(rng.normal(size=3), rng.uniform(0.9, np.pi))
    return noise.as_matrix() @ about(Z, rng.uniform(-10, 10) * TIMES), flip


@pytest.mark.parametrize('seed', range(8))
@pytest.mark.parametrize(
    ('wild', 'count'),
    [(np.s_[:0], 0), (np.s_[:1], 1), (np.s_[1786], 2), (np.s_[900:], 1), (np.s_[-1], 1)],
    ids=['none', 'first', 'one', 'lasting', 'last'],
)
def test_each_jump_in_the_output_is_counted_once(wild, count, seed):
    matrices, flip = wheel(seed)
    matrices[wild] = matrices[wild] @ flip
    run = Run(matrices, TIMES, sign='positive_angle', hold_angle=0.2)
    assert run.values['jumps'] == str(count)
    assert run.advice == (f'jumps: {count}; against wild poses, set s.max_step' if count else '')


def test_only_the_jump_that_the_guard_gives_in_to_is_counted():
    matrices, wild = about(Z, TIMES), [100, 101, *range(500, 3000)]
    matrices[wild] = matrices[wild] @ about(X, 0.2)
    run = Run(matrices, TIMES, joint_axis=Z, max_step=0.1)
    assert run.advice == 'jumps: 1; lower s.max_step, or raise s.jump_samples'


def test_guard_that_catches_up_after_a_gap_is_no_jump():
    times = np.delete(TIMES, np.s_[100:140])
    assert not Run(about(Z, 2 * times), times, joint_axis=Z, max_step=0.5).advice


@pytest.mark.parametrize('every', [2, 3, 20])
@pytest.mark.parametrize('speed', [0, 1])
def test_two_publishers_are_named(every, speed):
    matrices = about(Z, speed * TIMES)
    matrices[::every] = about(X, 0.5) @ matrices[::every]
    assert 'as when two nodes publish one transform' in Run(matrices, TIMES).advice


@pytest.mark.parametrize('step', [0.3, 1, 2, 3])
def test_fast_smooth_motion_is_no_jump(step):
    swing = step * 8 * np.sin(np.arange(3000) / 8)
    for angles in (step * np.arange(3000), swing, swing[np.arange(3000) // 3]):
        assert Run(about(Z, angles), TIMES, joint_axis=Z).values['jumps'] == '0'


def test_wild_samples_of_generated_sensors_are_counted():
    for seed in range(40):
        sensor = Sensor(seed, rate=30 + 5 * seed, event='wild')
        assert 2 <= int(Run(about(Z, sensor.angles), sensor.stamps).values['jumps']) <= 8, seed


@pytest.mark.parametrize(
    ('settings', 'count'),
    [
        ({}, 2),
        ({'joint_axis': Z}, 2),
        ({'joint_axis': Z, 'center_angle': 7}, 1),
        ({'sign': 'positive_angle'}, 0),
    ],
    ids=str,
)
def test_wraps_are_counted_without_a_warning(settings, count):
    run = Run(about(Z, np.linspace(4.5, 16, 200)), TIMES[:200], **settings)
    assert (run.values['wraps'], run.advice) == (str(count), '')
    assert 'wraps' not in Run(about(Z, [3, 4]), [1, 2], unwrap=True).values


@pytest.mark.parametrize('seed', range(10))
@pytest.mark.parametrize('motion', ['steady', 'swing', 'held', 'encoder', 'with wild poses'])
def test_max_step_that_refuses_a_smooth_motion_is_to_be_raised(motion, seed):
    rng, numbers = np.random.default_rng(seed), np.arange(300)
    step = rng.uniform(0.45, 1.2)
    angles = step * 8 * np.sin(numbers / 8) if motion == 'swing' else step * numbers
    angles += rng.normal(0, 0.01, 300)
    if motion == 'held':
        angles = angles[numbers // 7]
    if motion == 'with wild poses':
        angles[rng.integers(300, size=10)] += 2
    inputs = angles if motion == 'encoder' else about(Z, angles)
    run = Run(inputs, TIMES[:300], joint_axis=Z, max_step=0.4)
    assert 'follow one another smoothly' in run.advice
    assert 'raise s.max_step above that' in run.advice
    assert 'lower' not in run.advice


@pytest.mark.parametrize('seed', range(10))
@pytest.mark.parametrize('trouble', ['flips', 'random poses', 'two publishers', 'gap'])
def test_max_step_that_refuses_wild_poses_is_not_to_be_raised(trouble, seed):
    matrices, flip = wheel(seed)
    matrices, times = matrices[:300], TIMES[:300]
    rng = np.random.default_rng(seed)
    if trouble == 'gap':
        times = times + 3 * (times > 3)
    if trouble == 'random poses':
        matrices[100:160] = Rotation.random(60, random_state=seed).as_matrix()
    else:
        wild = {'flips': rng.random(300) < 0.2, 'two publishers': np.s_[::2], 'gap': times > 3}
        matrices[wild[trouble]] = matrices[wild[trouble]] @ flip
    run = Run(matrices, times, joint_axis=Z, max_step=0.5)
    assert run.stream.report.refused['jump']
    assert 'raise s.max_step' not in run.advice


def test_asking_for_the_findings_does_not_change_them():
    rng = np.random.default_rng(0)
    noise = np.repeat([0.001, 0.1], [900, 300])  # so a block's noise depends on where it is cut
    angles = rng.normal(0, noise)
    messages = pose_messages(about(Z, angles), 1 + np.arange(len(angles)) / 100)
    asked, convert_asked = open_stream(POSE_TYPE)
    left_alone, convert_left_alone = open_stream(POSE_TYPE)
    for message in messages:
        convert_asked(message)
        convert_left_alone(message)
        asked.report.findings()
    assert 'jumps' in [each.kind for each in asked.report.findings()]
    assert asked.report.findings() == left_alone.report.findings()
