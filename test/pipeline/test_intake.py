import numpy as np
import pytest

from ..support.bags import START_NS, Recording
from ..support.rotations import Y, Z, about, assert_close
from ..support.streams import Run

ANGLES, TIMES = 20 - np.arange(30.0), np.arange(30) / 10
ELBOW = '--topic=joint_states', '--field=position[name=elbow]', '--format=angle'


@pytest.fixture
def arm(tmp_path):
    positions = {'wrist': TIMES, 'elbow': ANGLES, 'degrees': np.degrees(ANGLES)}
    return Recording().joints(positions, TIMES).write(tmp_path / 'run')


def test_encoder_keeps_its_whole_turns_with_unwrap(arm, to_csv):
    _, results, summary = to_csv(arm, *ELBOW, '--unwrap')
    assert_close(results, [[*Z, angle] for angle in ANGLES])
    assert 'degrees' not in summary
    assert_close(to_csv(arm, *ELBOW)[1][:, 3], np.angle(np.exp(1j * ANGLES)))
    assert_close(to_csv(arm, *ELBOW, '--unwrap', '--zero-on-first')[1][:, 3], ANGLES - 20)
    degrees = '--field=position[name=degrees]', '--degrees', '--unwrap'
    assert_close(to_csv(arm, ELBOW[0], ELBOW[2], *degrees)[1][:, 3], ANGLES)


def test_encoder_turns_about_its_joint_axis_from_its_zero_pose(arm, to_csv):
    mounting = '--joint-axis=0,0,2', '--zero-rpy', -np.pi / 2, 0, 0, '--unwrap'
    assert_close(to_csv(arm, *ELBOW, *mounting)[1], [[*Y, angle] for angle in ANGLES])


def test_one_number_names_its_format(arm, refusal):
    assert 'set --format to angle' in refusal(arm, *ELBOW[:2])


def test_plain_number_is_an_angle(tmp_path, to_csv):
    recording = Recording()
    recording.add('/a', recording.new('std_msgs/msg/Float64', data=-0.5))
    assert_close(
        to_csv(recording.write(tmp_path / 'run'), '--topic=a', '--format=angle')[1], [[*Z, -0.5]]
    )


def test_time_offset_shifts_the_stamps_within_the_range_of_a_header(arm, to_csv):
    assert (
        int(to_csv(arm, *ELBOW, '--time-offset=-0.25')[0][0]['stamp_ns']) == START_NS - 250_000_000
    )
    assert Run(about(Z, [1]), [1e9], time_offset=2e9).outcomes[0].cause == 'bad stamp'
