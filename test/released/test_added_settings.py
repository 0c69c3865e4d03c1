"""What commit 23a40fa added to version 1 keeps working.

`added_settings/` holds inputs, and the outputs that this commit gave for them. Never regenerate
them: a failure here means that a user's program or file would break.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import AxisTracker

from ..support.optional import rcl_services, require
from ..support.rotations import Z, about, assert_close, noisy_hinge
from .test_version_1 import assert_same, csv_rows

STORED = Path(__file__).with_name('added_settings')
LIBRARY, COMMANDS, PARAMETERS = (
    json.loads((STORED / f'{name}.json').read_text(encoding='utf-8'))
    for name in ('library', 'commands', 'parameters')
)


@pytest.mark.parametrize('name', ['joint_axis', 'steady_axis'])
def test_tracker(name):
    vectors, expected = LIBRARY['rotation vectors'], np.array(LIBRARY[name]['rows'], dtype=float)
    quaternions = Rotation.from_rotvec(vectors).as_quat()
    tracker = AxisTracker(**LIBRARY[name]['settings'])
    rows = tracker.update_rotation_vectors(vectors=vectors, on_invalid='nan')
    assert_close(np.column_stack(rows), expected)
    tracker.reset()
    rows = tracker.update_quaternions(quaternions=quaternions, order='xyzw', on_invalid='nan')
    assert_close(np.column_stack(rows), expected)
    tracker.reset()
    assert_close(np.append(*tracker.update_rotation_vector(vector=vectors[0])), expected[0])
    second = tracker.update_quaternion(quaternion=np.roll(quaternions[1], 1), order='wxyz')
    assert_close(np.append(*second), expected[1])


@pytest.mark.parametrize('name', COMMANDS)
def test_flags_give_the_stored_csv_and_summary(run, tmp_path, name):
    out = run('convert', *COMMANDS[name]['arguments'], '-o', tmp_path / 'out.csv')
    assert_same(csv_rows(tmp_path / 'out.csv'), csv_rows(STORED / f'{name}.csv'))
    assert out.splitlines()[0] == COMMANDS[name]['summary']


def test_inspect_keeps_its_flags_and_its_names_for_streams(run, tmp_path):
    topics = '--topic', '/hinge', '--topic', '/tilted'
    run('inspect', 'input.mcap', *topics, '--recover', '--force', '--output', tmp_path / 'p.yaml')
    assert run('inspect', 'input.mcap', *topics, '-o', '-') == (tmp_path / 'p.yaml').read_text()
    run('convert', 'input.mcap', '--params-file', tmp_path / 'p.yaml', '-o', tmp_path / 'out.csv')
    new, stored = csv_rows(tmp_path / 'out.csv')[1:], csv_rows(STORED / 'inspected.csv')[1:]
    assert [row[:3] for row in new] == [row[:3] for row in stored]
    assert_close([row[3:] for row in new], [row[3:] for row in stored], 1e-3)


def test_replay_takes_the_stored_file_and_expectation(run, tmp_path):
    require('rclpy')
    out = run(
        *('replay', 'input.mcap', '--params-file', 'inspected.yaml', '--expect', 'inspected.csv'),
        *('--within', 1e-12, '--junit', tmp_path / 'report.xml'),
    )
    assert '24 of 24 rows' in out
    assert 'failures="0"' in (tmp_path / 'report.xml').read_text()


def test_node_keeps_its_parameters_and_diagnostic_keys(rig):
    rig.start({'joint.joint_axis': [0.0, 0.0, 1.0], 'vision.reliability': 'reliable'})
    rig.connected('vision').convert(*noisy_hinge(0))
    rig.connected('joint').convert(about(Z, 1))
    assert {'reversals', 'suggested hold_angle'} <= rig.status('vision', converted='140').keys()
    assert {'off axis (rad)', 'largest off axis (rad)'} <= rig.status('joint').keys()
    assert declared(rig, list(PARAMETERS)) == PARAMETERS


def declared(rig, names):
    from rclpy.parameter import parameter_value_to_python

    values = rig.call(rcl_services.GetParameters, 'get_parameters', names=names).values
    described = rig.call(rcl_services.DescribeParameters, 'describe_parameters', names=names)
    return {
        name: {'default': parameter_value_to_python(value), 'read_only': descriptor.read_only}
        for name, value, descriptor in zip(names, values, described.descriptors, strict=True)
    }
