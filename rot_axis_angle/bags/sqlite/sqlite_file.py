"""Reads a rosbag2 SQLite file (.db3), and notices if its recorder did not finish it.

rosbag2 commits messages in batches, by default with no journal on the disk. SQLite writes the pages
of a large batch early, and the count of pages in the header last. So a crash can leave a file that
is longer than its header says, and whose index of times fits neither the old table nor the new one.
"""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from math import inf
from pathlib import Path

from ..storage import Channel, CutShort, Damaged, StoredMessage, Torn
from .logs import unfinished_journal, unmerged_log
from .pages import Pages
from .topics import connect_read_only, read_channels

MAGIC = b'SQLite format 3\0'


class SqliteFile:
    """The table `messages` of a database. `open_whole` and `recovery.recover` make one."""

    def __init__(self, path: Path, channels: dict[int, Channel]) -> None:
        self._path = path
        self.channels = channels
        self.other_loss = ''
        with closing(connect_read_only(path)) as database:
            # A query that named the column `data` here would read every image.
            counts = database.execute('SELECT topic_id, count(*) FROM messages GROUP BY topic_id')
            for channel_id, count in counts:
                if channel_id in channels:
                    channels[channel_id].count = count

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        """Yield the messages through the index, and raise Torn if it disagrees with the table."""
        ids = ', '.join(str(int(each)) for each in channel_ids)
        query = (
            f'SELECT id, topic_id, timestamp, data FROM messages WHERE topic_id IN ({ids}) '
            'ORDER BY timestamp, id'
        )
        found_count = 0
        previous_position = -inf, 0  # a time and a row's id, by which the query sorts
        with closing(connect_read_only(self._path)) as database, _noticing_torn_pages(self._path):
            for row_id, channel_id, time_ns, data in database.execute(query):
                # SQLite lets any column hold a value of any type.
                if not isinstance(time_ns, int) or not isinstance(data, bytes):
                    raise Damaged(
                        "a message's timestamp is not an integer, or its data is not a blob"
                    )
                position = time_ns, row_id
                if position <= previous_position:
                    raise Torn('its index is out of order')
                previous_position = position
                found_count += 1
                yield channel_id, time_ns, data
        listed_count = sum(self.channels[each].count for each in channel_ids)
        if found_count != listed_count:
            raise Torn(f'its index leads to {found_count} of {listed_count} messages')


def open_whole(path: Path, checks_every_page: bool) -> SqliteFile:
    """Open a file that the recorder has finished, or raise Recoverable.

    Without `checks_every_page`, which reads every image, some damage shows only in `messages`.
    """
    if log := unmerged_log(path):
        raise CutShort(f'its last messages are in {log.name}')
    if journal := unfinished_journal(path):
        raise CutShort(f'{journal.name} shows that its last batch of messages is not complete')
    if sign := lacks_its_end(path):
        raise CutShort(sign)
    with path.open('rb') as file:
        if Pages(file).has_uncommitted_data():
            raise CutShort('its last batch of messages is not complete')
    with _noticing_torn_pages(path):
        storage = SqliteFile(path, read_channels(path, is_damaged=False))
    if checks_every_page and not _passes_integrity_check(path):
        raise Torn("it fails SQLite's own check")
    return storage


def lacks_its_end(path: Path) -> str:
    """Return how it shows that the file has lost its last pages, or '' if it has them."""
    with path.open('rb') as file:
        pages = Pages(file)
        if pages.count < max(pages.stated_count, 1):
            return 'it lacks its last pages'
        # A whole file often ends in zeros too. SQLite's check can tell, but it reads every image.
        if pages.may_end_in_lost_data() and not _passes_integrity_check(path):
            return 'it ends in zeros'
    return ''


@contextmanager
def _noticing_torn_pages(path: Path) -> Iterator[None]:
    """Turn SQLite's error into Torn, unless the topics are lost too, which recovery needs."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        is_about_pages = type(error) is sqlite3.DatabaseError  # not a wrong column or a full disk
        if is_about_pages and read_channels(path, is_damaged=True):
            raise Torn(str(error)) from None
        raise


def _passes_integrity_check(path: Path) -> bool:
    with closing(connect_read_only(path)) as database:
        try:
            return database.execute('PRAGMA integrity_check(1)').fetchall() == [('ok',)]
        except sqlite3.DatabaseError:
            return False
