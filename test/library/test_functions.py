"""The functions on arrays give what the bag commands give, and name a bad argument."""

import doctest
import json
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from rot_axis_angle import compare_rotations, convert_rotations, find_settings
from rot_axis_angle.core.euler_order import EULER_ORDERS
from rot_axis_angle.library import block_reading, functions

from ..support.bags import Recording, public_bag, recorded
from ..support.motions import knee_angle, knee_imus
from ..support.rotations import X, Y, Z, about, assert_close
from ..support.sensors import EPOCH, Sensor

TIMES = np.arange(200) / 50
TURNING = about(Z, 3 * TIMES)


@pytest.fixture
def same_as_commands(command, to_csv, tmp_path):
    """Runs inspect and convert on one topic, and the functions on the same samples."""

    def check(bag, topic, rows, times, *flags, **given):
        file = tmp_path / 'p.yaml'
        assert command('inspect', bag, '--topic', topic, *flags, '-o', file, '--force')[0] == 0
        parameters = yaml.safe_load(file.read_text())['/**']['ros__parameters']
        (name,) = parameters['streams']
        for key in ('topic', 'type', 'relative_to', 'field'):
            parameters[name].pop(key, None)
        found = find_settings(rows, times, format='quaternion_xyzw', **given)
        assert found == {'format': 'quaternion_xyzw', **parameters[name]}

        parent = {key: value for key, value in given.items() if key.startswith('parent')}
        result = convert_rotations(rows, times, velocity=True, **parent, **found)
        lines, numbers, summary = to_csv(bag, '--params-file', file, '--velocity')
        is_known = ~np.isnan(result.angles)
        assert np.array_equal(np.column_stack((result.axes, result.angles))[is_known], numbers)
        velocities = [float(each['velocity'] or 'nan') for each in lines]
        assert np.array_equal(result.velocities[is_known], velocities, equal_nan=True)
        skipped, refused = re.search(r'(\d+) skipped, (\d+) refused', summary).groups()
        assert sum(result.refused.values()) == int(skipped) + int(refused) == (~is_known).sum()
        theirs = [each.strip().replace(f'{name}.', '') for each in summary.splitlines()[1:-1]]
        ours = [each for each in result.advice if not each.startswith('parent')]
        assert sorted(ours) == sorted(each for each in theirs if not each.startswith(NO_ADVICE))
        return result

    return check


NO_ADVICE = 'at most', 'single stamps', 'times that'


@pytest.mark.parametrize('seed', range(24))
def test_generated_sensor_gives_what_the_commands_give(same_as_commands, tmp_path, seed):
    sensor = Sensor(seed, rate=15 + 8 * seed, event=('none', 'gap', 'stall', 'wild')[seed % 4])
    matrices, times = about(X, 0.4) @ about(Z, sensor.angles), (sensor.stamps - EPOCH).round(9)
    bag = Recording().timed('/body', matrices, times).write(tmp_path / 'run')
    same_as_commands(bag, '/body', Rotation.from_matrix(matrices).as_quat(), times)


@pytest.mark.parametrize(
    ('name', 'topic'),
    [
        ('nav2_turtlebot.mcap', '/odom'),
        ('mocap_and_gyro.mcap', '/pose'),
        ('camera_and_arm.mcap', '/camera'),
    ],
)
def test_public_recording_gives_what_the_commands_give(same_as_commands, name, topic):
    same_as_commands(public_bag(name), topic, *recorded(name, topic))


@pytest.mark.exhaustive
def test_two_public_imus_give_what_the_commands_give(same_as_commands):
    name = 'two_imus.mcap'
    parent, parent_times = recorded(name, '/imu1')
    same_as_commands(
        *(public_bag(name), '/imu2', *recorded(name, '/imu2')),
        *('--relative-to=/imu1', '--joint-axis=1,0,0', '--correct-heading', '--max-step=0.5'),
        **{'parent': parent, 'parent_times': parent_times, 'joint_axis': X},
        **{'correct_heading': True, 'max_step': 0.5},
    )


def test_trouble_that_is_left_is_a_warning_at_the_callers_line():
    times = np.r_[0:5:0.05, 65:70:0.05]
    with pytest.warns(
        UserWarning, match='^left with these settings: uncertain.* max_gap'
    ) as caught:
        find_settings(about(Z, 0.3 * times), times)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings('error')
def test_clean_motion_gives_no_warning():
    assert find_settings(TURNING, TIMES) == {'joint_axis': [0, 0, 1], 'unwrap': True}


