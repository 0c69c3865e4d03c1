"""Reads a rosbag2 SQLite file."""

import shutil
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path

from .storage import Channel, CutShort, StoredMessage, Unsupported

MAGIC = b'SQLite format 3\0'
_PAGE_SIZE, _PAGE_COUNT = slice(16, 18), slice(28, 32)  # in the file's header


class SqliteFile:
    def __init__(self, path: Path, recover_in: Path | None = None) -> None:
        """To recover, give a folder for a copy."""
        self._path = path
        if recover_in is None:
            _check_whole(path)
        with closing(_copy_of(path, recover_in) if recover_in else _open(path)) as database:
            self.channels = _channels(database, is_cut=recover_in is not None)
            if recover_in is not None:
                self._path = _save_whole_messages(database, recover_in / 'recovered.db3')
        with closing(_open(self._path)) as database:
            counts = database.execute('SELECT topic_id, count(*) FROM messages GROUP BY topic_id')
            for channel_id, count in counts:
                if channel_id in self.channels:
                    self.channels[channel_id].count = count

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        ids = ', '.join(str(int(each)) for each in channel_ids)
        with closing(_open(self._path)) as database:
            yield from database.execute(
                f'SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({ids}) '
                'ORDER BY timestamp, id'
            )


def _open(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f'{path.resolve().as_uri()}?immutable=1', uri=True)


def _journal(path: Path) -> Path:
    return path.with_name(f'{path.name}-wal')


def _pages(path: Path) -> tuple[int, int]:
    """Return the size of a page and their count, as the header gives them."""
    with path.open('rb') as file:
        header = file.read(100)
    size = int.from_bytes(header[_PAGE_SIZE], 'big')
    return size if size > 1 else 65536, int.from_bytes(header[_PAGE_COUNT], 'big')


def _check_whole(path: Path) -> None:
    if _journal(path).exists() and _journal(path).stat().st_size:
        raise CutShort(
            f'its last messages are in {_journal(path).name}, which '
            "sqlite3 FILE 'PRAGMA wal_checkpoint' merges"
        )
    size, count = _pages(path)
    if path.stat().st_size < size * max(count, 1):
        raise CutShort('it lacks its last pages')


def _channels(database: sqlite3.Connection, is_cut: bool) -> dict[int, Channel]:
    tables = {name for (name,) in database.execute('SELECT name FROM sqlite_master')}
    if not {'topics', 'messages'} <= tables:
        if is_cut:
            raise Unsupported('it was cut short before its list of topics')
        raise Unsupported('it is an SQLite database, but has no topics and messages; give a bag')
    definitions = {}
    if 'message_definitions' in tables:  # Humble writes none
        rows = database.execute(
            'SELECT topic_type, encoding, encoded_message_definition FROM message_definitions'
        )
        definitions = {type_name: definition for type_name, *definition in rows}
    topics = database.execute('SELECT id, name, type, serialization_format FROM topics')
    return {
        channel_id: Channel(name, type_name, encoding, *definitions.get(type_name, ()))
        for channel_id, name, type_name, encoding in topics
    }


def _copy_of(path: Path, folder: Path) -> sqlite3.Connection:
    """Open a copy that holds the whole pages and the journal."""
    copy = shutil.copyfile(path, folder / 'copy.db3')
    if _journal(path).exists():
        shutil.copyfile(_journal(path), _journal(copy))
    size, _ = _pages(copy)
    count = copy.stat().st_size // size
    with copy.open('r+b') as file:
        file.seek(_PAGE_COUNT.start)
        file.write(count.to_bytes(4, 'big'))
        file.truncate(count * size)
    database = sqlite3.connect(copy)
    database.execute('PRAGMA writable_schema = ON')  # otherwise a missing page hides every table
    return database


def _save_whole_messages(source: sqlite3.Connection, path: Path) -> Path:
    # One row is read at a time, since a cursor reads ahead, and would lose the last whole row.
    query = 'SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? ORDER BY id LIMIT 1'
    with closing(sqlite3.connect(path)) as target, target:
        target.execute('CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id, timestamp, data)')
        last_id = -1
        while True:
            try:
                row = source.execute(query, (last_id,)).fetchone()
            except sqlite3.DatabaseError:
                row = None
            if row is None:
                return path
            target.execute('INSERT INTO messages VALUES (?, ?, ?, ?)', row)
            last_id = row[0]
