import re
import resource
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import yaml

from ..support.bags import CUSTOM, CUSTOM_DEFINITION, POSE, Recording, as_humble_wrote_it, read_csv
from ..support.layouts import read_bag
from ..support.optional import require, rosbag2, sensor_msgs, serialization
from ..support.rotations import Y, about, assert_close

ANGLES = np.linspace(0.5, 9, 24)
FLAGS = ('--topic', 'pose', '--unwrap')


def recording(ros1=False):
    return Recording(ros1).poses('/pose', about(Y, ANGLES))


def storage_file(folder):
    return next(path for path in folder.iterdir() if path.name != 'metadata.yaml')


@pytest.mark.parametrize('form', ['folder', 'no metadata', 'broken metadata', 'bare file'])
@pytest.mark.parametrize(
    ('storage', 'compression'),
    [
        *(('mcap', mode) for mode in ('none', 'storage', 'file', 'message')),
        *(('sqlite3', mode) for mode in ('none', 'file', 'message')),
    ],
)
def test_every_ros2_storage(tmp_path, to_csv, storage, compression, form):
    bag = recording().write(tmp_path / 'run', storage, compression)
    if form == 'no metadata':
        (bag / 'metadata.yaml').unlink()
    elif form == 'broken metadata':
        (bag / 'metadata.yaml').write_text('rosbag2_bagfile_information:\n  vers')
    elif form == 'bare file':
        bag = storage_file(bag).rename(tmp_path / 'odd #1? 100%')
    assert_close(to_csv(bag, *FLAGS)[1][:, 3], ANGLES)


def test_ros1_bag_with_a_relative_topic(tmp_path, to_csv):
    bag = Recording(ros1=True).poses('pose', about(Y, ANGLES)).write(tmp_path / 'run.bag')
    assert_close(to_csv(bag, '--topic', '/pose', '--unwrap')[1][:, 3], ANGLES)


@pytest.mark.parametrize('storage', ['mcap', 'sqlite3'])
def test_split_bag_is_read_in_order(tmp_path, to_csv, refusal, storage):
    bag, names, whole = tmp_path / 'run', [], recording()
    bag.mkdir()
    for index in range(12):
        part = whole.write(tmp_path / f'run_{index}', storage, part=slice(2 * index, 2 * index + 2))
        names.append(storage_file(part).name)
        storage_file(part).rename(bag / names[-1])
    assert_close(to_csv(bag, *FLAGS)[1][:, 3], ANGLES)

    metadata = yaml.safe_load((part / 'metadata.yaml').read_text())
    metadata['rosbag2_bagfile_information']['relative_file_paths'] = names
    (bag / 'metadata.yaml').write_text(yaml.safe_dump(metadata))
    assert_close(to_csv(bag, *FLAGS)[1][:, 3], ANGLES)
    (bag / names[3]).unlink()
    assert f'lacks {names[3]}' in refusal(bag, *FLAGS)


def test_humble_bag_with_no_definitions(tmp_path, to_csv, refusal, monkeypatch):
    both = recording().custom('/attitude', about(Y, [1]))
    bag = as_humble_wrote_it(both.write(tmp_path / 'run', 'sqlite3'))
    assert_close(to_csv(bag, *FLAGS)[1][:, 3], ANGLES)
    assert 'source the workspace that has the package lab_msgs' in refusal(bag, '--topic=attitude')

    installed = tmp_path / 'share' / f'{CUSTOM}.msg'
    installed.parent.mkdir(parents=True)
    installed.write_text(CUSTOM_DEFINITION)
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(tmp_path))
    assert_close(to_csv(bag, '--topic=attitude')[1], [[*Y, 1]], 1e-7)


