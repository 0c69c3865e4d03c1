"""Copies the whole messages of a damaged SQLite file, straight from its pages, into a new one."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from ..storage import Channel
from ..zeros import written_size
from .logs import JOURNAL_SUFFIX, Log, unfinished_journal, unmerged_log
from .pages import Pages
from .sqlite_file import SqliteFile, lacks_its_end
from .topics import read_channels


def recover(path: Path, scratch: Path) -> SqliteFile:
    """Open a file that `open_whole` refuses, by way of copies in the folder `scratch`."""
    copy = scratch / 'copy.db3'
    recovered = scratch / 'recovered.db3'
    log = None
    if log_path := unmerged_log(path):
        with path.open('rb') as file:
            log = Log(log_path, Pages(file).page_size)

    channels: dict[int, Channel] = {}
    with closing(sqlite3.connect(recovered)) as target:
        target.execute('CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id, timestamp, data)')
        for trusted_count in _write_states(path, log, copy):
            _add_whole_messages(copy, trusted_count, target)
            channels |= read_channels(copy, is_damaged=True)
        # The recorder numbers the messages from 1.
        last_id, count = target.execute('SELECT max(id), count(*) FROM messages').fetchone()
    copy.unlink()

    storage = SqliteFile(recovered, channels)
    losses = []
    if log and log.damaged_count:
        losses.append(f'{log.damaged_count} pages of its write-ahead log are damaged')
    if nameless_count := count - sum(channel.count for channel in channels.values()):
        losses.append(f'{nameless_count} messages are left out, since their topics are lost')
    if count and last_id > count:
        losses.append(f'it also lacks {last_id - count} of the earlier ones')
    storage.other_loss = '; '.join(losses)
    return storage


def _write_states(path: Path, log: Log | None, copy: Path) -> Iterator[int | None]:
    """Put each state of the database into `copy`, and yield how many of its pages are trusted.

    The committed state comes first, where a journal or a log gives it. The last batch may add
    messages, but may also have moved committed ones into pages that were never written.
    """
    if journal := unfinished_journal(path):
        _copy_rolled_back(path, journal, copy)
        yield None  # all of them
    trusted_count = _copy_whole_pages(path, copy)
    if log:
        log.apply(log.committed, copy)
    yield trusted_count
    if log and log.uncommitted:
        log.apply(log.uncommitted, copy)
        yield trusted_count


def _copy_rolled_back(path: Path, journal: Path, copy: Path) -> None:
    shutil.copyfile(path, copy)
    shutil.copyfile(journal, f'{copy}{JOURNAL_SUFFIX}')
    with closing(sqlite3.connect(copy)) as database, suppress(sqlite3.DatabaseError):
        database.execute('PRAGMA schema_version')  # any read makes SQLite roll back
    Path(f'{copy}{JOURNAL_SUFFIX}').unlink(missing_ok=True)


def _copy_whole_pages(path: Path, copy: Path) -> int:
    """Copy the file without the pages that a cut has lost. Return how many were surely written."""
    shutil.copyfile(path, copy)
    with copy.open('r+b') as file:
        pages = Pages(file)
        whole_count = pages.count
        ends_with_a_page = copy.stat().st_size == pages.count * pages.page_size
        # Zeros inside the last message are kept, since a whole file may end in them too.
        may_end_in_a_cut = not ends_with_a_page or pages.may_end_in_lost_data()
        if may_end_in_a_cut and (lacks_its_end(path) or pages.has_uncommitted_data()):
            whole_count = written_size(file) // pages.page_size
        file.truncate(max(whole_count, 1) * pages.page_size)
    return min(whole_count, pages.stated_count)


def _add_whole_messages(copy: Path, trusted_count: int | None, target: sqlite3.Connection) -> None:
    # A row may be there twice, if the recorder died while SQLite moved it to another page.
    insert = 'INSERT OR IGNORE INTO messages VALUES (?, ?, ?, ?)'
    with copy.open('r+b') as file:
        pages = Pages(file, trusted_count)
        target.executemany(insert, pages.message_rows())
        pages.correct_stated_count()
    target.commit()
