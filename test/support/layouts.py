"""One recording in every storage and compression, with the place of each message in the file."""

import sqlite3
import struct
from contextlib import closing
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .bags import Recording
from .optional import mcap_writer, require, rosbag1
from .rotations import Y, about

IMU, IMAGE = 'sensor_msgs/msg/Imu', 'sensor_msgs/msg/Image'
CHUNK_BYTES = 6000


class StoredFile(NamedTuple):
    """A whole file, and its messages as (topic, time, data) in the order of time."""

    data: bytes
    messages: list
    block_ends: dict  # by a message's time, the offset at which its chunk or page ends


@cache
def mixed_recording(ros1, count=500):
    """Poses, whose last bytes are w; Imus, which end in zeros; and noisy and black images."""
    rng = np.random.default_rng(count)
    recording = Recording(ros1)
    times = np.arange(count) / 50
    matrices = about(Y, rng.uniform(-3, 3, count))
    recording.timed('/pose', matrices, times).timed('/imu', matrices, times, IMU, latency=0.01)
    for number, (_, _, time_ns, _) in enumerate(recording.records[7::90]):
        image = recording.new(IMAGE)
        image.data = rng.integers(1 + 255 * (number % 2), size=9000, dtype=np.uint8)
        recording.add('/image', image, time_ns=time_ns + 1)
    recording.records.sort(key=lambda record: record[2])
    return recording


def _messages(recording):
    return [(topic, time_ns, data) for topic, _, time_ns, data in recording.records]


def mcap_records(data):
    """Yield the opcode, the start and the end of each record outside the chunks."""
    offset = 8
    while offset < len(data) - 8:
        opcode, length = struct.unpack_from('<BQ', data, offset)
        yield opcode, offset, (offset := offset + 9 + length)


def write_mcap(folder, compression='NONE', index_types='ALL', **options):
    recording = mixed_recording(False)
    with (folder / 'a.mcap').open('wb') as file:
        writer = mcap_writer.Writer(
            file,
            chunk_size=CHUNK_BYTES,
            compression=mcap_writer.CompressionType[compression],
            index_types=mcap_writer.IndexType[index_types],
            **options,
        )
        writer.start('ros2')
        channels = {}
        for topic, type_name, time_ns, data in recording.records:
            if topic not in channels:
                schema = writer.register_schema(type_name, 'ros2msg', b'')
                channels[topic] = writer.register_channel(topic, 'cdr', schema)
            writer.add_message(channels[topic], time_ns, data, time_ns)
        writer.finish()

    data, block_ends = (folder / 'a.mcap').read_bytes(), {}
    times = [time_ns for _, _, time_ns, _ in recording.records]
    for opcode, start, end in mcap_records(data):
        if opcode == 5:  # a message
            block_ends[struct.unpack_from('<Q', data, start + 15)[0]] = end
        elif opcode == 6:  # a chunk
            first, last = struct.unpack_from('<QQ', data, start + 9)
            block_ends.update({each: end for each in times if first <= each <= last})
    return StoredFile(data, _messages(recording), block_ends)


def write_ros1(folder, compression=None, is_closed=True):
    """Without `is_closed`, the header is as a recorder leaves it until it has written the index."""
    recording, path = mixed_recording(True), folder / 'a.bag'
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = CHUNK_BYTES
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    with writer:
        connections = {}
        for topic, type_name, time_ns, data in recording.records:
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, type_name, typestore=recording.store
                )
            writer.write(connections[topic], time_ns, data)

    with rosbag1.Reader(path) as reader:
        ends = {place: each.datapos + each.datasize for place, each in reader.chunks.items()}
        entries = [entry for index in reader.indexes.values() for entry in index]
    data = bytearray(path.read_bytes())
    if not is_closed:
        for name, size in ((b'index_pos=', 8), (b'conn_count=', 4), (b'chunk_count=', 4)):
            start = data.index(name) + len(name)
            data[start : start + size] = bytes(size)
    block_ends = {entry.time: ends[entry.chunk_pos] for entry in entries}
    return StoredFile(bytes(data), _messages(recording), block_ends)


def write_sqlite(folder, page_size=4096, packs_messages=False):
    """With pages of 512 bytes the tree has three levels, as that of any long recording has."""
    recording = mixed_recording(False)
    path = recording.write(folder / 'a', 'sqlite3', part=slice(0)) / 'a.db3'
    pack = require('zstandard').compress if packs_messages else bytes
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f'PRAGMA page_size = {page_size}; VACUUM')
        ids = dict(database.execute('SELECT name, id FROM topics'))
        rows = [(ids[topic], time_ns, pack(data)) for topic, time_ns, data in _messages(recording)]
        insert = 'INSERT INTO messages (topic_id, timestamp, data) VALUES (?, ?, ?)'
        database.executemany(insert, rows)
        database.commit()

    data, block_ends = path.read_bytes(), {}
    for _, time_ns, message in rows:
        place = data.rfind(time_ns.to_bytes(8, 'big') + message)
        if place >= 0:  # an image is spread over several pages
            block_ends[time_ns] = (place // page_size + 1) * page_size
    return StoredFile(data, _messages(recording), block_ends)


def write_packed_file(write, folder):
    """Compress a file as a whole. Each 20 kB of it end a block of zstd."""
    zstandard, plain = require('zstandard'), write(folder)
    packer, data, packed_ends = zstandard.ZstdCompressor().compressobj(), b'', []
    for start in range(0, len(plain.data), 20_000):
        data += packer.compress(plain.data[start : start + 20_000])
        data += packer.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)
        packed_ends.append(len(data))
    data += packer.flush()
    # A block whose last bytes are zeros is whole only if some of what follows it is there too.
    last = len(packed_ends) - 1
    block_ends = {
        time_ns: packed_ends[min(end // 20_000 + 1, last)]
        for time_ns, end in plain.block_ends.items()
    }
    return StoredFile(data, plain.messages, block_ends)


LAYOUTS = {
    'mcap as rosbag2 writes it': partial(write_mcap, enable_crcs=False),
    'mcap with checksums': partial(write_mcap, enable_data_crcs=True),
    'mcap with no chunks': partial(write_mcap, use_chunking=False),
    'mcap with no indexes': partial(write_mcap, index_types='NONE', enable_crcs=False),
    'mcap with zstd': partial(write_mcap, compression='ZSTD', enable_crcs=False),
    'mcap with zstd and checksums': partial(write_mcap, compression='ZSTD'),
    'mcap with lz4': partial(write_mcap, compression='LZ4', enable_crcs=False),
    'mcap in a zstd file': partial(write_packed_file, partial(write_mcap, enable_crcs=False)),
    'sqlite': write_sqlite,
    'sqlite with small pages': partial(write_sqlite, page_size=512),
    'sqlite with zstd messages': partial(write_sqlite, packs_messages=True),
    'sqlite in a zstd file': partial(write_packed_file, write_sqlite),
    'ros1': write_ros1,
    'ros1 not closed': partial(write_ros1, is_closed=False),
    'ros1 with bz2': partial(write_ros1, compression='BZ2'),
    'ros1 with lz4': partial(write_ros1, compression='LZ4', is_closed=False),
}


def read_bag(path, recover=False):
    """Return all messages as (topic, time, data), and the warnings."""
    from rot_axis_angle.bags.bag import open_bag

    warnings = []
    with open_bag(path, recover, warnings.append) as bag:
        messages = bag.messages(bag.topics.values())
        return [(topic.name, time_ns, data) for topic, time_ns, data in messages], warnings
