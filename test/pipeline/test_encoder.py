import numpy as np
import pytest

from rot_axis_angle import convert_rotations

from ..support.bags import START_NS, Recording
from ..support.rotations import Y, Z, about, assert_close
from ..support.sensors import BATCHES, MAX_GAP, Encoder, Motor
from ..support.streams import Run, angle_messages, run_sensor

ANGLES, TIMES = 20 - np.arange(30.0), np.arange(30) / 10
ELBOW = '--topic=joint_states', '--field=position[name=elbow]', '--format=angle'


@pytest.fixture
def arm(tmp_path):
    positions = {'wrist': TIMES, 'elbow': ANGLES, 'degrees': np.degrees(ANGLES)}
    return Recording().joints(positions, TIMES).write(tmp_path / 'run')


def test_encoder_keeps_its_whole_turns_with_unwrap(arm, to_csv):
    _, results, summary = to_csv(arm, *ELBOW, '--unwrap')
    assert_close(results, [[*Z, angle] for angle in ANGLES])
    assert 'degrees' not in summary
    assert_close(to_csv(arm, *ELBOW)[1][:, 3], np.angle(np.exp(1j * ANGLES)))
    assert_close(to_csv(arm, *ELBOW, '--unwrap', '--zero-on-first')[1][:, 3], ANGLES - 20)
    degrees = '--field=position[name=degrees]', '--degrees', '--unwrap'
    assert_close(to_csv(arm, ELBOW[0], ELBOW[2], *degrees)[1][:, 3], ANGLES)


def test_encoder_turns_about_its_joint_axis_from_its_zero_pose(arm, to_csv):
    mounting = '--joint-axis=0,0,2', '--zero-rpy', -np.pi / 2, 0, 0, '--unwrap'
    assert_close(to_csv(arm, *ELBOW, *mounting)[1], [[*Y, angle] for angle in ANGLES])


def test_one_number_names_its_format(arm, refusal):
    assert 'set --format to angle' in refusal(arm, *ELBOW[:2])


def test_plain_number_is_an_angle(tmp_path, to_csv):
    recording = Recording()
    recording.add('/a', recording.new('std_msgs/msg/Float64', data=-0.5))
    assert_close(
        to_csv(recording.write(tmp_path / 'run'), '--topic=a', '--format=angle')[1], [[*Z, -0.5]]
    )


def test_time_offset_shifts_the_stamps_within_the_range_of_a_header(arm, to_csv):
    assert (
        int(to_csv(arm, *ELBOW, '--time-offset=-0.25')[0][0]['stamp_ns']) == START_NS - 250_000_000
    )
    assert Run(about(Z, [1]), [1e9], time_offset=2e9).outcomes[0].cause == 'bad stamp'


@pytest.mark.exhaustive
@pytest.mark.parametrize('seeds', BATCHES[::2], ids=str)
@pytest.mark.parametrize('turns', [1, 2, 7, None], ids=lambda turns: f'wraps at {turns} turns')
def test_generated_encoder_ends_on_the_right_turn_or_says_so(turns, seeds):
    for seed in seeds:
        sensor = Encoder(seed, turns)
        run = run_sensor(sensor, sensor.values, max_gap=MAX_GAP)
        first_wrap_is_in_gap = sensor.event == 'gap' and sensor.wraps[:1].tolist() == [sensor.place]
        if first_wrap_is_in_gap and turns > 1:
            continue  # a first wrap that lies in a gap looks like a real move
        assert run.is_right or (turns and run.advice), sensor.name
        assert sensor.event != 'none' or not run.advice, sensor.name


def test_motor_that_is_already_running_gives_its_values():
    run = Run([100, 103, 106, 109, 112, 115], np.arange(6) / 50, unwrap=True)
    assert_close(run.angles, [100, 103, 106, 109, 112, 115])
    assert run.values['misread values'] == '0'


def test_frozen_value_costs_no_turn():
    times = np.arange(100) / 50
    values = 50 + 6 * times
    values[10:60] = values[9]
    assert_close(Run(values, times, unwrap=True).angles, values)


@pytest.mark.exhaustive
@pytest.mark.parametrize('seeds', BATCHES, ids=str)
def test_generated_motor_gives_its_clean_or_frozen_values(seeds):
    for seed in seeds:
        motor = Motor(seed, turns=None)
        for values in (motor.values, motor.frozen()):
            run = run_sensor(motor, values, max_gap=MAX_GAP)
            assert run.values['misread values'] == '0', motor.name
            since_rewind = values[motor.place :] if motor.event == 'rewind' else values
            is_plain_angle = np.abs(since_rewind).max() < 3 * np.pi
            assert abs(run.angles[-1] - values[-1]) < 1e-9 or is_plain_angle, motor.name


