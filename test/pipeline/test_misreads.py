"""An encoder's one bad value harms at most its own output and the next."""

import numpy as np
import pytest

from ..support.rotations import Z, assert_close
from ..support.sensors import COUNT, MAX_GAP, Encoder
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


def test_misread_is_named_and_leaves_the_velocity_alone():
    run = Run([25.15, 25.2, 25.25, 0, 25.35, 25.4], TIMES[:6], unwrap=True, velocity=True)
    assert_close(run.angles[4:], [25.35, 25.4])
    assert_close(run.velocities[4:, 0], 5, 1e-6)
    assert run.advice.startswith('misread values: 1; each made an output wrong')


def test_misread_first_value_is_not_the_zero_pose():
    run = Run([4095, 25.25, 25.3, 25.35], TIMES[:4], unwrap=True, zero_on_first=True)
    assert_close(run.angles[2:], [0.05, 0.1])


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


def harms_others(sensor, values, place, settings):
    """Tell whether other angles differ both from the clean run's and from that with a lost one."""
    angles = run_sensor(sensor, values, **settings).angles
    clean = run_sensor(sensor, sensor.values, **settings).angles
    kept = np.delete(values, place), np.delete(sensor.stamps, place)
    lost = np.insert(Run(*kept, joint_axis=Z, unwrap=True, **settings).angles, place, np.nan)
    errors = [without_two(angles - other, place) for other in (clean, lost)]
    return all(np.nanmax(np.abs(each)) > 1e-6 for each in errors)


def test_generated_encoders_forget_a_misread_beside_any_other_trouble():
    harmed, false_alarms = [], []
    for seed in range(COUNT):
        turns = (1, 2, 7, None)[seed % 4]
        sensor = Encoder(seed, turns, rate=10 * 30 ** np.random.default_rng(seed + 9).random())
        settings = {'max_gap': MAX_GAP, **({'max_step': 1.4} if seed % 3 == 0 else {})}
        if run_sensor(sensor, sensor.values, **settings).values['misread values'] != '0':
            false_alarms.append(sensor.name)
        values, place = sensor.misread()
        if place == 0 and (turns or 'max_step' in settings):
            continue  # it may pass for a wrap, and the guard trusts it
        if harms_others(sensor, values, place, settings):
            harmed.append(sensor.name)
    print(f'{len(harmed)} of {COUNT} are harmed, and {len(false_alarms)} have a false alarm')
    assert len(harmed) <= 0.01 * COUNT, harmed
    assert len(false_alarms) <= 0.005 * COUNT, false_alarms
