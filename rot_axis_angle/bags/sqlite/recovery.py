"""Copies the whole messages of a damaged SQLite file, straight from its pages, into a new one."""

import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from ..storage import Channel
from ..zeros import written_size
from .logs import JOURNAL_SUFFIX, apply_log, unfinished_journal, unmerged_log
from .pages import Pages
from .sqlite_file import SqliteFile, lacks_its_end
from .topics import read_channels


def recover(path: Path, scratch: Path) -> SqliteFile:
    """Open a file that `open_whole` refuses, by way of copies in the folder `scratch`."""
    copy = scratch / 'copy.db3'
    recovered = scratch / 'recovered.db3'
    channels: dict[int, Channel] = {}
    losses = []
    with closing(sqlite3.connect(recovered)) as target:
        target.execute('CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id, timestamp, data)')
        # The journal restores what was committed. The file itself may hold later messages too.
        if journal := unfinished_journal(path):
            _copy_rolled_back(path, journal, copy)
            channels |= _rescue(copy, target, trusted_count=None)

        trusted_count = _copy_whole_pages(path, copy)
        if log := unmerged_log(path):
            with copy.open('r+b') as file:
                damaged_count = apply_log(log, file, Pages(file).page_size)
            if damaged_count:
                losses.append(f'{damaged_count} pages of {log.name} are damaged')
        channels |= _rescue(copy, target, trusted_count)

        # The recorder numbers the messages from 1. The result is None if there are none.
        (missing_count,) = target.execute('SELECT max(id) - count(*) FROM messages').fetchone()
    if missing_count:
        losses.append(f'it also lacks {missing_count} of the earlier ones')
    return SqliteFile(recovered, channels, '; '.join(losses))


def _copy_rolled_back(path: Path, journal: Path, copy: Path) -> None:
    shutil.copyfile(path, copy)
    shutil.copyfile(journal, f'{copy}{JOURNAL_SUFFIX}')
    with closing(sqlite3.connect(copy)) as database, suppress(sqlite3.DatabaseError):
        database.execute('PRAGMA schema_version')  # any read makes SQLite roll back


def _copy_whole_pages(path: Path, copy: Path) -> int:
    """Copy the file without the pages that a cut has lost. Return how many were surely written."""
    shutil.copyfile(path, copy)
    with copy.open('r+b') as file:
        pages = Pages(file)
        whole_count = pages.count
        ends_with_a_page = copy.stat().st_size == pages.count * pages.page_size
        # Otherwise its last message may end in zeros, as in a whole file.
        may_end_in_a_cut = not ends_with_a_page or pages.may_end_in_lost_data()
        if may_end_in_a_cut and (lacks_its_end(path) or pages.has_uncommitted_data()):
            whole_count = written_size(file) // pages.page_size
        file.truncate(max(whole_count, 1) * pages.page_size)
    return min(whole_count, pages.stated_count)


def _rescue(
    copy: Path, target: sqlite3.Connection, trusted_count: int | None
) -> dict[int, Channel]:
    """Add the copy's whole messages to `target`, return its topics, and delete it."""
    with copy.open('r+b') as file:
        pages = Pages(file, trusted_count)
        # A row may be there twice, if the recorder died while SQLite moved it to another page.
        target.executemany(
            'INSERT OR IGNORE INTO messages VALUES (?, ?, ?, ?)', pages.message_rows()
        )
        target.commit()
        pages.correct_stated_count()
    channels = read_channels(copy, is_damaged=True)
    copy.unlink()
    return channels
