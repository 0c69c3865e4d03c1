"""Opens a rosbag2 SQLite file, and reads its topics and their definitions."""

import itertools
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from ..storage import Channel, Unsupported


def connect_read_only(path: Path) -> sqlite3.Connection:
    """Open the database alone. SQLite then neither reads nor writes a log or a journal."""
    return sqlite3.connect(f'{path.resolve().as_uri()}?immutable=1', uri=True)


def read_channels(path: Path, is_damaged: bool) -> dict[int, Channel]:
    """Return the topics with their definitions, but not yet their counts."""
    with closing(connect_read_only(path)) as database:
        if is_damaged:  # a missing page would otherwise hide every table
            database.execute('PRAGMA writable_schema = ON')
        return _channels_in(database, is_damaged)


def _channels_in(database: sqlite3.Connection, is_damaged: bool) -> dict[int, Channel]:
    database.text_factory = bytes  # text need not be valid UTF-8, and may be stored as a blob
    tables = {_text(name) for (name,) in _rows(database, 'sqlite_master', 'name', is_damaged)}
    if 'topics' not in tables or 'messages' not in tables:
        if is_damaged:
            return {}
        raise Unsupported('it is an SQLite database, but has no topics and messages; give a bag')

    definitions = {}
    if 'message_definitions' in tables:  # Humble writes none
        columns = 'topic_type, encoding, encoded_message_definition'
        for row in _rows(database, 'message_definitions', columns, is_damaged):
            type_name, encoding, text = map(_text, row)
            definitions[type_name] = (encoding, text)

    channels = {}
    columns = 'id, name, type, serialization_format'
    for channel_id, *values in _rows(database, 'topics', columns, is_damaged):
        topic, type_name, encoding = map(_text, values)
        channel = Channel(topic, type_name, encoding)
        # Lyrical stores the definition of an action's feedback under the action's own name.
        for name in (type_name.removesuffix('_FeedbackMessage'), type_name):
            if name in definitions:
                channel.definition_encoding, channel.definition = definitions[name]
        channels[channel_id] = channel
    return channels


def _rows(
    database: sqlite3.Connection, table: str, columns: str, is_damaged: bool
) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of a small table. In a damaged file, stop at the first that cannot be read."""
    # One row is read at a time, since a cursor reads ahead, and would lose the last whole row.
    query = f'SELECT {columns} FROM {table} LIMIT 1 OFFSET ?'
    for offset in itertools.count():
        try:
            row = database.execute(query, (offset,)).fetchone()
        except sqlite3.DatabaseError:
            if is_damaged:
                return
            raise
        if row is None:
            return
        yield row


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors='replace')
    return '' if value is None else str(value)
