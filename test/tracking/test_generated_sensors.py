"""What holds for every mix of rate, values, stamps and event, judged against the true motion."""

import numpy as np
import pytest

from ..support.sensors import BATCHES, COUNT, MAX_GAP, Door, Sensor
from ..support.streams import run_sensor

SMOOTHING = 0.1


def bare_formula(sensor):
    """The manual's filter on the true steps. It passes over a stamp that runs back."""
    rates = [0.0]
    for step, seconds in zip(np.diff(sensor.angles), np.diff(sensor.stamps), strict=True):
        is_usable = seconds >= 0
        rates.append(
            (SMOOTHING * rates[-1] + step) / (SMOOTHING + seconds) if is_usable else rates[-1]
        )
    return np.array(rates)


def first_reads_after_gap(sensor):
    """Mark the samples that come before a whole read has shown the speed after a gap or a stall."""
    if sensor.event not in ('gap', 'stall'):
        return np.zeros(len(sensor.stamps), dtype=bool)
    since_gap = sensor.stamps - sensor.stamps[sensor.place]
    return (since_gap >= 0) & (since_gap < 2 * sensor.read_size / sensor.rate + 0.1)


@pytest.mark.exhaustive
@pytest.mark.parametrize('seeds', BATCHES, ids=str)
def test_wrong_turn_has_a_warning_and_no_event_has_none(seeds):
    for sensor in map(Sensor, seeds):
        run = run_sensor(sensor)
        assert run.is_right or run.advice, sensor.name
        assert sensor.event != 'none' or not run.advice, sensor.name


@pytest.mark.exhaustive
def test_max_gap_ends_on_the_right_turn():
    wrong, seeds = [], [seed for batch in BATCHES for seed in batch]
    for sensor in map(Sensor, seeds):
        guard = {'max_step': 1.4} if sensor.event == 'wild' else {}
        run = run_sensor(sensor, max_gap=MAX_GAP, **guard)
        assert run.is_right or run.advice, sensor.name
        assert sensor.event != 'none' or not run.advice, sensor.name
        assert 'raise s.max_step' not in run.advice, sensor.name
        wrong += [sensor.name] * (not run.is_right)
    print(f'{len(wrong)} of {len(seeds)} end on a wrong turn')
    assert len(wrong) <= 0.02 * len(seeds), wrong


@pytest.mark.parametrize('max_gap', [0, MAX_GAP])
def test_door_that_publishes_on_change_is_right_and_seldom_doubted(max_gap):
    doubted = []
    for door in map(Door, range(COUNT // 5)):
        run = run_sensor(door, max_gap=max_gap)
        assert np.abs(run.angles - door.truth).max() < 0.1 or (max_gap and run.advice), door.name
        doubted += [door.name] * bool(run.advice)
    print(f'{len(doubted)} of {COUNT // 5} doors are doubted')
    assert len(doubted) <= 0.01 * (COUNT // 5), doubted


@pytest.mark.exhaustive
@pytest.mark.parametrize('seeds', BATCHES, ids=str)
def test_velocity_is_about_as_good_as_the_bare_formula(seeds):
    for sensor in (each for each in map(Sensor, seeds) if each.event != 'wild'):
        ours = run_sensor(sensor, velocity=True, velocity_smoothing=SMOOTHING).velocities[:, 0]
        is_settled = sensor.times > 1 + sensor.read_size / sensor.rate
        is_known, truth = is_settled & ~np.isnan(ours), sensor.speed_at(sensor.times)
        ours, bare = (
            np.sqrt(np.mean((each - truth)[is_known] ** 2)) for each in (ours, bare_formula(sensor))
        )
        assert ours <= 1.5 * bare + 0.02, sensor.name
        is_missing = is_settled & ~is_known & ~first_reads_after_gap(sensor)
        assert is_missing.sum() <= 3, sensor.name
