"""An encoder's bad values harm only their own outputs, and at most the next one."""

import numpy as np
import pytest

from ..support.rotations import assert_close
from ..support.sensors import COUNT, MAX_GAP, Encoder, Motor
from ..support.streams import Run, run_sensor

TIMES = 100 + np.arange(30) / 100
MISREADS = {'zero': lambda _: 0, 'minus one': lambda _: -1, 'flipped': np.negative}
MISREADS['all bits'] = lambda _: 4095


def without_two(values, place):
    return np.delete(values, [place, place + 1])


@pytest.mark.parametrize('guard', [{}, {'max_step': 0.4}], ids=str)
@pytest.mark.parametrize('misread', MISREADS)
def test_multi_turn_encoder_goes_on_as_without_the_value(misread, guard):
    rng = np.random.default_rng(0)
    for _ in range(100):
        truth = rng.uniform(-60, 60) + rng.choice([0, 1]) * rng.uniform(-8, 8) * (TIMES - 100)
        values = truth.copy()
        place = rng.integers(1 if guard else 0, 20)
        values[place] = MISREADS[misread](truth[place])
        run = Run(values, TIMES, unwrap=True, velocity=True, **guard)
        assert_close(without_two(run.angles, place), without_two(truth, place), 1e-9)
        assert_close(run.velocities[-1, 0], (truth[1] - truth[0]) * 100, 0.1)
        assert run.values['uncertain turns'] == '0'


def test_misread_is_named_and_the_velocity_starts_afresh():
    values = [25.15, 25.2, 25.25, 0, 25.35, 25.4, 25.45]
    run = Run(values, TIMES[:7], unwrap=True, velocity=True, velocity_smoothing=0.1)
    assert_close(run.angles[4:], values[4:])
    assert np.isnan(run.velocities[5, 0])
    assert_close(run.velocities[6, 0], 5, 1e-6)
    assert run.advice.startswith('misread values: 1; each made an output wrong')


@pytest.mark.parametrize('speed', [0, 5])
def test_misread_first_value_is_not_the_zero_pose(speed):
    values = np.r_[4095, 25.25 + speed * (TIMES[1:] - 100)]
    run = Run(values, TIMES, unwrap=True, zero_on_first=True)
    assert_close(run.angles[10:], values[10:] - values[2])


@pytest.mark.parametrize('turns', [1, 10])
@pytest.mark.parametrize('bad', [[4095] * 40, [0, 0, 0], [1.5, 4.4], [4095, -1, 0]], ids=len)
def test_bad_values_cost_an_encoder_that_wraps_no_turn(bad, turns):
    truth = np.arange(3000) / 20
    values = truth % (2 * np.pi * turns)
    values[2515 : 2515 + len(bad)] = bad
    run = Run(values, np.arange(len(values)) / 100, unwrap=True)
    assert_close(run.angles[-300:], truth[-300:], 1e-9)


@pytest.mark.parametrize('zeros', [1, 2, 8])
@pytest.mark.parametrize('speed', [0, 5])
def test_wrap_that_the_values_do_not_go_on_from_is_taken_back(speed, zeros):
    times = np.r_[TIMES, 105:105.3:0.01]
    truth = 24.6 + speed * (times - 100) + 9 * (times > 104)
    values = truth.copy()
    values[10 : 10 + zeros] = 0
    run = Run(values, times, unwrap=True)
    assert_close(run.angles[10 + zeros :], truth[10 + zeros :], 1e-9)


@pytest.mark.parametrize('turns', [1, 10])
def test_noise_at_the_end_of_the_range_is_no_misread(turns):
    truth = np.r_[0.3:0:-0.05, np.random.default_rng(0).normal(0, 0.002, 200)]
    run = Run(truth % (2 * np.pi * turns), np.arange(len(truth)) / 100, unwrap=True)
    assert_close(run.angles, truth, 1e-9)
    assert not run.advice


@pytest.mark.parametrize(
    ('values', 'period'),
    [([20, 20, 20, 23, 23, 23], 0.01), ([20, 20, 22, 25, 25, 25], 0.01), ([8, 8, 9.5, 8, 8], 2)],
    ids=['lasting jump', 'fast move', 'slow sensor'],
)
def test_real_move_is_no_misread(values, period):
    run = Run(values, period * np.arange(len(values)), unwrap=True)
    assert_close(run.angles, values, 1e-9)
    assert run.values['misread values'] == '0'


def ends_wrong_by_misreads(sensor, length):
    """Tell whether a run of bad values, and nothing else, puts an encoder on a wrong turn."""
    values, _ = sensor.misread(length)
    if run_sensor(sensor, values, max_gap=MAX_GAP).is_right:
        return False
    return bool(run_sensor(sensor, sensor.values, max_gap=MAX_GAP).is_right)


@pytest.mark.exhaustive
def test_generated_motors_end_right_after_runs_of_bad_values():
    motors = (Motor(seed, turns=None) for seed in range(COUNT))
    wrong = [each.name for each in motors if ends_wrong_by_misreads(each, each.rng.integers(1, 6))]
    print(f'{len(wrong)} of {COUNT} end on a wrong turn')
    assert len(wrong) <= 0.01 * COUNT, wrong


@pytest.mark.exhaustive
@pytest.mark.parametrize(('length', 'share'), [(1, 0.04), (4, 0.11)])
def test_generated_encoders_that_wrap_mostly_end_right_after_bad_values(length, share):
    """Most bad values lie beside the start, a wrap or another trouble, where they can hide one."""
    wrong = []
    for seed in range(COUNT):
        rate = 10 * 30 ** np.random.default_rng(seed + 9).random()
        sensor = Encoder(seed, turns=(1, 2, 7)[seed % 3], rate=rate)
        wrong += [sensor.name] * ends_wrong_by_misreads(sensor, length)
    print(f'{len(wrong)} of {COUNT} end on a wrong turn')
    assert len(wrong) <= share * COUNT, wrong
