"""After an SQLite recorder has died, --recover reads every committed message.

Without that flag, the bag is read whole, or refused with the flag's name.
"""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from rot_axis_angle.core.errors import UserError

from ..support.bags import POSE, Recording
from ..support.crashes import INSERT, crashed_bag
from ..support.layouts import read_bag, write_sqlite

PAGE = 4096


def by_time(messages):
    return sorted(messages, key=lambda each: each[1])


def read_both_ways(path, committed, uncommitted=()):
    """Return what --recover reads and says, and the refusal without it, if there is one."""
    before = {each: each.read_bytes() for each in path.parent.iterdir()}
    try:
        assert read_bag(path)[0] == by_time(committed)
        refusal = ''
    except UserError as error:
        refusal = str(error)
        assert 'add --recover' in refusal
    found, warnings = read_bag(path, recover=True)
    assert found == by_time(set(found))
    assert set(found) <= {*committed, *uncommitted}
    assert warnings or not refusal
    assert {each: each.read_bytes() for each in path.parent.iterdir()} == before
    return set(found), ' '.join(warnings), refusal


@pytest.mark.parametrize('seed', range(15))
@pytest.mark.parametrize('journal_mode', ['MEMORY', 'WAL', 'DELETE'])
def test_recorder_dies_inside_a_batch(tmp_path, journal_mode, seed):
    path, committed, batch = crashed_bag(tmp_path, np.random.default_rng(seed), journal_mode)
    assert read_both_ways(path, committed, batch)[0] >= set(committed)


def test_first_page_is_older_than_the_rest(tmp_path):
    stored = write_sqlite(tmp_path)
    path = tmp_path / 'a' / 'a.db3'
    later = [('/image', 2**62 + number, b'\1' * 9000) for number in range(20)]
    with closing(sqlite3.connect(path)) as database, database:
        insert = 'INSERT INTO messages SELECT NULL, id, ?2, ?3 FROM topics WHERE name = ?1'
        database.executemany(insert, later)
    path.write_bytes(stored.data[:PAGE] + path.read_bytes()[PAGE:])
    found, _, refusal = read_both_ways(path, stored.messages + later)
    assert found == {*stored.messages, *later}
    assert 'not complete' in refusal


def test_zeros_after_a_whole_file_are_no_crash(tmp_path):
    stored = write_sqlite(tmp_path)
    (tmp_path / 'a' / 'a.db3').write_bytes(stored.data + bytes(3 * PAGE))
    assert read_bag(tmp_path / 'a') == (stored.messages, [])


def test_any_one_page_near_the_end_is_zeros(tmp_path):
    """It may be a leaf, a page above the leaves, a part of the index or of an image."""
    stored, path = write_sqlite(tmp_path), tmp_path / 'a' / 'a.db3'
    for end in range(len(stored.data), len(stored.data) - 25 * PAGE, -PAGE):
        page = stored.data[end - PAGE : end]
        if page[:4] == bytes(4):
            continue  # it ends an image, and nothing can show zeros there
        path.write_bytes(stored.data[: end - PAGE] + bytes(PAGE) + stored.data[end:])
        found, warning, refusal = read_both_ways(path, stored.messages)
        lost = set(stored.messages) - found
        in_page = {each for each in stored.messages if each[1].to_bytes(8, 'big') in page}
        assert len(lost - in_page) <= 1, end
        assert refusal or not lost, end
        assert f'read {len(found)} whole messages' in warning


@pytest.mark.parametrize('change', ['older', 'swapped'])
def test_index_that_does_not_fit_its_table(tmp_path, change):
    """SQLite itself gives no error for either."""
    stored, path = write_sqlite(tmp_path), tmp_path / 'a' / 'a.db3'
    with closing(sqlite3.connect(path)) as database:
        database.execute('CREATE INDEX IF NOT EXISTS timestamp_idx ON messages (timestamp ASC)')
    data = path.read_bytes()
    pages = [bytearray(data[start : start + PAGE]) for start in range(0, len(data), PAGE)]
    *_, first, second = (page for page in pages if page[0] == 10)  # the leaves of an index
    if change == 'older':
        second[3:5] = (5).to_bytes(2, 'big')  # its count of entries
    else:
        first[:], second[:] = bytes(second), bytes(first)
    path.write_bytes(b''.join(pages))
    found, _, refusal = read_both_ways(path, stored.messages)
    assert found == set(stored.messages)
    assert 'is damaged (its index' in refusal


