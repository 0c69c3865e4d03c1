"""The largest, smallest and non-finite values, in every number that an input form reads."""

import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rot_axis_angle import AxisTracker, InvalidRotation, convert_rotations

from ..support.bags import ARRAY, POSE, START_NS, STEP_NS, TF, Recording
from ..support.rotations import X, Z, about, assert_close

LARGEST = sys.float_info.max
UNUSABLE = np.nan, np.inf, -np.inf, LARGEST, -LARGEST, 1e308, 1e200, 3.4e38, -3.4e38, 1e18
TINY = 5e-324, -5e-324, 1e-200
TRUTH = 1 + np.arange(24) / 100
TIMES = 100 + np.arange(24) / 100
ROTATIONS = Rotation.from_matrix(about(Z, TRUTH))
POSES = np.tile(np.eye(4), (24, 1, 1))
POSES[:, :3, :3] = about(Z, TRUTH)
# The rows of each format, and the places that it reads.
ROWS = {
    'row_major': (POSES.reshape(-1, 16), [0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, 15]),
    'column_major': (about(Z, -TRUTH).reshape(-1, 9), range(9)),
    'auto': (about(Z, TRUTH).reshape(-1, 9), range(9)),
    'quaternion_xyzw': (ROTATIONS.as_quat(), range(4)),
    'quaternion_wxyz': (np.roll(ROTATIONS.as_quat(), 1, axis=1), range(4)),
    'rotation_vector': (ROTATIONS.as_rotvec(), range(3)),
    'euler_sxyz': (ROTATIONS.as_euler('xyz'), range(3)),
    'angle': (TRUTH[:, None], range(1)),
}
COUNTING = {'joint_axis': Z, 'unwrap': True, 'max_gap': 1, 'velocity': True, 'time_offset': 0.5}
SETTINGS = {
    'counting': COUNTING,
    'limits': {**COUNTING, 'max_step': 0.5, 'max_off_axis': 0.5, 'base_axis': X},
    'free': {'sign': 'steady_axis', 'hold_angle': 0.1, 'center_angle': 1, 'velocity': True},
}
FLAGS = '--joint-axis=0,0,1', '--unwrap', '--max-gap=1', '--velocity', '--max-step=0.5'


def with_value(rows, row, place, value):
    rows = rows.copy()
    rows[row, place] = value
    return rows


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('settings', SETTINGS)
@pytest.mark.parametrize('format', ROWS)
def test_extreme_number_harms_only_its_own_row(format, settings):
    rows, places = ROWS[format]
    for place in places:
        for value in (*UNUSABLE, *TINY):
            spoilt = with_value(rows, 10, place, value)
            result = convert_rotations(spoilt, TIMES, format=format, **SETTINGS[settings])
            assert_close(np.delete(result.angles, 10), np.delete(TRUTH, 10), 1e-9)
            assert_close(result.velocities[-1], 1, 0.1)
            assert value in TINY or sum(result.refused.values()) == 1, (place, value)


@pytest.mark.parametrize('format', ['rotation_vector', 'euler_sxyz', 'angle'])
def test_angle_is_refused_once_a_double_cannot_resolve_a_milliradian(format):
    rows, _ = ROWS[format]
    for radians in (8e12, 9e12):
        for degrees, scale in ((False, 1), (True, 180 / np.pi)):
            spoilt = scale * with_value(rows, 0, 0, radians)
            refused = convert_rotations(spoilt, format=format, degrees=degrees).refused
            assert refused == ({'too large': 1} if np.spacing(radians) > 1e-3 else {})


