"""What commit 50f9faa added keeps working: the functions on arrays, `base_axis` and the verdict.

`arrays/` holds inputs, and the outputs that this commit gave for them. Never regenerate them: a
failure here means that a user's program or file would break. What a later release may choose or
estimate better is checked against the true motion instead, or only roughly.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rot_axis_angle
from rot_axis_angle import (
    AxisTracker,
    Conversion,
    Fit,
    compare_rotations,
    convert_rotations,
    find_settings,
)

from ..support.optional import require
from ..support.rotations import X, Y, Z, about, assert_close
from .test_added_settings import declared
from .test_version_1 import assert_same, csv_rows

STORED = Path(__file__).with_name('arrays')
LIBRARY, COMMANDS, FIT = (
    json.loads((STORED / f'{name}.json').read_text(encoding='utf-8'))
    for name in ('library', 'commands', 'compare')
)
TIMES = np.arange(300) / 50
FREE_BODIES = 'compare', 'input.mcap', '--topic=/first', '--topic=/second'


def swing(times):
    return np.sin(1.1 * times) + 0.5 * np.sin(2.7 * times)


def test_exported_names():
    names = {'Conversion', 'Fit', 'compare_rotations', 'convert_rotations', 'find_settings'}
    assert names <= set(rot_axis_angle.__all__)


@pytest.mark.parametrize('name', LIBRARY)
def test_convert_rotations_gives_the_stored_arrays(name):
    result = convert_rotations(**LIBRARY[name]['arguments'])
    assert isinstance(result, Conversion)
    for attribute, rows in LIBRARY[name]['arrays'].items():
        actual, stored = getattr(result, attribute), np.array(rows, dtype=float)
        assert actual.shape == stored.shape
        np.testing.assert_allclose(actual, stored, rtol=0, atol=1e-12, equal_nan=True)
    assert result.refused == LIBRARY[name]['refused']


def test_convert_rotations_takes_a_scipy_rotation_and_then_times():
    rotations = Rotation.from_matrix(about(Z, 2 * TIMES))
    result = convert_rotations(rotations, TIMES, joint_axis=Z, unwrap=True)
    assert_close(result.angles, 2 * TIMES, 1e-9)
    assert result.advice == []


def test_advice_keeps_its_opening_words_and_names_the_setting():
    times = np.r_[0:1:0.05, 2:3:0.05]
    advice = convert_rotations(about(Z, 9 * times), times, joint_axis=Z, unwrap=True).advice
    assert any(line.startswith('uncertain turns:') and 'max_gap' in line for line in advice)


@pytest.mark.parametrize('function', [convert_rotations, find_settings])
def test_bad_argument_is_a_value_error(function):
    with pytest.raises(ValueError):
        function(about(Z, TIMES), TIMES[1:])
    with pytest.raises(ValueError):
        function(about(Z, TIMES), no_such_setting=True)


def test_find_settings_gives_plain_keywords_for_convert_rotations():
    quaternions = Rotation.from_matrix(about(X, 0.3) @ about(Z, 2 * TIMES)).as_quat()
    settings = find_settings(quaternions, TIMES, format='quaternion_xyzw')
    assert settings['format'] == 'quaternion_xyzw'
    assert json.loads(json.dumps(settings)) == settings
    angles = convert_rotations(quaternions, TIMES, **settings).angles
    assert_close(abs(angles - angles[0]), 2 * TIMES, 1e-3)


def test_find_settings_takes_a_parent():
    parent = about(X, swing(TIMES))
    inputs = {'rotations': parent @ about(Y, 2 * TIMES), 'times': TIMES}
    inputs.update(parent=parent, parent_times=TIMES)
    angles = convert_rotations(**inputs, **find_settings(**inputs)).angles
    assert_close(abs(angles - angles[0]), 2 * TIMES, 1e-3)


def test_compare_rotations_takes_angles_matrices_and_conversions():
    first, second = swing(TIMES), 1 - swing(TIMES - 0.1)
    fit = compare_rotations(first=first, first_times=TIMES, second=second, second_times=TIMES)
    assert isinstance(fit, Fit)
    assert all(hasattr(fit, key) for key in FIT)
    assert (fit.sign, fit.rotation_rms) == (-1, None)
    assert_close([fit.offset, fit.delay, fit.gain, fit.rms, fit.max], [1, 0.1, 1, 0, 0], 2e-3)

    conversion = convert_rotations(about(Z, second), joint_axis=Z, unwrap=True)
    fit = compare_rotations(about(Y, first), TIMES, conversion, TIMES)
    assert_close([fit.delay, fit.rms, fit.rotation_rms, fit.rotation_max], [0.1, 0, 0, 0], 2e-3)
    with pytest.raises(ValueError):
        compare_rotations(first, TIMES[1:], second, TIMES)


def test_rivals_are_pairs_of_a_delay_and_a_sign():
    times = np.arange(1000) / 50
    fit = compare_rotations(np.sin(np.pi * times), times, np.sin(np.pi * (times - 0.1)), times)
    assert {(0.1, 1), (1.1, -1)} <= {(round(delay, 2), sign) for delay, sign in fit.rivals}


def test_tracker_counts_uncertain_turns_until_it_is_reset():
    times = np.r_[0:1:0.05, 2:3:0.05]
    tracker = AxisTracker(joint_axis=Z, unwrap=True)
    tracker.update_many(about(Z, 9 * times), times=times)
    assert tracker.uncertain_turns == 1
    tracker.reset()
    assert tracker.uncertain_turns == 0


@pytest.mark.parametrize('name', COMMANDS)
def test_flags_give_the_stored_csv_and_summary(run, tmp_path, name):
    out = run('convert', *COMMANDS[name]['arguments'], '-o', tmp_path / 'out.csv')
    assert_same(csv_rows(tmp_path / 'out.csv'), csv_rows(STORED / f'{name}.csv'))
    assert out.splitlines()[0] == COMMANDS[name]['summary']


def test_compare_keeps_its_keys(run, tmp_path):
    run(*FREE_BODIES, '-o', tmp_path / 'fit.json')
    fit = json.loads((tmp_path / 'fit.json').read_text())
    assert FIT.keys() <= fit.keys()
    for key in FIT.keys() - {'samples'}:
        assert fit[key] == pytest.approx(FIT[key], abs=0.01), key
    assert fit['samples'] == pytest.approx(FIT['samples'], abs=5)


@pytest.mark.parametrize(
    ('flags', 'exit_code', 'verdict'),
    [
        ([], 0, 'NO LIMIT'),
        (['--rotation-within', 0.05], 0, 'PASS'),
        (['--rotation-within', 1e-4], 1, 'FAIL'),
        (['--within', 1e-4], 1, 'FAIL'),  # free bodies have no angle, so it limits the rotation
    ],
)
def test_last_line_of_compare_starts_with_the_verdict(
    command, monkeypatch, flags, exit_code, verdict
):
    require('rosbags')
    monkeypatch.chdir(STORED)
    code, out, _ = command(*FREE_BODIES, *flags)
    assert code == exit_code
    assert out.splitlines()[-1].startswith(verdict)


def test_replay_takes_the_stored_file_and_expectation(run):
    require('rclpy')
    flags = '--params-file=inspected.yaml', '--expect=inspected.csv'
    assert 'PASS' in run('replay', 'input.mcap', *flags)


def test_node_keeps_its_parameters_and_diagnostic_keys(rig):
    rig.start({'joint.joint_axis': [0.0, 1.0, 0.0], 'joint.base_axis': [0.0, 0.0, 1.0]})
    angles = rig.connected('joint').angles(*about(Z, [1, 1.1]) @ about(Y, [0.5, 0.6]))
    assert_close(angles, [0.5, 0.6])
    assert {'jumps', 'wraps'} <= rig.status('joint', converted='2').keys()
    assert declared(rig, ['vision.base_axis']) == {
        'vision.base_axis': {'default': '', 'read_only': False}
    }
