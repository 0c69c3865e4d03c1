"""The error to a goal is the rotation that takes the body there."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import convert_rotations, find_settings

from ..support.bags import Recording
from ..support.markers import flipping_valve
from ..support.optional import require
from ..support.parameter_files import section, write_files
from ..support.rotations import X, Y, Z, about, assert_close, random_matrices

TIMES = np.arange(400) / 100
BODY = about([1, 2, 3], 2 * TIMES) @ about(X, np.sin(TIMES))
GOALS, GOAL_TIMES = random_matrices(4, 0), np.arange(4.0)
HELD_GOALS = np.repeat(GOALS, 100, axis=0)


def arrives(rotation_vectors, body=BODY):
    return Rotation.from_rotvec(rotation_vectors).as_matrix() @ body


@pytest.mark.parametrize(
    'given',
    [
        {'goal': GOALS, 'goal_times': GOAL_TIMES},
        {'goal': HELD_GOALS},
        {'goal': Rotation.from_matrix(HELD_GOALS), 'episodes': TIMES > 2.5},
    ],
)
def test_latest_goal_counts_at_once_and_is_no_jump(given):
    result = convert_rotations(BODY, TIMES, **given, unwrap=True, max_angle=4.7, max_step=0.1)
    assert_close(arrives(result.rotation_vectors), HELD_GOALS, 1e-9)
    assert np.abs(result.angles[::100]).max() <= np.pi
    assert result.refused == {}
    assert [each for each in result.advice if not each.startswith('wraps')] == []


@pytest.mark.parametrize('goal', [GOALS[0], GOALS[:1], Rotation.from_matrix(GOALS[0])])
@pytest.mark.parametrize('times', [None, TIMES])
def test_one_goal_holds_for_every_row_and_body(goal, times):
    vectors = convert_rotations(np.stack([BODY] * 2, 1), times, goal=goal).rotation_vectors
    assert_close(arrives(vectors[:, 1]), HELD_GOALS[[0] * len(BODY)], 1e-9)


@pytest.mark.parametrize('is_encoder', [False, True])
def test_new_goal_takes_the_short_way_and_a_repeated_one_keeps_turns_and_velocity(is_encoder):
    body, goals = 3 * TIMES, np.where(TIMES < 3, 1.0, 2.0)
    inputs = [body, goals]
    if not is_encoder:
        inputs = [about(X, 1) @ about(Y, each) for each in inputs]
    result = convert_rotations(
        inputs[0],
        TIMES,
        goal=inputs[1],
        format='angle' if is_encoder else 'auto',
        joint_axis=Y,
        zero_rpy=[1, 0, 0],
        unwrap=True,
        velocity=True,
    )
    assert_close(result.angles, goals - body + 2 * np.pi * (TIMES >= 3), 1e-9)
    assert_close(result.axes[-1], about(X, 1) @ Y)
    assert np.flatnonzero(np.isnan(result.velocities)).tolist() == [0, 300]
    assert_close(np.delete(result.velocities, [0, 300]), -3, 1e-6)
    assert result.advice == []


def test_axis_keeps_its_sign_while_the_goal_moves():
    errors = np.cos(3 * TIMES)
    result = convert_rotations(BODY, TIMES, goal=about(Z, errors) @ BODY)
    assert_close(result.angles, errors, 1e-6)


def test_rows_before_the_first_goal_are_refused_and_a_bad_goal_changes_nothing():
    goals = np.array([GOALS[0], -GOALS[1]])
    result = convert_rotations(BODY, TIMES, goal=goals, goal_times=[1, 2])
    assert result.refused == {'no goal': 100}
    assert_close(arrives(result.rotation_vectors[100:], BODY[100:]), GOALS[[0] * 300], 1e-9)
    assert any(each.startswith('goal: last refusal: reflection') for each in result.advice)


def test_goal_takes_the_convention_but_no_marker_repair():
    detected, truth, times = flipping_valve()
    settings = {'marker_normal': Z, 'invert': True, 'convention': 'optical'}
    result = convert_rotations(detected, times, goal=truth[:, :3, :3], **settings)
    assert np.abs(result.angles).max() < 0.05


@pytest.mark.parametrize(
    'other',
    [
        {'parent': BODY},
        {'zero_on_first': True},
        {'center_angle': 1},
        {'velocity': True, 'body_frame': 'a'},
    ],
    ids=lambda other: ' '.join(other),
)
def test_setting_with_no_meaning_for_an_error_is_refused(other):
    with pytest.raises(ValueError, match=f'^goal and {list(other)[-1]} '):
        convert_rotations(BODY, TIMES, goal=BODY, **other)


@pytest.mark.filterwarnings('ignore')
def test_find_settings_chooses_nothing():
    assert find_settings(BODY, TIMES, goal=HELD_GOALS, unwrap=True) == {'unwrap': True}


@pytest.fixture
def bag(tmp_path):
    """The goals have no stamp, and are recorded just before the body's samples of their time."""
    recording = Recording()
    for goal, time in zip(GOALS, GOAL_TIMES, strict=True):
        recording.timed('/goal', [goal], [-1.7e9], latency=1.7e9 + time - 0.001)
    return recording.timed('/pose', BODY, TIMES).write(tmp_path / 'bag')