def test_comparison_gives_what_the_command_gives(command, tmp_path):
    angles, late = knee_angle(TIMES), 0.3 - knee_angle(TIMES - 0.04)
    recording = Recording().timed('/a', about(Y, angles), TIMES).joints({'j': late}, TIMES)
    flags = '--topic=a', '--topic=joint_states', '--field=position[0]', '--format=angle'
    command('compare', recording.write(tmp_path / 'run'), *flags, '-o', tmp_path / 'fit.json')
    expected = json.loads((tmp_path / 'fit.json').read_text())
    assert expected['delay'] == pytest.approx(0.04, abs=1e-3)
    for first in (about(Y, angles), convert_rotations(about(Y, angles), joint_axis=Y), angles):
        fit = compare_rotations(first, TIMES, late, TIMES)
        assert_close(fit.rivals, expected['rivals'], 1e-7)
        assert list(fit.refused) == expected['refused'] == [{}, {}]
        nested = dict.fromkeys(('rivals', 'refused', 'advice'), 0)
        assert {**fit._asdict(), **nested} == pytest.approx({**expected, **nested}, abs=1e-7)


def test_free_bodies_of_a_public_recording_give_their_delay():
    (arm, arm_times), (camera, times) = (
        recorded('camera_and_arm.mcap', n) for n in ('/arm', '/camera')
    )
    camera = convert_rotations(camera, format='quaternion_xyzw')
    fit = compare_rotations(Rotation.from_quat(arm), arm_times, camera, times)
    assert (fit.delay, fit.rms) == (pytest.approx(0.017, abs=0.003), None)


def test_each_row_of_a_pair_keeps_its_place():
    (thigh, thigh_times), (shank, times) = knee_imus(5, 43, 100)
    shank[50], shank[90] = np.nan, shank[90] @ about(X, 2)
    result = convert_rotations(
        shank, times, parent=thigh[5:], parent_times=thigh_times[5:], joint_axis=Y, max_step=1
    )
    is_known = ~np.isnan(result.angles)
    assert (is_known[[0, 49, 50, 90]].tolist(), is_known.sum() > 480) == ([0, 1, 0, 0], True)
    assert_close(result.angles[is_known], knee_angle(times[is_known]), 0.002)
    assert result.refused == {'not finite': 1, 'jump': 1, 'no parent': (~is_known).sum() - 2}
    by_row = convert_rotations(TURNING @ about(Y, TIMES), parent=TURNING, joint_axis=Y, unwrap=True)
    assert_close(by_row.angles, TIMES)


def test_every_form_of_input_gives_the_same_and_is_left_alone():
    rotation = Rotation.from_matrix(TURNING)
    poses = np.tile(np.eye(4), (len(TIMES), 1, 1))
    poses[:, :3, :3] = TURNING
    forms = [
        (TURNING.tolist(), 'auto'),
        (TURNING.astype(np.float32), 'auto'),
        (poses, 'auto'),
        (TURNING.transpose(0, 2, 1).reshape(-1, 9), 'column_major'),
        (rotation, 'auto'),
        (np.roll(rotation.as_quat(), 1, axis=1), 'quaternion_wxyz'),
        (rotation.as_rotvec(), 'rotation_vector'),
        (rotation.as_euler('xyz'), 'euler_sxyz'),
        (3 * TIMES, 'angle'),
    ]
    for rotations, format in forms:
        if isinstance(rotations, np.ndarray):
            rotations.flags.writeable = False
        settings = {'format': format, 'joint_axis': Z, 'unwrap': True, 'velocity': True}
        result = convert_rotations(rotations, TIMES.tolist(), **settings)
        assert_close(result.angles, 3 * TIMES, 1e-6)
        assert_close(result.angular_velocities[1:] - [0, 0, 3], 0, 1e-4)
        assert_close(result.quaternions[:, 2], np.sin(1.5 * TIMES), 1e-6)
        assert (result.refused, result.advice) == ({}, [])


POSES = np.pad(TURNING @ about(X, 1), ((0, 0), (0, 1), (0, 1))) + np.diag([0, 0, 0, 1])
IN_BLOCKS = [
    *(('auto', POSES[:, :rows, :columns]) for rows, columns in ((3, 3), (3, 4), (4, 4))),
    *(('column_major', POSES[:, :rows].transpose(0, 2, 1)) for rows in (3, 4)),
    ('quaternion_xyzw', Rotation.from_matrix(TURNING).as_quat()),
    ('quaternion_wxyz', Rotation.from_matrix(TURNING).as_quat()),
    ('rotation_vector', np.outer(3 * TIMES, [0.6, 0, -0.8])),
    *((f'euler_{order}', np.outer(TIMES, [1.7, -1.1, 0.6])) for order in EULER_ORDERS),
]


@pytest.mark.parametrize(('format', 'rows'), IN_BLOCKS)
def test_blocks_give_the_digits_and_refusals_of_one_row_at_a_time(format, rows, monkeypatch):
    rng = np.random.default_rng(0)
    rows = rows.reshape(len(rows), -1).copy()
    rows[50:] += rng.normal(size=rows[50:].shape) * 10 ** rng.uniform(-17, -1, (150, 1))
    rows[[3, 4, 5, 6]] = np.array([[0], [np.nan], [np.inf], [1e300]])
    together = convert_rotations(rows, format=format)
    monkeypatch.setattr(block_reading, '_READERS', {})
    alone = convert_rotations(rows, format=format)
    assert np.array_equal(together.quaternions, alone.quaternions, equal_nan=True)
    assert np.array_equal(together.angles, alone.angles, equal_nan=True)
    assert (together.refused, together.advice) == (alone.refused, alone.advice)