def test_tracker_refuses_a_huge_rotation_vector_singly_and_in_batches():
    with pytest.raises(InvalidRotation, match='too large'):
        AxisTracker().update_rotation_vector([0, 0, 3.4e38])
    with pytest.raises(InvalidRotation, match='rotation vector 1: too large'):
        AxisTracker().update_rotation_vectors([[0, 0, 1], [0, 0, 3.4e38]])


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('format', ROWS)
def test_no_tolerance_lets_an_extreme_number_spoil_later_rows(format):
    rows, places = ROWS[format]
    for place in places:
        for value in (*UNUSABLE, *TINY):
            spoilt = with_value(rows, 10, place, value)
            result = convert_rotations(spoilt, format=format, joint_axis=Z, tolerance=LARGEST)
            assert_close(np.delete(result.angles, 10), np.delete(TRUTH, 10), 1e-9)
            assert np.isnan(result.angles).sum() == sum(result.refused.values()), (place, value)


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('value', UNUSABLE)
def test_extreme_number_of_a_parent_harms_only_its_own_row(value):
    parent = np.tile([0.0, 0, 0, 1], (24, 1))
    for place in range(4):
        result = convert_rotations(
            ROTATIONS.as_quat(),
            TIMES,
            parent=with_value(parent, 10, place, value),
            **{'format': 'quaternion_xyzw', 'joint_axis': Z, 'unwrap': True, 'velocity': True},
        )
        assert_close(result.angles, TRUTH, 1e-9)
        assert result.advice[-1].startswith('parent: last refusal')


def header(number):
    sec, nanosec = divmod(START_NS + number * STEP_NS, 10**9)
    return {'stamp': {'sec': sec, 'nanosec': nanosec}, 'frame_id': 'base'}


def quaternion(angle):
    return {'x': 0.0, 'y': 0.0, 'z': np.sin(angle / 2), 'w': np.cos(angle / 2)}


def pose(number, angle):
    fields = {'header': header(number), 'pose': {'orientation': quaternion(angle)}}
    return fields, fields['header']['stamp'], fields['pose']['orientation']


def joint_state(number, angle):
    fields = {'header': header(number), 'name': ['j'], 'position': [angle]}
    return fields, fields['header']['stamp'], fields['position']


def transforms(number, angle):
    link = {'header': header(number), 'child_frame_id': 'tool'}
    link['transform'] = {'rotation': quaternion(angle)}
    return {'transforms': [link]}, link['header']['stamp'], link['transform']['rotation']


def time_and_angle(number, angle):
    fields = {'data': [100 + number / 100, angle]}
    return fields, None, fields['data']


# The type and the flags. Each function returns a message's fields, its stamp, and its numbers.
MESSAGES = {
    pose: (POSE, '--topic=/tf'),
    joint_state: ('sensor_msgs/msg/JointState', '--topic=/tf --field=position[0] --format=angle'),
    transforms: (TF, '--parent-frame=base --child-frame=tool'),
    time_and_angle: (ARRAY, '--topic=/tf --field=data[1] --format=angle --stamp-field=data[0]'),
}


@pytest.mark.parametrize('make', MESSAGES)
def test_convert_goes_on_after_every_extreme_message(make, tmp_path, to_csv):
    type_name, flags = MESSAGES[make]
    _, stamp, numbers = make(0, 0)
    places = list(numbers) if isinstance(numbers, dict) else range(len(numbers))
    faults = [(place, value) for place in places for value in UNUSABLE]
    if stamp:
        faults += [('sec', 2**31 - 1), ('sec', -(2**31)), ('sec', 0), ('nanosec', 2**32 - 1)]
    recording = Recording()
    truth = 1 + np.arange(20 * len(faults) + 1) / 20
    for number, angle in enumerate(truth):
        fields, stamp, numbers = make(number, angle)
        if number % 20 == 10:
            place, value = faults[number // 20]
            (stamp if place in ('sec', 'nanosec') else numbers)[place] = value
        recording.add('/tf', recording.new(type_name, **fields))

    _, results, summary = to_csv(recording.write(tmp_path / 'run'), *flags.split(), *FLAGS)
    assert f' {len(places) * len(UNUSABLE)} refused' in summary
    good_angles = np.delete(truth, np.s_[10::20])
    assert np.isin(good_angles.round(6), results[:, 3].round(6)).all()


def test_extreme_layout_of_an_array_is_refused_or_ignored(tmp_path, to_csv):
    recording = Recording()
    data = about(Z, 1).ravel()
    for number in (0, 2**32 - 1):
        for dimension in ({'size': number, 'stride': 3}, {'size': 3, 'stride': number}):
            recording.add('/r', recording.new(ARRAY, layout={'dim': [dimension] * 2}, data=data))
        recording.add('/r', recording.new(ARRAY, layout={'data_offset': number}, data=data))
    _, results, summary = to_csv(recording.write(tmp_path / 'run'), '--topic=/r')
    assert_close(results, [[*Z, 1]] * 5)
    assert '1 refused (1 wrong shape)' in summary
