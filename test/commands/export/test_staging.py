import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from rot_axis_angle.commands.export.staging import staged

from ...support.bags import Recording


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob('*') if path.is_file()}


@pytest.fixture
def bag(tmp_path):
    recording = Recording().arrays('/good', [np.eye(3)]).arrays('/bad', [np.zeros(9)])
    return recording.write(tmp_path / 'run', 'sqlite3')


@pytest.mark.parametrize('name', ['out.csv', 'out', 'out.mcap', 'run/beside.csv'])
def test_output_is_replaced_only_by_force_and_success(bag, command, tmp_path, name):
    convert, original = ('convert', bag, '-o', tmp_path / name), contents(bag)
    assert command(*convert, '--topic=good')[0] == 0
    before = contents(tmp_path)
    assert 'add --force' in command(*convert, '--topic=good')[2]
    assert 'nothing to convert' in command(*convert, '--topic=bad', '--force')[2]
    assert contents(tmp_path) == before
    assert command(*convert, '--topic=good', '--force', '--frame-id=new')[0] == 0
    assert contents(tmp_path) != before
    assert contents(tmp_path).keys() == before.keys()
    assert original.items() <= contents(bag).items()


@pytest.mark.parametrize('source', ['run', 'run/run.db3', 'run/metadata.yaml'])
@pytest.mark.parametrize('name', ['run', 'run/run.db3', 'run/more.mcap', 'link', '.', 'papers'])
def test_force_spares_the_input_and_other_folders(bag, command, tmp_path, source, name):
    (tmp_path / 'link').symlink_to(bag)
    (tmp_path / 'papers').mkdir()
    (tmp_path / 'papers' / 'thesis.tex').write_text('years of work')
    before = contents(tmp_path)
    flags = '--topic=good', '--force', '-o', tmp_path / name
    assert command('convert', tmp_path / source, *flags)[0] == 2
    assert contents(tmp_path) == before


def test_force_spares_a_folder_of_several_recordings(bag, command, tmp_path):
    (tmp_path / 'bags').mkdir()
    for name in ('monday.mcap', 'tuesday.mcap'):
        (tmp_path / 'bags' / name).touch()
    assert command('convert', bag, '--topic=good', '--force', '-o', tmp_path / 'bags')[0] == 2
    assert (tmp_path / 'bags' / 'monday.mcap').exists()


def test_force_spares_a_pipe(bag, command, tmp_path):
    os.mkfifo(tmp_path / 'pipe')
    assert command('convert', bag, '--topic=good', '--force', '-o', tmp_path / 'pipe')[0] == 2
    assert (tmp_path / 'pipe').is_fifo()


def test_old_output_survives_a_failed_move(bag, tmp_path):
    before = contents(tmp_path)
    with pytest.raises(FileNotFoundError), staged(bag, force=True):
        pass  # with no draft to move
    assert contents(tmp_path) == before


def test_missing_output_folder(bag, command, tmp_path):
    assert 'create it' in command('convert', bag, '--topic=good', '-o', tmp_path / 'a/b.csv')[2]


@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGTERM])
def test_interruption_leaves_nothing_behind(tmp_path, number):
    recording = Recording().arrays('/r', [np.eye(3)])
    recording.records *= 50_000
    bag = recording.write(tmp_path / 'run')
    convert = [sys.executable, '-m', 'rot_axis_angle', 'convert', bag, '--topic=r']
    with subprocess.Popen([*convert, '-o', tmp_path / 'out'], stderr=subprocess.PIPE) as process:
        deadline = time.monotonic() + 30
        while not list(tmp_path.glob('.*/out/*.mcap')):
            assert time.monotonic() < deadline
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.01)
        while process.poll() is None and time.monotonic() < deadline:  # an impatient user
            process.send_signal(number)
        assert process.communicate(timeout=30)[1] == b'rot_axis_angle: interrupted\n'
    assert (process.returncode, list(tmp_path.iterdir())) == (130, [bag])
