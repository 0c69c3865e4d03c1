"""A bag that was cut short, or that ends in zeros, gives true messages or a clear refusal."""

import os
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from rot_axis_angle.core.errors import UserError

from ..support.bags import Recording, public_bag, read_csv
from ..support.layouts import IMAGE, IMU, LAYOUTS, read_bag, write_ros1, write_sqlite
from ..support.optional import require
from ..support.rotations import Y, about, assert_close

PLACES = int(os.environ.get('ROT_AXIS_ANGLE_CUTS', 40)) // 5  # of each of five kinds


def places_to_cut(stored, rng):
    """Anywhere, near the start, near the end, at a disk's blocks, and near the end of a chunk."""
    size = len(stored.data)
    places = [
        rng.integers(1, size, PLACES),
        np.exp(rng.uniform(0, np.log(5000), PLACES)),
        size - np.exp(rng.uniform(0, np.log(5000), PLACES)),
        4096 * rng.integers(1, size // 4096, PLACES),
        rng.choice(list(stored.block_ends.values()), PLACES) + rng.integers(-12, 4, PLACES),
    ]
    return np.concatenate(places).astype(int).clip(1, size - 1).tolist()


def read_unless_refused(path):
    try:
        return read_bag(path)[0]
    except UserError as error:
        assert 'cut short' in str(error)
        return None


@pytest.mark.exhaustive
@pytest.mark.parametrize('zeros', ['none', 'some', 'all'])
@pytest.mark.parametrize('layout', LAYOUTS)
def test_lost_tail(tmp_path, layout, zeros):
    stored, path = LAYOUTS[layout](tmp_path), tmp_path / 'cut'
    rng = np.random.default_rng(len(layout + zeros))
    for place in places_to_cut(stored, rng):
        lost = len(stored.data) - place
        count = {'none': 0, 'some': rng.integers(lost), 'all': lost}[zeros]
        data = stored.data[:place] + bytes(count)
        path.write_bytes(data)

        plain = read_unless_refused(path)
        if plain is not None and plain != stored.messages:
            # Nothing can show zeros that lie inside one message at the end of an SQLite file.
            assert (layout.split()[0], zeros) == ('sqlite', 'all'), place
            assert len(set(stored.messages) - set(plain)) == 1, place
            continue

        found, warnings = read_bag(path, recover=True)
        assert found == sorted(set(found) & set(stored.messages), key=lambda each: each[1]), place
        written = len(data.rstrip(b'\0'))
        whole = {time_ns for time_ns, end in stored.block_ends.items() if end <= written}
        assert whole <= {time_ns for _, time_ns, _ in found}, place
        if plain is None:
            (warning,) = warnings
            assert 'was cut short' in warning
            assert not found or f'read {len(found)} whole messages' in warning
            assert 'since' not in warning, place  # which would name other damage
        assert path.read_bytes() == data


@pytest.mark.parametrize('layout', LAYOUTS)
def test_whole_file_loses_nothing_with_recover(tmp_path, layout):
    stored = LAYOUTS[layout](tmp_path)
    (tmp_path / 'whole').write_bytes(stored.data)
    assert read_bag(tmp_path / 'whole', recover=True)[0] == stored.messages


@pytest.mark.parametrize(
    ('name', 'compression'),
    [
        *(('mcap', mode) for mode in ('none', 'storage', 'file', 'message')),
        *(('sqlite3', mode) for mode in ('none', 'file', 'message')),
        ('a.bag', 'none'),
    ],
)
def test_valid_bag_whose_last_message_ends_in_zeros(tmp_path, name, compression):
    """The sizes put the zeros in a leaf, in part of an overflow page, and in whole ones."""
    for size in (0, 300, 3900, 4100, 8140, 8200, 30_000):
        recording = Recording(name == 'a.bag').timed('/imu', about(Y, [1, 2]), [0, 0.001], IMU)
        black = recording.new(IMAGE)
        black.data = np.zeros(size, np.uint8)
        (tmp_path / str(size)).mkdir()
        bag = recording.add('/image', black).write(tmp_path / str(size) / name, name, compression)
        expected = [(topic, time_ns, data) for topic, _, time_ns, data in recording.records]
        assert read_bag(bag) == read_bag(bag, recover=True) == (expected, [])


def test_valid_database_that_ends_in_free_pages(tmp_path):
    stored = LAYOUTS['sqlite'](tmp_path)
    path = tmp_path / 'a' / 'a.db3'
    with closing(sqlite3.connect(path)) as database:
        database.executescript('PRAGMA secure_delete = ON; DELETE FROM messages WHERE id > 300')
    assert path.read_bytes().endswith(bytes(8192))
    assert read_bag(path) == (stored.messages[:300], [])


@pytest.mark.parametrize('zeros', [False, True])
@pytest.mark.parametrize('page_size', [512, 4096])
def test_cut_database_with_a_write_ahead_log(tmp_path, page_size, zeros):
    """The log brings back later pages, so the lost ones are no longer at the file's end."""
    stored, rng = write_sqlite(tmp_path, page_size), np.random.default_rng(page_size)
    path = tmp_path / 'a' / 'a.db3'
    later = [('/image', 2**62 + number, rng.bytes(4600)) for number in range(20)]
    insert = 'INSERT INTO messages SELECT NULL, id, ?2, ?3 FROM topics WHERE name = ?1'
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute('PRAGMA journal_mode = WAL')
        database.executemany(insert, later[:10])
        database.execute('PRAGMA wal_checkpoint(TRUNCATE)')
        database.executemany(insert, later[10:])
        data = path.read_bytes()
        shutil.copyfile(f'{path}-wal', tmp_path / 'cut-wal')

    for lost in range(0, 12 * page_size, page_size // 2):
        (tmp_path / 'cut').write_bytes(data[: len(data) - lost] + bytes(lost // 2 if zeros else 0))
        found, _ = read_bag(tmp_path / 'cut', recover=True)
        assert set(later[10:]) <= set(found) <= {*stored.messages, *later}, lost
        assert lost or found == stored.messages + later


def test_database_cut_between_pages_keeps_a_message_that_ends_in_zeros(tmp_path):
    recording = Recording().timed('/imu', about(Y, np.arange(200)), np.arange(200), IMU)
    data = (recording.write(tmp_path / 'a', 'sqlite3') / 'a.db3').read_bytes()
    ends = range(len(data) // 2 // 4096 * 4096, len(data), 4096)
    assert any(data[end - 1] == 0 for end in ends)
    for end in ends:
        (tmp_path / 'cut').write_bytes(data[:end])
        found = [message for _, _, message in read_bag(tmp_path / 'cut', recover=True)[0]]
        assert found == [message for *_, message in recording.records if message in data[:end]]


def test_deleted_messages_are_not_recovered(tmp_path):
    stored = LAYOUTS['sqlite'](tmp_path)
    path = tmp_path / 'a' / 'a.db3'
    with closing(sqlite3.connect(path)) as database:
        database.executescript('PRAGMA secure_delete = OFF; DELETE FROM messages WHERE id <= 300')
    path.write_bytes(path.read_bytes()[:-5000])
    found, _ = read_bag(path, recover=True)
    assert set(stored.messages[300:900]) <= set(found) <= set(stored.messages[300:])


@pytest.mark.parametrize(
    ('layout', 'loss'),
    [
        ('mcap as rosbag2 writes it', 'later data is not read, since'),
        ('mcap with no chunks', 'later data is not read, since'),
        ('ros1', 'other messages may be missing too, since'),
    ],
)
def test_zeros_that_more_data_follows(tmp_path, layout, loss):
    """A disk may store later blocks first. Zeros inside one image would not show."""
    stored, rng = LAYOUTS[layout](tmp_path), np.random.default_rng(0)
    for place in rng.integers(5000, len(stored.data) - 80_000, PLACES):
        (tmp_path / 'cut').write_bytes(
            stored.data[:place] + bytes(12_288) + stored.data[place + 12_288 : -40_000]
        )
        found, (warning,) = read_bag(tmp_path / 'cut', recover=True)
        assert loss in warning, place
        assert set(found) <= set(stored.messages), place
        assert len(found) >= sum(end < place - 400 for end in stored.block_ends.values()), place


def test_lost_pages_inside_a_cut_database_are_stated(tmp_path):
    stored = LAYOUTS['sqlite'](tmp_path)
    end = stored.block_ends[stored.messages[500][1]]
    (tmp_path / 'cut').write_bytes(stored.data[: end - 4096] + bytes(4096) + stored.data[end:-9000])
    found, (warning,) = read_bag(tmp_path / 'cut', recover=True)
    missing_count = stored.messages.index(found[-1]) + 1 - len(found)
    assert missing_count > 0
    assert warning.endswith(f'; it also lacks {missing_count} of the earlier ones')


@pytest.mark.parametrize('index_bytes', [1, 300])
@pytest.mark.parametrize('compression', [None, 'LZ4'])
def test_chunk_that_the_ros1_recorder_had_not_closed(tmp_path, compression, index_bytes):
    stored = write_ros1(tmp_path, compression, is_closed=False)
    end = sorted(set(stored.block_ends.values()))[5]
    with require('rosbags.rosbag1').Reader(tmp_path / 'a.bag') as reader:
        start = max(each.datapos for each in reader.chunks.values() if each.datapos < end)
    data = stored.data[: start - 4] + bytes(4) + stored.data[start : end + index_bytes]
    (tmp_path / 'cut').write_bytes(data + bytes(5000))
    count = sum(each <= end for each in stored.block_ends.values())
    assert read_bag(tmp_path / 'cut', recover=True)[0] == stored.messages[:count]


@pytest.mark.parametrize('name', ['mcap', 'a.bag'])
def test_pose_that_lost_only_w_gives_no_row(tmp_path, command, refusal, name):
    angles = np.linspace(2.9, 3.1, 20)  # w is small, so the rest would pass for a rotation
    recording = Recording(name == 'a.bag').poses('/pose', about(Y, angles))
    bag = recording.write(tmp_path / name, name)
    file = next(bag.glob('*.mcap')) if bag.is_dir() else bag
    whole, message = file.read_bytes(), recording.records[12][3]
    file.write_bytes(whole[: whole.index(message) + len(message) - 8].ljust(len(whole), b'\0'))
    assert 'add --recover' in refusal(bag, '--topic=pose')
    _, _, error = command('convert', bag, '--topic=pose', '--recover', '-o', tmp_path / 'out.csv')
    assert 'read 12 whole messages' in error
    assert_close(read_csv(tmp_path / 'out.csv')[1][:, 3], angles[:12])


def test_split_bag_whose_metadata_and_last_file_are_zeros(tmp_path, to_csv, refusal):
    bag = Recording().poses('/pose', about(Y, [1, 2])).write(tmp_path / 'run')
    (bag / 'run.mcap').rename(bag / 'run_0.mcap')
    for name in ('run_1.mcap', 'metadata.yaml'):
        (bag / name).write_bytes(bytes(4096))
    assert 'run_1.mcap was cut short before any data' in refusal(bag, '--topic=pose')
    assert_close(to_csv(bag, '--topic=pose', '--recover')[1][:, 3], [1, 2])


@pytest.mark.parametrize(
    ('name', 'kept', 'least'), [('jackal.bag', -3000, 1.0), ('panda.db3', 0.6, 0.5)]
)
def test_public_bag_with_a_tail_of_zeros(tmp_path, name, kept, least):
    path = shutil.copyfile(public_bag(name), tmp_path / name)
    whole, data = read_bag(path)[0], path.read_bytes()
    place = kept if kept < 0 else int(kept * len(data))
    path.write_bytes(data[:place])
    of_the_cut_file = read_bag(path, recover=True)[0]
    path.write_bytes(data[:place].ljust(len(data), b'\0'))
    assert read_unless_refused(path) is None
    found = read_bag(path, recover=True)[0]
    assert found == of_the_cut_file
    assert set(found) <= set(whole)
    assert len(found) >= least * len(whole)