def write_files(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.fixture
def custom_bag(tmp_path):
    """A Humble bag whose type uses one of another package, with both sources under src/."""
    texts = {'lab_msgs/msg/Nested': 'parts/Dcm inner', 'parts/msg/Dcm': 'float64[9] dcm'}
    write_files(tmp_path / 'src/robot', {f'{name}.msg': text for name, text in texts.items()})
    write_files(tmp_path / 'src', {'other_msgs/msg/Dcm.msg': 'bool is_wrong'})
    custom = Recording(definitions=texts)
    custom.add('/r', custom.new('lab_msgs/msg/Nested', inner={'dcm': about(Y, 1).ravel()}))
    return as_humble_wrote_it(custom.write(tmp_path / 'run', 'sqlite3'))


@pytest.mark.parametrize(
    'folders', [['src'], ['src/robot'], ['src/robot/lab_msgs', 'src/robot/parts/msg'], ['.', 'src']]
)
def test_definitions_come_from_given_folders(tmp_path, custom_bag, to_csv, command, folders):
    flags = [f'--definitions={tmp_path / each}' for each in folders]
    assert_close(to_csv(custom_bag, '--topic=r', *flags)[1], [[*Y, 1]])
    assert '--topic /r' in command('inspect', custom_bag, *flags)[1]


def test_definitions_in_a_linked_clone_of_another_name(tmp_path, custom_bag, to_csv):
    clone = (tmp_path / 'src/robot/parts').rename(tmp_path / 'parts-main')
    (clone / 'package.xml').write_text('<package><name>parts</name></package>')
    (clone / 'loop').symlink_to(tmp_path / 'src')
    (tmp_path / 'src/linked').symlink_to(clone)
    assert_close(to_csv(custom_bag, '--topic=r', '--definitions', tmp_path / 'src')[1], [[*Y, 1]])


@pytest.mark.parametrize(
    ('folder', 'texts', 'cause'),
    [
        ('missing', {}, 'must be a folder'),
        ('src/robot/lab_msgs', {}, 'does not define parts/msg/Dcm'),
        ('src', {'old/parts/msg/Dcm.msg': 'float32[9] dcm'}, 'define parts/msg/Dcm differently'),
        ('src', {'robot/parts/msg/Dcm.msg': '??? !'}, 'cannot read .*/Dcm.msg'),
    ],
)
def test_bad_folder_of_definitions(tmp_path, custom_bag, refusal, folder, texts, cause):
    write_files(tmp_path / 'src', texts)
    assert re.search(cause, refusal(custom_bag, '--topic=r', '--definitions', tmp_path / folder))


@pytest.mark.parametrize('name', ['mcap', 'sqlite3', 'run.bag'])
def test_custom_type_comes_from_the_bag(tmp_path, to_csv, name):
    custom = Recording(ros1=name == 'run.bag').custom('/attitude', about(Y, [1, -1]))
    _, turns, _ = to_csv(custom.write(tmp_path / name, name), '--topic', '/attitude')
    assert_close(turns, [[*Y, 1], [*Y, -1]], 1e-7)


def test_idl_definition_is_read_and_a_broken_one_spoils_no_other_topic(tmp_path, to_csv, refusal):
    idl = 'module lab { module msg { struct R { double m[9]; }; }; };'
    definitions = {'R': f'{"=" * 80}\nIDL: lab/msg/R\n{idl}', 'Broken': '??? !'}
    with rosbag2.Writer(
        tmp_path / 'run', version=8, storage_plugin=rosbag2.StoragePlugin.MCAP
    ) as writer:
        for name, text in definitions.items():
            topic = writer.add_connection(f'/{name}', f'lab/msg/{name}', msgdef=text, rihs01='-')
            writer.write(topic, 1, b'\0\1\0\0' + about(Y, 1).astype('<f8').tobytes())
    assert_close(to_csv(tmp_path / 'run', '--topic', 'R')[1], [[*Y, 1]])
    assert 'cannot read the definition' in refusal(tmp_path / 'run', '--topic', 'Broken')


@pytest.mark.parametrize('kept', [0.01, 0.5, 0.9])
@pytest.mark.parametrize(
    ('name', 'remedy'), [('mcap', 'mcap recover'), ('sqlite3', 'last pages'), ('a.bag', 'reindex')]
)
def test_bag_cut_short_gets_the_repair_command(tmp_path, refusal, name, remedy, kept):
    bag = recording(ros1=name == 'a.bag').write(tmp_path / name, name)
    file = storage_file(bag) if bag.is_dir() else bag
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    line = refusal(bag, *FLAGS)
    assert 'cut short' in line
    assert remedy in line
    assert 'add --recover' in line


def test_messages_left_in_an_sqlite_journal_are_not_passed_over(tmp_path, refusal):
    bag = recording().write(tmp_path / 'run', 'sqlite3')
    (bag / 'run.db3-wal').write_bytes(b'unmerged pages')
    assert 'are in run.db3-wal); add --recover' in refusal(bag, *FLAGS)


def test_paths_that_are_no_bag(tmp_path, refusal):
    require('rosbags')
    assert 'does not exist' in refusal(tmp_path / 'missing')
    assert 'is not a bag' in refusal(tmp_path)
    (tmp_path / 'a.mcap').write_text('a note')
    (tmp_path / 'b.mcap').touch()
    assert 'is not a bag' in refusal(tmp_path / 'a.mcap')
    assert 'is empty' in refusal(tmp_path / 'b.mcap')
    assert 'several bags (a.mcap, b.mcap)' in refusal(tmp_path)


@pytest.mark.parametrize(
    ('name', 'compression'),
    [('mcap', 'none'), ('mcap', 'file'), ('sqlite3', 'none'), ('a.bag', 'none')],
)
def test_recover_converts_the_whole_messages_and_says_where_they_end(
    tmp_path, command, name, compression
):
    angles = np.linspace(0.5, 900, 4000)
    whole = Recording(name == 'a.bag').poses('/pose', about(Y, angles))
    bag = whole.write(tmp_path / name, name, compression)
    file = storage_file(bag) if bag.is_dir() else bag
    kept = file.read_bytes()[: int(0.7 * file.stat().st_size)]
    file.write_bytes(kept)
    code, _, error = command('convert', bag, *FLAGS, '--recover', '-o', tmp_path / 'out.csv')
    found = read_csv(tmp_path / 'out.csv')[1][:, 3]
    assert (code, file.read_bytes()) == (0, kept)
    assert_close(found, angles[: len(found)])
    # SQLite loses the page that the cut falls in, and zstd the block.
    in_file = sum(data in kept for *_, data in whole.records)
    assert len(found) >= (1500 if compression == 'file' else in_file - 45 * (name == 'sqlite3'))
    seconds, nanoseconds = divmod(whole.records[len(found) - 1][2], 10**9)
    assert (
        f'read {len(found)} whole messages, the last recorded at {seconds}.{nanoseconds:09d}'
        in error
    )


def test_recover_reads_the_journal_of_a_recorder_that_was_killed(tmp_path, to_csv):
    file = storage_file(recording().write(tmp_path / 'run', 'sqlite3', part=slice(10)))
    with closing(sqlite3.connect(file)) as database:
        database.execute('PRAGMA journal_mode = WAL')
        rows = [record[2:] for record in recording().records[10:]]
        database.executemany(
            'INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)', rows
        )
        database.commit()
        shutil.copytree(tmp_path / 'run', tmp_path / 'killed')
    assert_close(to_csv(tmp_path / 'killed', *FLAGS, '--recover')[1][:, 3], ANGLES)


@pytest.mark.parametrize('storage', ['mcap', 'sqlite3'])
def test_bag_with_more_files_than_may_be_open(tmp_path, to_csv, storage):
    part = storage_file(recording().write(tmp_path / 'part', storage, part=slice(1)))
    (tmp_path / 'run').mkdir()
    for index in range(1100):
        shutil.copy(part, tmp_path / 'run' / f'run_{index}{part.suffix}')
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (1024, limits[1]))
    try:
        assert len(to_csv(tmp_path / 'run', *FLAGS)[0]) == 1100
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_intact_files_of_other_kinds_are_not_called_damaged(tmp_path, refusal):
    require('rosbags')
    with closing(sqlite3.connect(tmp_path / 'a.db3')) as database:
        database.execute('CREATE TABLE notes (text)')
    assert 'an SQLite database, but has no topics' in refusal(tmp_path / 'a.db3')
    (tmp_path / 'old.bag').write_bytes(b'#ROSBAG V1.2\n')
    assert 'its format is older than 2.0' in refusal(tmp_path / 'old.bag')