@pytest.mark.parametrize('turns', [1, 3, 10])
@pytest.mark.parametrize('lowest', [0, -0.5, -1], ids=['from zero', 'centred', 'up to zero'])
def test_each_form_of_range_unwraps_at_any_speed_below_half_of_it(lowest, turns):
    span = 2 * np.pi * turns
    times = np.arange(400) / 50
    for top_step in (0.01 * span, 0.1 * span, -0.2 * span, 0.4 * span):
        truth = (lowest + 0.3) * span + top_step * 100 * (1 - np.cos(times / 2))
        values = (truth - lowest * span) % span + lowest * span
        run = Run(values, times, unwrap=True)
        assert_close(run.angles, truth, 1e-9)
        assert run.values['misread values'] == run.values['uncertain turns'] == '0'


def test_values_of_fmod_have_either_sign():
    truth = 150 * np.sin(np.arange(700) / 100)
    assert_close(
        Run(np.fmod(truth, 20 * np.pi), np.arange(700) / 50, unwrap=True).angles, truth, 1e-9
    )


def test_stepper_that_makes_one_quick_turn_is_no_misread():
    truth = np.r_[np.zeros(20), np.linspace(0, 2 * np.pi, 5), np.full(20, 2 * np.pi)] + 1
    run = Run(truth % (2 * np.pi), np.arange(45) / 10, unwrap=True)
    assert_close(run.angles, truth, 1e-9)
    assert run.values['misread values'] == '0'


def test_values_that_go_on_outside_their_range_take_back_its_wraps_with_a_warning():
    truth = np.arange(200) / 2
    values = np.where(truth < 50, truth % (2 * np.pi), truth - 14 * np.pi)
    run = Run(values, truth / 10, unwrap=True)
    assert_close(run.angles[-50:], values[-50:], 1e-9)
    assert 'has left the range in which it wrapped' in run.advice


def test_first_wrap_in_a_gap_gets_a_warning():
    times = np.r_[0:50, 100:150] / 50
    run = Run((50 + 8 * times) % (20 * np.pi), times, unwrap=True)
    assert 'uncertain turns: 1; the encoder may have wrapped' in run.advice


@pytest.mark.parametrize('span', [np.inf, 100 * np.pi], ids=str)
def test_encoder_may_turn_by_more_than_half_a_turn_a_sample(span):
    times = np.arange(750) / 50
    truth = 250 / 15 / 2 * times**2
    run = Run(truth % span, times, unwrap=True, velocity=True, velocity_smoothing=0)
    assert_close(run.angles, truth, 1e-9)
    assert_close(run.velocities[1:, [0, 3]].T, [np.diff(truth) * 50] * 2, 1e-6)
    assert not run.advice


@pytest.mark.parametrize(('before', 'after'), [(1, 11), (11, 1), (1, 1 + 2 * np.pi), (-9, 30)])
def test_move_in_a_dropout_is_taken_as_given(before, after):
    truth = np.repeat([before, after], 50) + np.random.default_rng(0).normal(0, 1e-3, 100)
    run = Run(truth, np.r_[0:50, 150:200] / 50, unwrap=True)
    assert_close(run.angles, truth, 1e-9)
    assert 'uncertain' not in run.advice


def test_encoder_with_an_offset_still_unwraps():
    truth = 5 + np.arange(100) / 5
    assert_close(Run((truth - 1) % (2 * np.pi) + 1, truth, unwrap=True).angles, truth, 1e-9)


@pytest.mark.parametrize('zero_on_first', [False, True])
def test_live_change_of_the_axis_keeps_the_angle(zero_on_first):
    settings = {'joint_axis': Z, 'unwrap': True, 'velocity': True, 'zero_on_first': zero_on_first}
    run = Run(np.arange(1, 20), np.arange(1, 20) / 10, max_step=1.5, **settings)
    run.stream.configure(run.stream.settings.changed({'joint_axis': -Z}))
    first, second = map(run.convert, angle_messages([20, 21], [2, 2.1]))
    assert_close(first.axis_angle, [*-Z, 20 - zero_on_first])
    assert_close(second.velocity, [10, 0, 0, -10], 1e-9)


def test_two_encoders_give_their_difference_with_its_turns():
    result = convert_rotations([20.0], parent=[1.0], format='angle', unwrap=True)
    assert_close(result.angles, [19])


def test_two_plain_angles_start_within_half_a_turn():
    result = convert_rotations([3.0], parent=[-3.0], format='angle', unwrap=True)
    assert_close(result.angles, [6 - 2 * np.pi])


@pytest.mark.parametrize('span', [np.inf, 2 * np.pi, 20 * np.pi], ids=str)
@pytest.mark.parametrize('speed', [-40, 700])
def test_fast_encoder_relative_to_one_with_other_stamps(speed, span):
    times, parent_times = np.arange(5, 200) / 50, np.arange(-0.013, 4.2, 1 / 70)
    parent_speed = 25 if span == 2 * np.pi else 300
    parent = (1 + parent_speed * (parent_times - parent_times[0])) % span
    result = convert_rotations(
        20 + speed * times,
        times,
        parent=parent,
        parent_times=parent_times,
        format='angle',
        unwrap=True,
        velocity=True,
    )
    truth = 19 + speed * times - parent_speed * (times - parent_times[0])
    assert_close(result.angles, truth, 1e-6)
    assert_close(result.velocities[1:], speed - parent_speed, 1e-4)
    assert not any('uncertain' in line for line in result.advice)
