"""What commit 9831655 added keeps working: `max_angle` and `marker_normal`.

`vision/` holds inputs, and the outputs that this commit gave for them. Never regenerate them: a
failure here means that a user's program or file would break.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from rot_axis_angle import AxisTracker, convert_rotations

from ..support.markers import FACING, flipped, pose_matrices
from ..support.rotations import Y, Z, about, assert_close
from .test_added_settings import declared
from .test_version_1 import assert_same, csv_rows

STORED = Path(__file__).with_name('vision')
COMMANDS = json.loads((STORED / 'commands.json').read_text(encoding='utf-8'))
TIMES = np.arange(16) / 30
POSITIONS = np.tile(Z, (len(TIMES), 1))
TRUE_POSES = about(Y, 0.5) @ FACING @ about(Z, TIMES)
DETECTED_POSES = TRUE_POSES.copy()
DETECTED_POSES[9] = flipped(TRUE_POSES[9], Z)


@pytest.mark.parametrize('name', COMMANDS)
def test_flags_give_the_stored_csv_and_summary(run, tmp_path, name):
    out = run('convert', *COMMANDS[name]['arguments'], '-o', tmp_path / 'out.csv')
    assert_same(csv_rows(tmp_path / 'out.csv'), csv_rows(STORED / f'{name}.csv'))
    assert out.splitlines()[0] == COMMANDS[name]['summary']


def test_library_takes_max_angle():
    matrices, expected = about(Z, [3, 4, 5]), [3, 4, 5 - 2 * np.pi]
    assert_close(convert_rotations(matrices, unwrap=True, max_angle=4.7).angles, expected)
    tracker = AxisTracker(unwrap=True, max_angle=4.7)
    assert_close([tracker.update(matrix).angle for matrix in matrices], expected)


def test_library_takes_the_positions_of_a_marker_and_of_its_parent():
    result = convert_rotations(
        DETECTED_POSES,
        TIMES,
        positions=POSITIONS,
        parent=TRUE_POSES[[0] * len(TIMES)],
        parent_positions=POSITIONS,
        marker_normal=Z,
        joint_axis=Z,
    )
    assert_close(result.angles, TIMES, 1e-9)


def test_node_keeps_its_parameters_and_diagnostic_keys(rig):
    rig.start({'vision.marker_normal': [0.0, 0.0, 1.0], 'joint.unwrap': True})
    link = rig.connected('vision')
    link.convert(*pose_matrices(TRUE_POSES, POSITIONS))
    link.send(TRUE_POSES[0])
    assert rig.status('vision', refused='1', mirrored='0')['refused: no position'] == '1'
    assert 'vector jumps' in rig.status('joint')
    assert declared(rig, ['vision.max_angle', 'joint.marker_normal']) == {
        'vision.max_angle': {'default': np.inf, 'read_only': False},
        'joint.marker_normal': {'default': '', 'read_only': True},
    }
