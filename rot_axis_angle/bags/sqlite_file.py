"""Reads a rosbag2 SQLite file (.db3), and recovers the messages of one that was cut short."""

import shutil
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from .storage import Channel, CutShort, StoredMessage, Unsupported

MAGIC = b'SQLite format 3\0'

# The file's header, and where it holds two big-endian numbers.
_HEADER_SIZE = 100
_PAGE_SIZE_BYTES = slice(16, 18)
_PAGE_COUNT_BYTES = slice(28, 32)
_MAX_PAGE_SIZE = 65536  # too large for two bytes, so the header has 1 for it


class SqliteFile:
    """The table `messages` of a database. `open_whole` and `recover` make one."""

    def __init__(self, path: Path, channels: dict[int, Channel]) -> None:
        self._path = path
        self.channels = channels
        with closing(_connect_read_only(path)) as database:
            counts = database.execute('SELECT topic_id, count(*) FROM messages GROUP BY topic_id')
            for channel_id, count in counts:
                if channel_id in channels:
                    channels[channel_id].count = count

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        ids = ', '.join(str(int(each)) for each in channel_ids)
        with closing(_connect_read_only(self._path)) as database:
            yield from database.execute(
                f'SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({ids}) '
                'ORDER BY timestamp, id'
            )


def open_whole(path: Path) -> SqliteFile:
    """Open a file that the recorder has finished, or raise CutShort."""
    journal = _journal_path(path)
    if journal.exists() and journal.stat().st_size > 0:
        raise CutShort(
            f'its last messages are in {journal.name}, which '
            "sqlite3 FILE 'PRAGMA wal_checkpoint' merges"
        )
    pages = _pages_in_header(path)
    if path.stat().st_size < pages.page_size * max(pages.page_count, 1):
        raise CutShort('it lacks its last pages')
    with closing(_connect_read_only(path)) as database:
        channels = _read_channels(database, is_cut_short=False)
    return SqliteFile(path, channels)


def recover(path: Path, scratch: Path) -> SqliteFile:
    """Open a file that was cut short, by way of copies in the folder `scratch`."""
    recovered = scratch / 'recovered.db3'
    with closing(_connect_to_copy(path, scratch / 'copy.db3')) as database:
        channels = _read_channels(database, is_cut_short=True)
        _save_whole_messages(database, recovered)
    return SqliteFile(recovered, channels)


class _Pages(NamedTuple):
    page_size: int  # in bytes
    page_count: int


def _pages_in_header(path: Path) -> _Pages:
    with path.open('rb') as file:
        header = file.read(_HEADER_SIZE)
    size = int.from_bytes(header[_PAGE_SIZE_BYTES], 'big')
    if size <= 1:
        size = _MAX_PAGE_SIZE
    return _Pages(size, int.from_bytes(header[_PAGE_COUNT_BYTES], 'big'))


def _journal_path(path: Path) -> Path:
    """Return the path of the write-ahead log, which a recorder that was killed leaves behind."""
    return path.with_name(f'{path.name}-wal')


def _connect_read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f'{path.resolve().as_uri()}?immutable=1', uri=True)


def _read_channels(database: sqlite3.Connection, is_cut_short: bool) -> dict[int, Channel]:
    """Return the topics with their definitions, but not yet their counts."""
    tables = {name for (name,) in database.execute('SELECT name FROM sqlite_master')}
    if 'topics' not in tables or 'messages' not in tables:
        if is_cut_short:
            raise Unsupported('it was cut short before its list of topics')
        raise Unsupported('it is an SQLite database, but has no topics and messages; give a bag')

    definitions = {}
    if 'message_definitions' in tables:  # Humble writes none
        rows = database.execute(
            'SELECT topic_type, encoding, encoded_message_definition FROM message_definitions'
        )
        definitions = {type_name: (encoding, text) for type_name, encoding, text in rows}

    channels = {}
    topics = database.execute('SELECT id, name, type, serialization_format FROM topics')
    for channel_id, topic, type_name, encoding in topics:
        channel = Channel(topic, type_name, encoding)
        if type_name in definitions:
            channel.definition_encoding, channel.definition = definitions[type_name]
        channels[channel_id] = channel
    return channels


def _connect_to_copy(path: Path, copy: Path) -> sqlite3.Connection:
    """Copy the file's whole pages and its journal, and open the copy."""
    shutil.copyfile(path, copy)
    if _journal_path(path).exists():
        shutil.copyfile(_journal_path(path), _journal_path(copy))

    # Make the header agree with the pages that are left.
    page_size = _pages_in_header(copy).page_size
    whole_pages = copy.stat().st_size // page_size
    with copy.open('r+b') as file:
        file.seek(_PAGE_COUNT_BYTES.start)
        file.write(whole_pages.to_bytes(4, 'big'))
        file.truncate(whole_pages * page_size)

    database = sqlite3.connect(copy)
    database.execute('PRAGMA writable_schema = ON')  # otherwise a missing page hides every table
    return database


def _save_whole_messages(source: sqlite3.Connection, path: Path) -> None:
    """Write a new database with the messages up to the first that cannot be read."""
    with closing(sqlite3.connect(path)) as target:
        target.execute('CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id, timestamp, data)')
        target.executemany('INSERT INTO messages VALUES (?, ?, ?, ?)', _readable_rows(source))
        target.commit()


def _readable_rows(database: sqlite3.Connection) -> Iterator[tuple[int, int, int, bytes]]:
    # One row is read at a time, since a cursor reads ahead, and would lose the last whole row.
    query = 'SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? ORDER BY id LIMIT 1'
    last_id = -1
    while True:
        try:
            row = database.execute(query, (last_id,)).fetchone()
        except sqlite3.DatabaseError:
            return
        if row is None:
            return
        yield row
        last_id, *_ = row