@pytest.mark.parametrize('little_endian', [True, False])
def test_spare_bytes_at_the_end_of_a_message_are_ignored(tmp_path, to_csv, little_endian):
    padded = Recording()
    for spare, (*_, data) in enumerate(recording().records):
        message = padded.store.deserialize_cdr(data, POSE)
        data = bytes(padded.store.serialize_cdr(message, POSE, little_endian=little_endian))
        padded.add('/pose', data + bytes(spare), POSE)
    _, results, summary = to_csv(
        padded.add('/pose', data[:-1], POSE).write(tmp_path / 'run'), *FLAGS
    )
    assert_close(results[:, 3], ANGLES)
    assert '(1 unreadable)' in summary


def test_joint_state_as_rclpy_serializes_it(tmp_path, to_csv):
    data = serialization.serialize_message(sensor_msgs.JointState(name=['a'], position=[0.5]))
    bag = Recording().add('/j', data, 'sensor_msgs/msg/JointState').write(tmp_path / 'run')
    assert_close(to_csv(bag, '--topic=j', '--field=position[0]', '--format=angle')[1][:, 3], [0.5])


@pytest.mark.parametrize(
    ('name', 'packed'),
    [
        ('{0}_run_2026_06_01-10_00_{0:02}.mcap', 0),
        ('run_0.5ms_{0}.mcap', 0),
        ('2026_run_{0}.mcap', 11),
    ],
)
def test_split_bag_that_a_crash_left(tmp_path, to_csv, refusal, name, packed):
    bag, whole = tmp_path / 'run', recording()
    bag.mkdir()
    for index in range(12):
        mode, suffix = ('file', '.zstd') if index < packed else ('none', '')
        part = whole.write(tmp_path / str(index), 'mcap', mode, slice(2 * index, 2 * index + 2))
        storage_file(part).rename(bag / (name.format(index) + suffix))
    (bag / f'{name.format(11)}.zstd').write_bytes(b'half written')
    assert_close(to_csv(bag, *FLAGS)[1][:, 3], ANGLES)
    (bag / '0_run_2026_06_02-09_00_00.mcap').touch()
    assert 'several bags' in refusal(bag, *FLAGS)


