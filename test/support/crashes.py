"""A recorder that writes SQLite as rosbag2 does, and the files that it leaves when it dies."""

import shutil
import sqlite3
from contextlib import closing

from .bags import POSE, START_NS, Recording
from .layouts import IMAGE

INSERT = 'INSERT INTO messages (topic_id, timestamp, data) VALUES (?, ?, ?)'


def crashed_bag(folder, rng, journal_mode='MEMORY', image_bytes=30_000):
    """Return the dead recorder's file, its committed messages, and those of its last batch.

    A process that is killed leaves what it has written so far, which is what a copy gets too.
    The images and SQLite's cache are both a tenth of their usual sizes by default.
    """
    empty = Recording().add('/pose', b'', POSE).add('/image', b'', IMAGE)
    live = empty.write(folder / 'live', 'sqlite3', part=slice(0)) / 'live.db3'
    committed, batch = [], []
    with closing(sqlite3.connect(live)) as database:
        database.execute('CREATE INDEX IF NOT EXISTS timestamp_idx ON messages (timestamp ASC)')
        database.execute(f'PRAGMA journal_mode = {journal_mode}')
        database.execute('PRAGMA synchronous = OFF')
        database.execute(f'PRAGMA cache_size = {-2000 * image_bytes // 300_000}')
        ids = dict(database.execute('SELECT name, id FROM topics'))
        for _ in range(rng.integers(3, 8)):
            database.commit()
            committed += batch
            batch = []
            for _ in range(rng.integers(50, 500)):
                is_image = rng.random() < 0.04
                topic, size = ('/image', image_bytes) if is_image else ('/pose', 76)
                # Topics are received by several threads, so the times are not quite in order.
                number = len(committed) + len(batch)
                time_ns = START_NS + 1000 * (number + 3 * is_image) + is_image
                batch.append((topic, time_ns, b'\0\1\0\0' + rng.bytes(size)))
                database.execute(INSERT, (ids[topic], *batch[-1][1:]))
        shutil.copytree(live.parent, folder / 'dead', ignore=shutil.ignore_patterns('*.yaml'))
    return folder / 'dead' / live.name, committed, batch
