"""What commit 4a3ff7c added keeps working: Euler angles, six numbers, stacks and episodes.

`data_sets/` holds inputs, and the outputs that this commit gave for them. Never regenerate them: a
failure here means that a user's program or file would break.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import compare_rotations, convert_rotations, find_settings

from ..support.rotations import Z, about, assert_close
from .test_added_settings import declared
from .test_arrays import TIMES, swing
from .test_version_1 import assert_same, bag_messages, csv_rows

STORED = Path(__file__).with_name('data_sets')
LIBRARY, COMMANDS = (
    json.loads((STORED / f'{name}.json').read_text(encoding='utf-8'))
    for name in ('library', 'commands')
)
MILLISECONDS = 20 * np.arange(len(TIMES))


@pytest.mark.parametrize('name', LIBRARY)
def test_convert_rotations_gives_the_stored_arrays(name):
    result = convert_rotations(**LIBRARY[name]['arguments'])
    for attribute, rows in LIBRARY[name]['arrays'].items():
        actual, stored = getattr(result, attribute), np.array(rows, dtype=float)
        assert actual.shape == stored.shape
        np.testing.assert_allclose(actual, stored, rtol=0, atol=1e-12, equal_nan=True)
    assert result.refused == LIBRARY[name]['refused']


@pytest.mark.parametrize('kind', ['datetime64[ms]', 'timedelta64[ms]'])
def test_times_may_have_a_unit_of_their_own(kind):
    times = MILLISECONDS.astype(kind)
    result = convert_rotations(about(Z, 2 * TIMES), times, joint_axis=Z, velocity=True)
    assert_close(result.velocities[-1], 2, 1e-6)


def test_find_settings_takes_episodes_and_a_unit_and_warns():
    episodes = np.arange(len(TIMES)) > 50
    with pytest.warns(UserWarning, match='^confirm'):
        found = find_settings(about(Z, 2 * TIMES), MILLISECONDS, episodes=episodes, stamp_unit='ms')
    assert_close(np.abs(found['joint_axis']), Z)


def test_compare_rotations_takes_a_unit_and_tells_what_it_refused():
    first, second = swing(TIMES), swing(TIMES - 0.1)
    second[100] = np.nan
    fit = compare_rotations(first, MILLISECONDS, second, MILLISECONDS, stamp_unit='ms')
    assert_close(fit.delay, 0.1, 2e-3)
    assert fit.refused == ({}, {'not finite': 1})
    assert fit.advice[0] == []
    assert fit.advice[1][-1].startswith('last refusal:')


def test_compare_keeps_its_new_keys(run, tmp_path):
    topics = '--topic=/first', '--topic=/second'
    run('compare', '../arrays/input.mcap', *topics, '-o', tmp_path / 'fit.json')
    fit = json.loads((tmp_path / 'fit.json').read_text())
    assert (fit['refused'], fit['advice']) == ([{}, {}], [[], []])


@pytest.mark.parametrize('name', COMMANDS)
def test_flags_give_the_stored_csv_and_summary(run, tmp_path, name):
    out = run('convert', *COMMANDS[name]['arguments'], '-o', tmp_path / 'out.csv')
    assert_same(csv_rows(tmp_path / 'out.csv'), csv_rows(STORED / f'{name}.csv'))
    assert out.splitlines()[0] == COMMANDS[name]['summary']


def test_new_bag_equals_the_stored_one(run, tmp_path):
    run('convert', *COMMANDS['euler_order']['arguments'], '-o', tmp_path / 'out.mcap')
    stored = bag_messages(STORED / 'output.mcap')
    topics = {topic for topic, *_ in stored}  # a later release may add others
    assert '/pose/euler' in topics
    assert_same([each for each in bag_messages(tmp_path / 'out.mcap') if each[0] in topics], stored)


def test_node_keeps_its_parameters_topics_and_diagnostic_keys(rig):
    rig.start({'joint.euler_order': 'sxyz', 'vision.format': 'angle'})
    link = rig.connected('joint', outputs=['euler'])
    link.convert(Rotation.from_euler('xyz', [0.1, 0.2, 0.3]).as_matrix())
    rig.wait(lambda: link.heard['euler'])
    angles = link.heard['euler'][0].vector
    assert_close([angles.x, angles.y, angles.z], [0.1, 0.2, 0.3])
    assert 'gimbal lock' in rig.status('joint', converted='1')
    assert 'misread values' in rig.status('vision')
    assert declared(rig, ['vision.euler_order']) == {
        'vision.euler_order': {'default': '', 'read_only': True}
    }
