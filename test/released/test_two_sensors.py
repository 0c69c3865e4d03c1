"""What commit 880c59a added keeps working: gaps, velocity, pairs of sensors and `compare`.

`two_sensors/` holds inputs, and the outputs that this commit gave for them. Never regenerate
them: a failure here means that a user's program or file would break.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from rot_axis_angle import AxisTracker, InvalidRotation

from ..support.optional import require
from ..support.rotations import X, Z, about, assert_close
from .test_added_settings import declared
from .test_version_1 import assert_same, bag_messages, csv_rows

STORED = Path(__file__).with_name('two_sensors')
COMMANDS, PARAMETERS, FIT = (
    json.loads((STORED / f'{name}.json').read_text(encoding='utf-8'))
    for name in ('commands', 'parameters', 'compare')
)


def test_tracker_takes_times_and_its_new_limits():
    times = np.r_[0:1:0.05, 2:3:0.05]
    tracker = AxisTracker(joint_axis=Z, unwrap=True, max_gap=1.5, max_off_axis=0.3)
    assert_close(tracker.update_many(about(Z, 9 * times), times=times)[1], 9 * times, 1e-9)
    assert_close(tracker.update(about(Z, 27), time=3).angle, 27, 1e-9)
    with pytest.raises(InvalidRotation, match='off axis'):
        tracker.update_rotation_vector(X, time=3.05)


@pytest.mark.parametrize('name', COMMANDS)
def test_flags_give_the_stored_csv_and_summary(run, tmp_path, name):
    out = run('convert', *COMMANDS[name]['arguments'], '-o', tmp_path / 'out.csv')
    assert_same(csv_rows(tmp_path / 'out.csv'), csv_rows(STORED / f'{name}.csv'))
    assert out.splitlines()[0] == COMMANDS[name]['summary']


def test_new_bag_equals_the_stored_one(run, tmp_path):
    run('convert', 'input.mcap', '--topic=/tilted', '--velocity', '-o', tmp_path / 'out.mcap')
    stored = bag_messages(STORED / 'output.mcap')
    topics = {topic for topic, *_ in stored}  # a later release may add others
    assert_same([each for each in bag_messages(tmp_path / 'out.mcap') if each[0] in topics], stored)


def test_compare_keeps_its_flags_and_keys(run, tmp_path):
    run(
        *('compare', 'input.mcap', '--joint-axis', 0, 1, 0, '--within', 0.01),
        *('--topic=/shank', '--relative-to=/thigh', '--correct-heading'),
        *('--topic=/joint_states', '--field=position[name=knee]', '--format=angle'),
        *('-o', tmp_path / 'fit.json', '--junit', tmp_path / 'report.xml'),
    )
    fit = json.loads((tmp_path / 'fit.json').read_text())
    assert {key: fit[key] for key in FIT} == pytest.approx(FIT, abs=2e-3)
    assert 'failures="0"' in (tmp_path / 'report.xml').read_text()


def test_replay_takes_the_stored_file_and_expectation(run):
    require('rclpy')
    flags = '--params-file=parameters.yaml', '--expect=correct_heading.csv'
    assert 'PASS' in run('replay', 'input.mcap', *flags)


def test_node_keeps_its_parameters_topics_and_diagnostic_keys(rig):
    knee = {'relative_to': 'vision', 'joint_axis': [0.0, 1.0, 0.0], 'correct_heading': True}
    knee.update(unwrap=True, velocity=True)
    rig.start({'vision.sign': 'steady_axis', **{f'joint.{k}': v for k, v in knee.items()}})
    rig.connected('joint', outputs=['quaternion', 'angular_velocity'])
    assert {'rewinds', 'odd stamps', 'doubtful passages'} <= rig.status('vision').keys()
    assert {'uncertain turns', 'heading correction (rad)'} <= rig.status('joint').keys()
    assert declared(rig, list(PARAMETERS)) == PARAMETERS
