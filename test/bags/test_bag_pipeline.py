import shlex
import sys
import tracemalloc

import numpy as np
import pytest

from ..support.bags import ARRAY, START_NS, Recording, public_bag
from ..support.motions import worst_error
from ..support.rotations import (
    Y,
    Z,
    about,
    assert_close,
    count_flips,
    noisy_hinge,
    rebuilt,
)


@pytest.fixture
def robot(tmp_path):
    recording = Recording().poses('/camera/pose', about(Y, [3, 4]))
    recording.transforms('wheel', about(Z, [1, -1])).transforms('lidar', about(Y, [2]))
    recording.arrays('/junk', [-np.eye(3)]).add('/note', recording.new('std_msgs/msg/String'))
    return recording.write(tmp_path / 'robot')


def test_default_topics_are_taken_and_summarised(tmp_path, to_csv):
    recording = Recording().arrays('/vision/rotation_matrix', about(Y, [3, 3.3, 3]))
    recording.arrays('/vision/rotation_matrix', [-np.eye(3), np.ones(5), about(Y, 3).round(3)])
    recording.add('/vision/rotation_matrix', b'\0\1\0\0\xff', ARRAY)
    recording.arrays('/joint/rotation_matrix', noisy_hinge(0))
    rows, _, summary = to_csv(recording.write(tmp_path / 'run'))
    assert [row['stream'] for row in rows] == ['vision'] * 4 + ['joint'] * 140
    assert (
        'vision (/vision/rotation_matrix): 4 converted (1 repaired), 0 skipped, '
        '3 refused (1 reflection, 1 wrong shape, 1 unreadable), 2 axis flips avoided'
    ) in summary
    assert 'only noise; set joint.hold_angle to 0.0' in summary


def test_with_no_topic_the_listed_flags_work(robot, command, to_csv, tmp_path):
    code, _, error = command('convert', robot, '-o', tmp_path / 'x.csv')
    _, listing = error.split('\n', 1)
    assert (code, listing) == (2, command('inspect', robot)[1])
    choices = list(
        filter(None, (shlex.split(line, comments=True) for line in listing.splitlines()))
    )
    assert [flags[1] for flags in choices] == ['/camera/pose', '/tf', '/tf']
    assert [len(to_csv(robot, *flags)[0]) for flags in choices] == [2, 2, 1]


def test_two_fields_of_one_topic_give_two_streams(robot, to_csv):
    fields = (f'--field=transforms[child_frame_id={frame}]' for frame in ('wheel', 'lidar'))
    rows, _, _ = to_csv(robot, *(flag for field in fields for flag in ('--topic=tf', field)))
    assert [row['stream'] for row in rows] == ['tf_wheel', 'tf_wheel', 'tf_lidar']


def test_parameter_file_with_remaps_and_a_flag_on_top(robot, to_csv, tmp_path):
    (tmp_path / 'p.yaml').write_text(
        '/**:\n  ros__parameters:\n    streams: [cam, wheel]\n    cam.unwrap: true\n'
        '    wheel:\n      field: transforms[child_frame_id=wheel]\n'
    )
    _, turns, _ = to_csv(
        *(robot, '--params-file', tmp_path / 'p.yaml', '--reference-axis', 0, 1, '-1e0'),
        *('-r', 'cam/rotation_matrix:=camera/pose', '-r', 'wheel/rotation_matrix:=/tf'),
    )
    assert_close(turns, [[*Y, 3], [*Y, 4], [*-Z, -1], [*-Z, 1]])


@pytest.mark.parametrize(
    ('flags', 'message'),
    [
        ('--topic /pose', 'no topic /pose; with rotations it has /camera/pose, /junk, /tf'),
        ('--topic /note', 'found no rotation in std_msgs/msg/String'),
        ('--topic /junk', 'nothing to convert: /junk: 1 refused, last as reflection'),
        ('--topic /tf', 'its child frames are lidar, wheel'),
        ('--topic /tf --field transforms[child_frame_id=x]', 'its child frames are lidar, wheel'),
        ('--topic /camera/pose --field r', '--field: geometry_msgs/msg/PoseStamped has no field r'),
        ('--parent-frame base --child-frame wheels', "nearest known frames are 'wheel'"),
        ('--topic /junk --parent-frame a --child-frame b', 'TF frames are read from tf2_msgs'),
        ('--topic /junk --degrees', 'degrees need Euler angles'),
        ('--topic /junk --sign up', '--sign must be one of'),
        ('--topic /junk --sign reference_axis', '--reference-axis must be set'),
        ('--topic /junk -r a:=b', 'give either --topic'),
        ('--params-file /no/such.yaml', 'cannot read the parameter file'),
        ('-r vision', 'a remapping looks like'),
        ('--unwrapp', 'unrecognized arguments'),
    ],
)
def test_bad_choice_gets_one_line(robot, refusal, flags, message):
    assert message in refusal(robot, *flags.split())


