"""Times in any unit give the true rate, and doubtful ones get advice."""

import numpy as np
import pytest

from rot_axis_angle import compare_rotations, convert_rotations, find_settings

from ..support.rotations import Z, about, assert_close

STEPS = np.arange(200)
TURNING = about(Z, 0.06 * STEPS)  # 3 rad/s, at 50 Hz
EPOCH_NS = 1_700_000_000_123_456_789
RATES = {'joint_axis': Z, 'unwrap': True, 'velocity': True}


@pytest.mark.parametrize(
    ('times', 'unit'),
    [
        (20 * STEPS, 'ms'),
        (20.0 * STEPS + 1.7e12, 'ms'),
        ((20_000 * STEPS).astype(np.uint32), 'us'),
        ([EPOCH_NS + 20_000_000 * int(step) for step in STEPS], 'ns'),
        (np.datetime64('2025-01-01') + STEPS * np.timedelta64(20, 'ms'), None),
        (STEPS * np.timedelta64(20_000, 'us'), None),
    ],
)
def test_every_form_of_time_gives_the_rate_to_the_last_digits(times, unit):
    result = convert_rotations(TURNING, times, stamp_unit=unit, **RATES)
    assert_close(result.velocities[1:], 3, 1e-11)
    assert result.advice == []
    settings = find_settings(TURNING, times, stamp_unit=unit, velocity=True)
    assert_close(convert_rotations(TURNING, times, **settings).velocities[1:], 3, 1e-11)


def test_missing_date_is_refused():
    times = STEPS * np.timedelta64(20, 'ms')
    times[7] = np.timedelta64('NaT')
    assert convert_rotations(TURNING, times).refused == {'bad stamp': 1}


def test_long_intervals_with_no_unit_name_stamp_unit():
    (advice,) = convert_rotations(TURNING, 20 * STEPS, **RATES).advice
    assert 'usually 20 s apart; set stamp_unit' in advice
    assert convert_rotations(TURNING, 20 * STEPS, stamp_unit='s', **RATES).advice == []
    with pytest.warns(UserWarning, match='stamp_unit'):
        find_settings(TURNING, 20 * STEPS)


def test_times_that_run_backwards_are_named():
    advice = convert_rotations(TURNING, STEPS[::-1] / 50, **RATES).advice
    assert advice[0].startswith('the times run backwards, newest first')


def test_comparison_takes_the_unit_or_that_of_a_conversion():
    first, second = (np.sin(0.04 * STEPS - lag) for lag in (0, 0.1))
    assert 'stamp_unit' in compare_rotations(first, 20 * STEPS, second, 20 * STEPS).advice[0][0]
    fit = compare_rotations(first, 20 * STEPS, second, 20 * STEPS, stamp_unit='ms')
    assert fit.delay == pytest.approx(0.05, abs=1e-3)
    conversion = convert_rotations(second, 20 * STEPS, format='angle', stamp_unit='ms')
    assert compare_rotations(first, STEPS / 50, conversion, 20 * STEPS).delay == fit.delay


@pytest.mark.parametrize('unit', ['ms', 'us', 'ns'])
@pytest.mark.parametrize('rate', [10, 50, 1000])
def test_seconds_that_are_read_in_a_smaller_unit_name_stamp_unit(rate, unit):
    advice = convert_rotations(TURNING, STEPS / rate, stamp_unit=unit, **RATES).advice
    assert any('check stamp_unit' in line or 'did not advance' in line for line in advice)
    assert 'apart' not in str(convert_rotations(TURNING, STEPS / rate, stamp_unit=unit).advice)


@pytest.mark.parametrize('rate', [12_000, 20_000, 90_000])
def test_very_fast_sensor_has_a_velocity_and_no_advice(rate):
    times = np.arange(1000) / rate
    result = convert_rotations(about(Z, 300 * times), times, **RATES)
    assert_close(result.velocities[110:], 300, 0.05)
    assert result.advice == []


def test_one_stamp_of_zero_is_named():
    times = 100 + STEPS / 50
    times[150] = 0
    (advice,) = convert_rotations(TURNING, times, **RATES).advice
    assert advice.startswith('single stamps that were far from their neighbours: 1')