def test_file_that_has_lost_its_topics_is_not_sent_to_recover(tmp_path):
    stored, path = write_sqlite(tmp_path), tmp_path / 'a' / 'a.db3'
    with closing(sqlite3.connect(path)) as database:
        ((page,),) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = 'topics'")
    path.write_bytes(stored.data[: (page - 1) * PAGE] + bytes(PAGE) + stored.data[page * PAGE :])
    with pytest.raises(UserError, match=r'is damaged .*; copy it again$'):
        read_bag(path)


@pytest.mark.parametrize('place', [0, 0.2, 0.5])
def test_damaged_frame_of_a_log_costs_only_its_own_messages(tmp_path, place):
    path, committed, batch = crashed_bag(tmp_path, np.random.default_rng(3), 'WAL')
    log = path.with_name(f'{path.name}-wal')
    data = log.read_bytes()
    start = int(place * len(data))
    log.write_bytes(data[:start] + bytes(PAGE) + data[start + PAGE :])
    found, warning, _ = read_both_ways(path, committed, batch)
    assert len(set(committed) - found) <= 3 * PAGE // 90
    assert 'pages of its write-ahead log are damaged' in warning


def test_log_of_a_database_that_has_lost_most_of_its_pages(tmp_path):
    """SQLite refuses to merge such a log."""
    path, committed, batch = crashed_bag(tmp_path, np.random.default_rng(0), 'WAL', 300_000)
    log = path.with_name(f'{path.name}-wal').read_bytes()
    path.write_bytes(path.read_bytes()[: 20 * PAGE])
    found, warning, _ = read_both_ways(path, committed, batch)
    assert committed[-1] in found
    assert committed[-1][2] in log
    assert 'it also lacks' in warning


@pytest.mark.parametrize('journal_mode', ['WAL', 'DELETE'])
@pytest.mark.parametrize('linked', ['the database', 'each file'])
def test_log_or_journal_behind_a_symlink(tmp_path, journal_mode, linked):
    path, committed, batch = crashed_bag(tmp_path, np.random.default_rng(0), journal_mode)
    link = tmp_path / 'links' / path.name
    link.parent.mkdir()
    if linked == 'the database':
        link.symlink_to(path)
    else:  # as git-annex and DVC store files
        for number, file in enumerate(list(path.parent.iterdir())):
            link.with_name(file.name).symlink_to(file.rename(tmp_path / str(number)))
    found, _, refusal = read_both_ways(link, committed, batch)
    assert found >= set(committed)
    assert f'{path.name}-' in refusal


@pytest.mark.parametrize('recover', [False, True])
def test_missing_log_is_named_unless_the_recorder_ended_well(tmp_path, recover):
    path, committed, _ = crashed_bag(tmp_path, np.random.default_rng(0), 'WAL')
    path.with_name(f'{path.name}-wal').unlink()
    found, (warning,) = read_bag(path, recover)
    assert set(found) < set(committed)
    assert f'{path.name}-wal, which is missing' in warning
    assert read_bag(tmp_path / 'live', recover) == (by_time(committed), [])


def test_log_that_ends_at_any_frame_of_a_commit(tmp_path):
    """The second batch moves the rows of the first out of the table's only page."""
    live = Recording().add('/pose', b'', POSE).write(tmp_path / 'a', 'sqlite3', part=slice(0))
    messages = [('/pose', number, number.to_bytes(80, 'big')) for number in range(1, 200)]
    with closing(sqlite3.connect(live / 'a.db3')) as database:
        database.execute('PRAGMA journal_mode = WAL')
        for batch in (messages[:30], messages[30:]):
            first_size = sum(each.stat().st_size for each in live.glob('*-wal'))
            database.executemany(INSERT, [(1, *each[1:]) for each in batch])
            database.commit()
        dead = shutil.copytree(live, tmp_path / 'dead')
    log = bytearray((dead / 'a.db3-wal').read_bytes())
    for end in range(first_size, len(log), PAGE):
        (dead / 'a.db3-wal').write_bytes(log[:end])
        assert read_both_ways(dead / 'a.db3', messages)[0] >= set(messages[:30]), end

    log[17] ^= 1  # the salt in the header
    (dead / 'a.db3-wal').write_bytes(log)
    assert read_both_ways(dead / 'a.db3', messages)[0] == set(messages)


def test_messages_whose_topics_are_lost_are_counted(tmp_path):
    recording = Recording()
    for number in range(80):
        recording.add(f'/topic_{number}_', bytes(8), POSE)
    path = recording.write(tmp_path / 'a', 'sqlite3') / 'a.db3'
    data = path.read_bytes()
    start = data.rindex(b'/topic_79_geometry') // PAGE * PAGE
    path.write_bytes(data[:start] + bytes(PAGE) + data[start + PAGE :])
    found, (warning,) = read_bag(path, recover=True)
    assert 0 < len(found) < 80
    assert f'{80 - len(found)} messages are left out' in warning