def test_progress_shows_on_a_terminal_only(robot, command, tmp_path, monkeypatch):
    convert = 'convert', robot, '--topic=camera/pose', '-o', tmp_path / 'x.csv', '--force'
    assert command(*convert)[2] == ''
    monkeypatch.setattr(sys.stderr, 'isatty', lambda: True)
    assert '0/2' in command(*convert)[2]


def test_memory_does_not_grow_with_the_bag(tmp_path, command):
    peaks = []
    for count in (2_000, 20_000):
        recording = Recording().arrays('/r', [about(Y, 1)])
        recording.records *= count
        bag = recording.write(tmp_path / str(count), 'sqlite3')
        tracemalloc.start()
        assert command('convert', bag, '--topic=r', '-o', tmp_path / f'{count}.csv')[0] == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 200_000


def test_turtlebot_wheel(to_csv):
    wheel = public_bag('nav2_turtlebot.mcap'), '--topic=/tf'
    field = '--field=transforms[child_frame_id=left_wheel]'
    _, turns, summary = to_csv(*wheel, field)
    assert (len(turns), count_flips(turns[:, :3])) == (1862, 0)
    assert '153 axis flips avoided' in summary

    _, turns, _ = to_csv(*wheel, field, '--zero-on-first', '--unwrap')
    assert_close(np.abs(turns[np.abs(turns[:, 3]) > 1e-3, 1]), 1, 1e-9)


def test_ros1_and_ros2_recordings_of_one_run_agree(to_csv):
    flags = '--topic=/tf', '--field=transforms[child_frame_id=base_footprint]'
    ros2, ros1 = (to_csv(public_bag(name), *flags)[1] for name in ('tf_example', 'tf_example.bag'))
    assert len(ros2) == 517
    assert_close(ros1, ros2, 0)


def test_turtlebot_wheel_names_its_gaps(to_csv):
    _, turns, summary = to_csv(
        *(public_bag('nav2_turtlebot.mcap'), '--topic=/tf', '--unwrap'),
        *('--field=transforms[child_frame_id=left_wheel]', '--joint-axis', 0, 0, 1),
        *('--zero-rpy', -np.pi / 2, 0, 0),
    )
    assert_close(turns[0], [*Y, 2.066], 5e-4)
    assert 'uncertain turns: 2; a gap of' in summary
    assert 'check --joint-axis' not in summary


@pytest.mark.parametrize(
    ('flag', 'limit'), [('--sign=steady_axis', 0.25), ('--joint-axis=0,0,1', 0.02)]
)
def test_jackal_heading(to_csv, flag, limit):
    bag = public_bag('jackal.bag'), '--topic=/imu/data', '--unwrap'
    _, exact, summary = to_csv(*bag)
    assert 'set --sign to steady_axis' in summary
    matrices = rebuilt(exact[:, :3], exact[:, 3])
    heading = np.unwrap(np.arctan2(matrices[:, 1, 0], matrices[:, 0, 0]))
    assert worst_error(to_csv(*bag, flag)[1][:, 3], heading) < limit


def test_jumps_and_the_distance_from_the_joint_axis_are_summarised(tmp_path, to_csv):
    matrices = about(Y, 0.1) @ about(Z, [4, 4.1, 1, 4.2, 2, 2])
    _, turns, summary = to_csv(
        *(Recording().arrays('/r', matrices).write(tmp_path / 'run'), '--topic=r'),
        *('--joint-axis', 0, 0, 1, '--center-angle=3', '--max-step=0.5', '--jump-samples=2'),
    )
    assert_close(turns[:, 3], [4, 4.1, 4.2, 2])
    assert '2 refused (2 jump)' in summary
    assert 'at most 0.1 rad off the joint axis' in summary


@pytest.mark.parametrize(('count', 'is_named'), [(20, False), (200, True)])
def test_times_of_recording_that_hardly_advance_are_named_unless_they_are_one_burst(
    to_csv, tmp_path, count, is_named
):
    recording = Recording().arrays('/matrix', about(Z, np.arange(count) / 10))
    recording.records = [
        (topic, kind, START_NS + 1000 * index, data)
        for index, (topic, kind, _, data) in enumerate(recording.records)
    ]
    *_, summary = to_csv(recording.write(tmp_path / 'bag'), '--topic=/matrix', '--unwrap')
    assert ('1e-06 s apart' in summary) == ('a time of their own' in summary) == is_named
    assert 'restamp' not in summary