def test_rows_that_are_not_finite_are_refused_and_empty_input_gives_empty_results():
    matrices, times = TURNING.copy(), TIMES.copy()
    matrices[3, 0, 0] = times[7] = np.nan
    result = convert_rotations(matrices, times, unwrap=True)
    assert np.flatnonzero(np.isnan(result.angles)).tolist() == [3, 7]
    assert result.refused == {'not finite': 1, 'bad stamp': 1}
    for empty in ([], np.empty((0, 3, 3))):
        result = convert_rotations(empty, [], parent=empty, velocity=True)
        assert (result.axes.shape, result.angles.shape, result.advice) == ((0, 3), (0,), [])
        with pytest.warns(UserWarning, match='no rotation is usable'):
            assert find_settings(empty, tolerance=0.1) == {'tolerance': 0.1}


@pytest.mark.parametrize('function', [convert_rotations, find_settings])
@pytest.mark.parametrize(
    ('arguments', 'message'),
    [
        ({'rotations': np.eye(3)}, 'rotations has the shape .* set format to rotation_vector'),
        ({'rotations': np.ones((5, 4))}, 'set format to quaternion_xyzw or quaternion_wxyz'),
        ({'rotations': np.ones((5, 2, 2))}, r'rotations has the shape \(5, 2, 2\)'),
        ({'rotations': np.ones((5, 7, 3))}, 'if it is a stack of bodies, set format to rotation_v'),
        ({'episodes': [1, 2]}, 'episodes must hold one label for each of the 200 rows'),
        ({'episodes': np.full(200, np.nan)}, 'episodes must not hold NaN'),
        ({'parent': np.stack([TURNING] * 2, axis=1)}, 'parent must be one body'),
        ({'rotations': ['a']}, 'rotations is not usable'),
        ({'rotations': 3, 'format': 'angle'}, 'rotations has the shape'),
        ({'times': TIMES[1:]}, 'times must hold one time for each of the 200 rows'),
        ({'times': TIMES * 1e9}, 'times must be in seconds.* nanoseconds'),
        ({'times': 1.7e18 + TIMES}, 'times must be in seconds.* nanoseconds'),
        ({'times': 1.7e12 + TIMES}, 'if they are in milliseconds, set stamp_unit to ms'),
        ({'times': 1.7e18 + TIMES, 'stamp_unit': 'us'}, 'must be in microseconds.* to ns'),
        ({'times': np.arange(200).astype('datetime64[Y]')}, 'times must lie within 68 years'),
        ({'times': ['noon'] * 200}, 'times is not usable'),
        ({'parent': TURNING[1:]}, 'parent must be as long as rotations'),
        ({'parent': TURNING[1:], 'times': TIMES}, 'parent_times must hold one time'),
        ({'parent_times': TIMES}, 'parent_times needs both parent and times'),
        ({'unwarp': True}, 'unwarp is not a setting; did you mean unwrap'),
        ({'field': 'pose'}, 'field applies only to a ROS topic'),
        ({'velocity': True}, 'velocity needs times'),
        ({'unwrap': True, 'max_gap': 1}, 'max_gap needs times'),
        ({'joint_axis': [0, 0, 0]}, 'joint_axis must be'),
        ({'joint_axis': Z, 'correct_heading': True}, 'correct_heading and parent belong together'),
    ],
)
def test_bad_argument_is_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(**{'rotations': TURNING, **arguments})


@pytest.mark.parametrize(
    ('second', 'times', 'message'),
    [
        (TIMES, None, 'second_times must be given'),
        (TIMES, TIMES[1:], 'second_times must hold one time'),
        (np.ones((200, 4)), TIMES, 'pass the result of convert_rotations with the format quat'),
        (np.stack([TURNING] * 2, axis=1), TIMES, 'compare_rotations takes one body'),
        ([], [], 'second has only 0 distinct stamps'),
    ],
)
def test_bad_argument_of_a_comparison_is_named(second, times, message):
    with pytest.raises(ValueError, match=message):
        compare_rotations(TURNING, TIMES, second, times)


def test_examples_run_without_ros_bags_or_scipy():
    assert doctest.testmod(functions) == (0, 6)
    hide = "import sys; sys.modules.update(dict.fromkeys(('rclpy', 'rosbags', 'mcap', 'scipy')))"
    use = 'import doctest, rot_axis_angle.library.functions as f; sys.exit(doctest.testmod(f)[0])'
    subprocess.run([sys.executable, '-c', f'{hide}; {use}'], check=True, timeout=60)