@pytest.mark.parametrize(
    'name',
    ['run_{0}.bag', 'run_2026-06-01-10-00-{0:02}_{0}.bag', '2026-06-01-10-00-{0:02}_{0}.bag'],
)
def test_split_ros1_bag_whose_recorder_crashed(tmp_path, to_csv, refusal, name):
    bag, whole = tmp_path / 'run', recording(ros1=True)
    bag.mkdir()
    for index in range(12):
        last = whole.write(bag / name.format(index), part=slice(2 * index, 2 * index + 2))
    assert_close(to_csv(bag, *FLAGS)[1][:, 3], ANGLES)

    data = last.read_bytes()
    end = data.index(whole.records[-1][3]) + len(whole.records[-1][3])
    last.rename(f'{last}.active').write_bytes(data[:end])
    assert f'{last.name}.active was cut short' in refusal(bag, *FLAGS)
    assert_close(to_csv(bag, *FLAGS, '--recover')[1][:, 3], ANGLES)


@pytest.mark.parametrize(
    ('names', 'warning'),
    [
        (['run.bag', 'other.bag.active'], 'also holds other.bag.active'),
        (['run.bag', 'run_0.bag.active'], 'also holds run_0.bag.active'),
        (['run_0.bag', 'run_0.bag.active'], 'also holds run_0.bag.active'),
        (['run_0.bag', 'run_2.bag'], 'no part between run_0.bag and run_2.bag'),
    ],
)
def test_part_that_is_not_read_is_named(tmp_path, names, warning):
    for name in names:
        recording(ros1=True).write(tmp_path / name)
    found, (line,) = read_bag(tmp_path)
    assert len(found) == len(ANGLES) * sum(name.endswith('.bag') for name in names)
    assert warning in line


@pytest.mark.parametrize('number', [0, 1])
def test_two_dated_ros1_recordings_are_not_joined(tmp_path, refusal, number):
    for name in (f'run_2026-06-01-10-00-00_{number}.bag', 'run_2026-06-02-10-00-00_0.bag'):
        recording(ros1=True).write(tmp_path / name)
    assert 'several bags' in refusal(tmp_path, *FLAGS)


@pytest.mark.parametrize('has_metadata', [True, False])
@pytest.mark.parametrize('storage', ['mcap', 'sqlite3'])
def test_compressed_files_are_unpacked_one_at_a_time(tmp_path, monkeypatch, storage, has_metadata):
    bag, whole = tmp_path / 'run', recording()
    bag.mkdir(), (tmp_path / 'scratch').mkdir()
    for index in range(4):
        part = whole.write(
            tmp_path / f'run_{index}', storage, 'file', slice(6 * index, 6 * index + 6)
        )
        storage_file(part).rename(bag / storage_file(part).name)
    if has_metadata:
        metadata = yaml.safe_load((part / 'metadata.yaml').read_text())
        names = sorted(each.name for each in bag.iterdir())
        metadata['rosbag2_bagfile_information']['relative_file_paths'] = names
        (bag / 'metadata.yaml').write_text(yaml.safe_dump(metadata))
        (bag / names[-1]).write_bytes((bag / names[-1]).read_bytes()[:20])
    monkeypatch.setattr('tempfile.tempdir', str(tmp_path / 'scratch'))
    from rot_axis_angle.bags.bag import open_bag

    with open_bag(bag) as opened:  # with metadata, the last file's damage does not show yet
        messages = opened.messages(opened.topics.values())
        for *_, data in whole.records[: 18 if has_metadata else 24]:
            assert next(messages)[2] == data
            assert sum(each.is_file() for each in (tmp_path / 'scratch').rglob('*')) == 1
        messages.close()
