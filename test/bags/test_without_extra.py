"""With ROS 2 alone, the bag commands give what they give with the pip packages."""

import subprocess
import sys

import numpy as np
import pytest

from ..support.bags import POSE, Recording, public_bag
from ..support.crashes import crashed_bag
from ..support.layouts import IMU, read_bag
from ..support.optional import mcap_writer, require
from ..support.rotations import Y, Z, about

ANGLES = np.linspace(0.5, 9, 60)
FLAGS = '--topic', '/pose', '--unwrap', '--velocity'
SCRIPT = """
import sys
sys.modules.update(dict.fromkeys(['lz4', 'mcap', 'rosbags', 'tqdm', 'zstandard']))
from rot_axis_angle.commands.cli.main import main
sys.exit(main())
"""


@pytest.fixture
def bare(domain):
    """Runs a command with the pip packages hidden; returns the exit code, stdout and stderr."""
    require('rclpy')

    def run(*arguments):
        command = [sys.executable, '-c', SCRIPT, *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, timeout=120)
        return result.returncode, result.stdout, result.stderr

    return run


def require_mcap_plugin():
    if 'mcap' not in require('rosbag2_py').get_registered_readers():
        pytest.skip("rosbag2's MCAP plug-in is not installed")


def recording():
    """It has an unreadable message, and times of recording that repeat, as under simulated time."""
    poses = Recording().timed('/pose', about(Y, ANGLES), np.arange(60) / 50)
    poses.arrays('/matrix', about(Z, ANGLES))
    poses.add('/pose', b'\0\1\0\0\xff\xff', POSE)
    poses.records = [(*each[:2], each[2] // 10**8 * 10**8, each[3]) for each in poses.records]
    return poses


def convert_both_ways(bare, command, tmp_path, bag, *flags):
    arguments = 'convert', bag, *flags, '--force', '-o', tmp_path / 'out.csv'
    expected = command(*arguments), (tmp_path / 'out.csv').read_text()
    (tmp_path / 'out.csv').unlink()
    result = bare(*arguments)
    assert result[0] == 0, result
    # Each decoder has its own words for an unreadable message.
    assert result[1].splitlines()[0] == expected[0][1].splitlines()[0]
    assert (result[2], (tmp_path / 'out.csv').read_text()) == (expected[0][2], expected[1])


@pytest.mark.parametrize(
    ('storage', 'compression'),
    [
        *(('mcap', mode) for mode in ('none', 'storage', 'file', 'message')),
        *(('sqlite3', mode) for mode in ('none', 'file', 'message')),
    ],
)
def test_every_storage(bare, command, tmp_path, storage, compression):
    if (storage, compression) != ('sqlite3', 'none'):
        require_mcap_plugin()
    bag = recording().write(tmp_path / 'run', storage, compression)
    files = set(bag.iterdir())
    convert_both_ways(bare, command, tmp_path, bag, *FLAGS)
    assert bare('inspect', bag) == command('inspect', bag)
    assert set(bag.iterdir()) == files


@pytest.mark.parametrize(
    ('name', 'flags'),
    [
        ('nav2_turtlebot.mcap', '--parent-frame map --child-frame base_link --unwrap'),
        ('rover_with_arm.mcap', '--child-frame front_left_wheel --parent-frame base_link'),
        ('panda.db3', '--parent-frame panda_link0 --child-frame panda_link7'),
    ],
)
def test_public_bag(bare, command, tmp_path, name, flags):
    require_mcap_plugin()
    convert_both_ways(bare, command, tmp_path, public_bag(name), *flags.split())


@pytest.mark.parametrize('name', ['out', 'out.mcap', 'out.db3'])
def test_output_bag(bare, command, tmp_path, name):
    require_mcap_plugin()
    arguments = 'convert', recording().write(tmp_path / 'run'), *FLAGS, '--in-joint-states', '-o'
    assert command(*arguments, tmp_path / f'with_{name}')[0] == 0
    assert bare(*arguments, tmp_path / name)[::2] == (0, '')
    assert read_bag(tmp_path / name) == read_bag(tmp_path / f'with_{name}')


def test_plot_compare_and_replay(bare, command, tmp_path):
    require('matplotlib')
    times = np.arange(300) / 50
    poses = about(Y, 2 * np.sin(times**1.5))
    pair = Recording().timed('/pose', poses, times).timed('/late', poses, times + 0.02)
    bag = pair.write(tmp_path / 'run', 'sqlite3')
    assert bare('plot', bag, *FLAGS, '-o', tmp_path / 'out.png')[0] == 0
    assert (tmp_path / 'out.png').read_bytes().startswith(b'\x89PNG')
    compare = 'compare', bag, '--topic=/pose', '--topic=/late', '--within=0.01'
    assert bare(*compare)[:2] == (0, command(*compare)[1])
    assert command('convert', bag, *FLAGS, '-o', tmp_path / 'expected.csv')[0] == 0
    assert bare('replay', bag, *FLAGS, '--expect', tmp_path / 'expected.csv')[0] == 0


def test_sqlite_is_recovered(bare, tmp_path):
    path, _, _ = crashed_bag(tmp_path, np.random.default_rng(0))
    assert 'add --recover' in bare('inspect', path)[2]
    assert 'whole messages' in bare('inspect', path, '--recover')[2]


def test_damage_that_rosbag2_passes_over_is_refused(bare, tmp_path):
    require_mcap_plugin()
    file = recording().write(tmp_path / 'run') / 'run.mcap'
    data = file.read_bytes()
    start = data.index(recording().records[30][3])
    file.write_bytes(data[:start] + bytes(2000) + data[start + 2000 :])
    code, _, error = bare('convert', file, *FLAGS, '-o', tmp_path / 'out.csv')
    assert (code, 'is damaged' in error or 'cannot read' in error) == (2, True), error


@pytest.mark.parametrize('case', ['ROS 1', 'recovering', 'compressed file', '--definitions'])
def test_what_needs_pip_says_so(bare, tmp_path, case):
    flags = ['--recover']
    if case == 'ROS 1':
        bag = Recording(ros1=True).poses('/pose', about(Y, ANGLES)).write(tmp_path / 'a.bag')
    elif case == 'recovering':
        bag = recording().write(tmp_path / 'run') / 'run.mcap'
        bag.write_bytes(bag.read_bytes()[:-100])
    elif case == 'compressed file':
        bag = next(recording().write(tmp_path / 'run', 'sqlite3', 'file').glob('*.zstd'))
    else:
        bag = recording().write(tmp_path / 'run', 'sqlite3')
        flags = ['--definitions', tmp_path]
    code, _, error = bare('inspect', bag, *flags)
    (line,) = error.splitlines()
    assert (code, case in line, 'pip install' in line) == (2, True, True)


def test_type_that_is_not_installed(bare, tmp_path):
    bag = Recording().custom('/r', about(Y, [1])).write(tmp_path / 'run', 'sqlite3')
    code, _, error = bare('convert', bag, '--topic=/r', '-o', tmp_path / 'out.csv')
    assert (code, 'source the package lab_msgs' in error) == (2, True)


@pytest.mark.parametrize(('type_names', 'cause'), [([POSE], 'sorting'), ([POSE, IMU], 'mixes')])
def test_what_rosbag2_would_read_wrongly_is_refused(bare, tmp_path, type_names, cause):
    require_mcap_plugin()
    with (tmp_path / 'a.mcap').open('wb') as file:
        writer = mcap_writer.Writer(file, use_chunking=False)
        writer.start('ros2')
        for type_name in type_names:
            schema = writer.register_schema(type_name, 'ros2msg', b'')
            channel = writer.register_channel('/pose', 'cdr', schema)
            for time_ns in (2, 1):
                writer.add_message(channel, time_ns, recording().records[0][3], time_ns)
        writer.finish()
    code, _, error = bare('convert', tmp_path / 'a.mcap', *FLAGS, '-o', tmp_path / 'out.csv')
    assert (code, cause in error) == (2, True), error
