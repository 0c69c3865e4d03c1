"""Masked arrays and pandas' objects: a missing value costs its own row, and no other."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from rot_axis_angle import AxisTracker, compare_rotations, convert_rotations, find_settings

from ..support.optional import pandas
from ..support.rotations import Z, about, assert_close

TIMES = np.arange(60) / 10
ANGLES = 2 * TIMES
VECTORS = np.outer(np.angle(np.exp(1j * ANGLES)), Z)
IS_MISSING = np.isin(np.arange(60), (0, 40))
SETTINGS = {'format': 'rotation_vector', 'joint_axis': Z, 'unwrap': True}


def assert_two_rows_refused(result, cause):
    assert result.refused == {cause: 2}
    assert_close(result.angles, np.where(IS_MISSING, np.nan, ANGLES), 1e-9)


def test_masked_rows_are_refused():
    masked = np.ma.array(VECTORS, mask=np.outer(IS_MISSING, [True, False, False]))
    assert_two_rows_refused(convert_rotations(masked, **SETTINGS), 'not finite')
    _, angles = AxisTracker().update_rotation_vectors(masked, on_invalid='nan')
    assert np.array_equal(np.isnan(angles), IS_MISSING)


@pytest.mark.parametrize('kind', [float, int, 'timedelta64[s]'], ids=str)
def test_masked_times_are_refused(kind):
    times = np.ma.array(np.arange(60).astype(kind), mask=IS_MISSING)
    result = convert_rotations(VECTORS, times, stamp_unit='s', **SETTINGS)
    assert_two_rows_refused(result, 'bad stamp')


def test_masked_angles_are_left_out_of_a_comparison():
    times = np.arange(500) / 50
    wrong = np.ma.masked_greater(np.where(times == 5, 99, np.sin(times)), 9)
    assert compare_rotations(np.sin(times), times, wrong, times).rms < 1e-3


@pytest.mark.parametrize('kind', ['Float64', object], ids=str)
def test_missing_values_of_a_table_are_refused(kind):
    table = pandas.DataFrame(VECTORS).astype(kind)
    table.loc[IS_MISSING, 2] = pandas.NA
    assert_two_rows_refused(convert_rotations(table, **SETTINGS), 'not finite')


@pytest.mark.parametrize('missing', ['none', 'nan', 'na'])
@pytest.mark.parametrize('cell', [list, np.array])
def test_column_of_arrays(cell, missing):
    blank = {'none': None, 'nan': np.nan, 'na': pandas.NA}[missing]
    cells = [cell(each) for each in about(Z, ANGLES)]
    cells[0] = cells[40] = blank
    result = convert_rotations(pandas.Series(cells), joint_axis=Z, unwrap=True)
    assert_two_rows_refused(result, 'not finite')


@pytest.mark.parametrize('kind', ['Int64', 'Float64', 'string', 'category', object], ids=str)
def test_row_with_no_episode_is_refused_and_ends_none(kind):
    labels = pandas.Series([7] * 60).astype(kind)
    labels[IS_MISSING] = pandas.NA
    assert_two_rows_refused(convert_rotations(VECTORS, episodes=labels, **SETTINGS), 'no episode')
    assert find_settings(about(Z, ANGLES), episodes=labels)['unwrap']


@pytest.mark.parametrize('form', ['column', 'index', 'list', 'python'])
def test_times_with_a_zone_run_through_the_change_to_summer_time(form):
    start = datetime(2025, 3, 30, 0, 59, 57, tzinfo=timezone.utc)
    dates = [start + timedelta(seconds=each) for each in TIMES]
    zones = [timezone(timedelta(hours=1 + each.hour)) for each in dates]
    column = pandas.Series(pandas.to_datetime(dates).tz_convert('Europe/Berlin'))
    times = {
        'column': column,
        'index': pandas.DatetimeIndex(column),
        'list': list(column),
        'python': list(map(datetime.astimezone, dates, zones)),
    }[form]
    assert_close(
        convert_rotations(VECTORS, times, velocity=True, **SETTINGS).velocities[1:], 2, 1e-6
    )


@pytest.mark.parametrize('kind', ['Float64', object], ids=str)
def test_missing_times_of_a_column_are_refused(kind):
    times = pandas.Series(TIMES).astype(kind)
    times[IS_MISSING] = pandas.NA
    assert_two_rows_refused(convert_rotations(VECTORS, times, **SETTINGS), 'bad stamp')