def test_bag_commands_give_the_error_and_inspect_keeps_the_goal(command, to_csv, bag, tmp_path):
    flags = '--topic=/pose', '--goal=/goal', '--velocity'
    assert command('inspect', bag, *flags, '-o', tmp_path / 'p.yaml')[0] == 0
    rows, results, summary = to_csv(bag, '--params-file', tmp_path / 'p.yaml')
    assert_close(arrives(results[:, :3] * results[:, 3:]), HELD_GOALS, 1e-9)
    assert rows[0]['frame_id'] == 'world'
    assert 'pose (/pose to the goal /goal): 400 converted' in summary
    assert 'stamps' not in summary
    require('rclpy')
    code, out, _ = command('replay', bag, *flags)
    assert (code, '400 of 400 outputs equal' in out, 'not checked: a latched' in out) == (
        0,
        True,
        True,
    ), out


def test_goal_in_the_same_message_counts_for_that_message(to_csv, tmp_path):
    bag = Recording().joints({'is': TIMES, 'wanted': 1.5 * TIMES}, TIMES).write(tmp_path / 'bag')
    text = 'streams: [a, b], a.goal: b, defaults: {topic: /joint_states, format: angle}, '
    text += 'a.field: "position[0]", b.field: "position[1]"'
    rows, results, _ = to_csv(bag, '--params-file', *write_files(tmp_path, [section('/**', text)]))
    assert_close(results[[row['stream'] == 'a' for row in rows], 3], 0.5 * TIMES, 1e-9)


def test_goal_in_another_frame_gets_a_warning(to_csv, tmp_path):
    recording = Recording().timed('/goal', GOALS[:1], [-1], frame='map').timed('/pose', BODY, TIMES)
    summary = to_csv(recording.write(tmp_path / 'bag'), '--topic=/pose', '--goal=/goal')[2]
    assert "in the frame 'world', but that of --goal is in 'map'" in summary


@pytest.mark.parametrize(('stamp', 'count'), [(-0.0004, 400), (-0.0004, 50), (-1.7e9, 400)])
def test_parent_that_was_sent_once_is_told_of_goal(refusal, tmp_path, stamp, count):
    recording = Recording().timed('/goal', GOALS[:1], [stamp], latency=-stamp - 0.001)
    bag = recording.timed('/pose', BODY[:count], TIMES[:count]).write(tmp_path / 'bag')
    line = refusal(bag, '--topic=/pose', '--relative-to=/goal')
    assert '/goal has sent only one rotation' in line
    assert 'give it as --goal in place of --relative-to' in line


def test_single_goal_need_not_have_the_shape_of_the_rotations():
    body = Rotation.from_matrix(BODY)
    for times in (None, [-1]):
        vectors = convert_rotations(body, TIMES, goal=GOALS[0], goal_times=times).rotation_vectors
        assert_close(arrives(vectors), GOALS[[0] * 400], 1e-9)
    with pytest.raises(ValueError, match=r'^goal must be one rotation, or one for each row'):
        convert_rotations(body, TIMES, goal=GOALS)


def test_goal_of_an_encoder_is_never_misread():
    goals = np.where((TIMES > 1) & (TIMES < 1.03), 20.0, 1.0)
    assert convert_rotations(TIMES / 10, TIMES, goal=goals, format='angle').advice == []
