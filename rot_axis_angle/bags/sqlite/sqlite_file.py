"""Reads a rosbag2 SQLite file (.db3), and recovers the messages of one that was cut short."""

import itertools
import shutil
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from ..storage import Channel, CutShort, Damaged, StoredMessage, Unsupported
from ..zeros import written_size
from .pages import PAGE_COUNT_BYTES, Pages

MAGIC = b'SQLite format 3\0'


class SqliteFile:
    """The table `messages` of a database. `open_whole` and `recover` make one."""

    def __init__(self, path: Path, channels: dict[int, Channel], other_loss: str = '') -> None:
        self._path = path
        self.channels = channels
        self.other_loss = other_loss
        with closing(_connect_read_only(path)) as database:
            # A query that named the column `data` here would read every image.
            counts = database.execute('SELECT topic_id, count(*) FROM messages GROUP BY topic_id')
            for channel_id, count in counts:
                if channel_id in channels:
                    channels[channel_id].count = count

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        ids = ', '.join(str(int(each)) for each in channel_ids)
        query = (
            f'SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({ids}) '
            'ORDER BY timestamp, id'
        )
        with closing(_connect_read_only(self._path)) as database:
            for channel_id, time_ns, data in database.execute(query):
                # SQLite lets any column hold a value of any type.
                if not isinstance(time_ns, int) or not isinstance(data, bytes):
                    raise Damaged(
                        "a message's timestamp is not an integer, or its data is not a blob"
                    )
                yield channel_id, time_ns, data


def open_whole(path: Path) -> SqliteFile:
    """Open a file that the recorder has finished, or raise CutShort."""
    wal = _wal_path(path)
    if wal.exists() and wal.stat().st_size > 0:
        raise CutShort(
            f'its last messages are in {wal.name}, which '
            "sqlite3 FILE 'PRAGMA wal_checkpoint' merges"
        )
    if sign := _sign_of_a_cut(path):
        raise CutShort(sign)
    with closing(_connect_read_only(path)) as database:
        channels = _read_channels(database, is_cut_short=False)
    return SqliteFile(path, channels)


def recover(path: Path, scratch: Path) -> SqliteFile:
    """Open a file that was cut short, by way of copies in the folder `scratch`."""
    copy = scratch / 'copy.db3'
    shutil.copyfile(path, copy)
    cut_after = _drop_lost_pages(copy) if _sign_of_a_cut(path) else None
    if _wal_path(path).exists():
        shutil.copyfile(_wal_path(path), _wal_path(copy))

    with closing(sqlite3.connect(copy)) as database:
        database.execute('PRAGMA writable_schema = ON')  # or else a missing page hides every table
        channels = _read_channels(database, is_cut_short=True)
        database.execute('PRAGMA wal_checkpoint')  # moves the log's pages into the copy

    recovered = scratch / 'recovered.db3'
    with copy.open('rb') as file, closing(sqlite3.connect(recovered)) as target:
        target.execute('CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id, timestamp, data)')
        # A row may be there twice, if the power failed while SQLite moved it to another page.
        insert = 'INSERT OR IGNORE INTO messages VALUES (?, ?, ?, ?)'
        target.executemany(insert, Pages(file, cut_after).message_rows())
        target.commit()
        # The recorder numbers the messages from 1. The result is None if there are none.
        (missing_count,) = target.execute('SELECT max(id) - count(*) FROM messages').fetchone()
    copy.unlink()
    other_loss = f'it also lacks {missing_count} of the earlier ones' if missing_count else ''
    return SqliteFile(recovered, channels, other_loss)


def _sign_of_a_cut(path: Path) -> str:
    """Return how it shows that the file was cut short, or '' if it is whole."""
    with path.open('rb') as file:
        pages = Pages(file)
        if pages.count < max(pages.stated_count, 1):
            return 'it lacks its last pages'
        # A whole file often ends in zeros too. SQLite's check can tell, but it reads every image.
        if pages.may_end_in_lost_data() and not _passes_integrity_check(path):
            return 'it ends in zeros'
    return ''


def _passes_integrity_check(path: Path) -> bool:
    with closing(_connect_read_only(path)) as database:
        try:
            return database.execute('PRAGMA integrity_check(1)').fetchall() == [('ok',)]
        except sqlite3.DatabaseError:
            return False


def _wal_path(path: Path) -> Path:
    """Return the path of the write-ahead log, which a recorder that was killed leaves behind."""
    return path.with_name(f'{path.name}-wal')


def _connect_read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f'{path.resolve().as_uri()}?immutable=1', uri=True)


def _drop_lost_pages(copy: Path) -> int:
    """Shorten a cut file to the pages that are whole, and return their count."""
    with copy.open('r+b') as file:
        pages = Pages(file)
        ends_with_a_page = copy.stat().st_size == pages.count * pages.page_size
        if ends_with_a_page and not pages.may_end_in_lost_data():
            whole_count = pages.count  # its last message may end in zeros, as in a whole file
        else:
            whole_count = written_size(file) // pages.page_size
        file.seek(PAGE_COUNT_BYTES.start)  # make the header agree with the pages that are left
        file.write(whole_count.to_bytes(4, 'big'))
        file.truncate(whole_count * pages.page_size)
    return whole_count


def _read_channels(database: sqlite3.Connection, is_cut_short: bool) -> dict[int, Channel]:
    """Return the topics with their definitions, but not yet their counts."""
    database.text_factory = bytes  # text need not be valid UTF-8, and may be stored as a blob
    tables = {_text(name) for (name,) in _rows(database, 'sqlite_master', 'name', is_cut_short)}
    if 'topics' not in tables or 'messages' not in tables:
        if is_cut_short:
            return {}
        raise Unsupported('it is an SQLite database, but has no topics and messages; give a bag')

    definitions = {}
    if 'message_definitions' in tables:  # Humble writes none
        columns = 'topic_type, encoding, encoded_message_definition'
        for row in _rows(database, 'message_definitions', columns, is_cut_short):
            type_name, encoding, text = map(_text, row)
            definitions[type_name] = (encoding, text)

    channels = {}
    columns = 'id, name, type, serialization_format'
    for channel_id, *values in _rows(database, 'topics', columns, is_cut_short):
        topic, type_name, encoding = map(_text, values)
        channel = Channel(topic, type_name, encoding)
        # Lyrical stores the definition of an action's feedback under the action's own name.
        for name in (type_name.removesuffix('_FeedbackMessage'), type_name):
            if name in definitions:
                channel.definition_encoding, channel.definition = definitions[name]
        channels[channel_id] = channel
    return channels


def _rows(
    database: sqlite3.Connection, table: str, columns: str, is_cut_short: bool
) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of a small table. In a cut file, stop at the first that cannot be read."""
    # One row is read at a time, since a cursor reads ahead, and would lose the last whole row.
    query = f'SELECT {columns} FROM {table} LIMIT 1 OFFSET ?'
    for offset in itertools.count():
        try:
            row = database.execute(query, (offset,)).fetchone()
        except sqlite3.DatabaseError:
            if is_cut_short:
                return
            raise
        if row is None:
            return
        yield row


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors='replace')
    return '' if value is None else str(value)
