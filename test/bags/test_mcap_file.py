"""Intact MCAP files from another writer, in the forms that the format allows."""

import os

import numpy as np
import pytest

from rot_axis_angle.core.errors import UserError

from ..support.bags import POSE, Recording
from ..support.layouts import mcap_records
from ..support.optional import mcap_writer, require
from ..support.rotations import Y, about, assert_close

ANGLES = np.linspace(0.5, 9, 60)
FLAGS = ('--topic=pose', '--unwrap')


def write(path, profile='ros2', other_schema=None, order=range(60), schema=None, **options):
    ros1 = profile == 'ros1'
    recording = Recording(ros1).poses('/pose', about(Y, ANGLES))
    definition, _ = recording.store.generate_msgdef(POSE, ros_version=1 if ros1 else 2)
    for name, kind in (
        ('index_types', mcap_writer.IndexType),
        ('compression', mcap_writer.CompressionType),
    ):
        if name in options:
            options[name] = kind[options[name]]
    with path.open('wb') as file:
        writer = mcap_writer.Writer(file, **{'chunk_size': 1000, **options})
        writer.start(profile)
        if other_schema:
            other = writer.register_channel(
                '/other', 'json', writer.register_schema('Log', other_schema, b'{}')
            )
            writer.add_message(other, 1, b'{}', 1)
        schema_id = writer.register_schema(
            POSE.replace('/msg', '') if ros1 else POSE,
            schema or ('ros1msg' if ros1 else 'ros2msg'),
            b'' if schema else definition.encode(),
        )
        channel = writer.register_channel('/pose', 'ros1' if ros1 else 'cdr', schema_id)
        for _, _, time_ns, data in (recording.records[index] for index in order):
            writer.add_message(channel, time_ns, data, time_ns)
        writer.finish()
    return path


SWAPPED, SHUFFLED = [0, 2, 1, *range(3, 60)], np.random.default_rng(0).permutation(60)


@pytest.mark.parametrize(
    'options',
    [
        {'other_schema': 'jsonschema'},
        {'other_schema': 'unknown'},
        {'schema': 'unknown'},
        {'profile': ''},
        {'profile': 'ros1'},
        {'use_chunking': False, 'order': SWAPPED},
        {'order': SHUFFLED},
        {'index_types': 'CHUNK'},
        {'index_types': 'NONE', 'order': SHUFFLED},
        {'compression': 'LZ4'},
        {'use_statistics': False, 'use_summary_offsets': False},
        {'repeat_channels': False, 'repeat_schemas': False},
    ],
    ids=lambda options: '-'.join(options),
)
def test_intact_file_is_read_in_the_order_of_time(tmp_path, to_csv, options):
    assert_close(to_csv(write(tmp_path / 'a.mcap', **options), *FLAGS)[1][:, 3], ANGLES)


def test_topic_that_is_not_ros_gets_its_cause(tmp_path, refusal, command):
    bag = write(tmp_path / 'a.mcap', other_schema='jsonschema')
    assert "/other: its messages are encoded as 'json'" in refusal(bag, '--topic=other')
    assert '# cannot decode /other (Log)' in command('inspect', bag)[1]


def test_unknown_compression_and_a_wrong_checksum_get_their_causes(tmp_path, refusal):
    bag = write(tmp_path / 'a.mcap')
    bag.write_bytes(bag.read_bytes().replace(b'zstd', b'brot'))
    assert "compressed with 'brot'; only zstd and lz4" in refusal(bag, *FLAGS)
    write(bag, compression='NONE')
    bag.write_bytes(bag.read_bytes().replace(b'camera', b'camero', 1))
    assert 'is damaged (crc validation failed' in refusal(bag, *FLAGS)


@pytest.mark.parametrize('options', [{'compression': 'NONE'}, {'use_chunking': False}, {}], ids=str)
def test_recover_reads_all_that_is_whole_wherever_the_cut_is(tmp_path, options):
    bag = write(tmp_path / 'a.mcap', **options)
    from rot_axis_angle.bags.bag import open_bag

    whole, counts = bag.read_bytes(), []
    messages = [data for *_, data in Recording().poses('/pose', about(Y, ANGLES)).records]
    for size in [*range(8, len(whole), 37), len(whole) - 1]:
        bag.write_bytes(whole[:size])
        with open_bag(bag, recover=True, warn=lambda _: None) as opened:
            found = [data for *_, data in opened.messages(opened.topics.values())]
        assert found == messages[: len(found)]
        if options:  # not compressed, so the whole messages can be counted in the bytes
            assert len(found) == sum(each in whole[:size] for each in messages)
        counts.append(len(found))
    assert (counts == sorted(counts), counts[-1]) == (True, 60)


@pytest.mark.parametrize('compression', ['NONE', 'ZSTD', 'LZ4'])
def test_recover_stops_at_a_chunk_that_ends_in_zeros(tmp_path, to_csv, compression):
    bag = write(tmp_path / 'a.mcap', compression=compression)
    whole = bag.read_bytes()
    bag.write_bytes(whole[: len(whole) // 2].ljust(len(whole), b'\0'))
    angles = to_csv(bag, *FLAGS, '--recover')[1][:, 3]
    assert len(angles) > 15
    assert_close(angles, ANGLES[: len(angles)])


def write_with_images(path, **options):
    """Return the poses, each of which lies between two images of 20 kB."""
    poses = Recording().poses('/pose', about(Y, ANGLES)).records
    with path.open('wb') as file:
        uncompressed = {'compression': mcap_writer.CompressionType.NONE, 'chunk_size': 100_000}
        writer = mcap_writer.Writer(file, **{'enable_crcs': False, **uncompressed, **options})
        writer.start('ros2')
        pose, image = (
            writer.register_channel(topic, 'cdr', writer.register_schema(name, 'ros2msg', b''))
            for topic, name in (('/pose', POSE), ('/image', 'sensor_msgs/msg/Image'))
        )
        for _, _, time_ns, data in poses:
            writer.add_message(image, time_ns, b'pixels' + bytes(20_000), time_ns)
            writer.add_message(pose, time_ns, data, time_ns)
        writer.finish()
    return [record[2:] for record in poses]


def poses_in(path):
    from rot_axis_angle.bags.bag import open_bag

    with open_bag(path) as bag:
        return [message[1:] for message in bag.messages([bag.topics['/pose']])]


def test_images_are_not_read_unless_their_chunk_has_a_checksum(tmp_path, refusal):
    bag, poses = tmp_path / 'a.mcap', write_with_images(tmp_path / 'a.mcap')
    data = bytearray(bag.read_bytes())
    length = data.index(b'pixels') - 30  # of the first image's record
    data[length : length + 8] = b'\x7f' * 8
    bag.write_bytes(data)
    assert poses_in(bag) == poses
    write_with_images(bag, enable_crcs=True)
    bag.write_bytes(bag.read_bytes().replace(b'pixels', b'pixelz', 1))
    assert 'crc validation failed' in refusal(bag, *FLAGS)


@pytest.mark.parametrize('oddity', ['empty chunk', 'loose message'])
@pytest.mark.parametrize('crcs', [False, True])
def test_chunk_with_no_message_and_message_with_no_chunk(tmp_path, oddity, crcs):
    records, data_stream = require('mcap.records'), require('mcap.data_stream')
    poses = [record[2:] for record in Recording().poses('/pose', about(Y, ANGLES)).records]
    with (tmp_path / 'a.mcap').open('wb') as file:
        none = mcap_writer.CompressionType.NONE
        writer = mcap_writer.Writer(file, chunk_size=1, compression=none, enable_crcs=crcs)
        writer.start('ros2')
        channel = writer.register_channel('/pose', 'cdr', writer.register_schema(POSE, '', b''))
        for number, (time_ns, data) in enumerate(poses):
            builder, start = data_stream.RecordBuilder(), file.tell()
            if number == 7 and oddity == 'loose message':
                records.Message(channel, time_ns, data, time_ns, 0).write(builder)
                file.write(builder.end())
                writer._Writer__statistics.message_count += 1
                writer._Writer__statistics.channel_message_counts[channel] += 1
                continue
            if number == 7:  # as the C++ library closes a chunk before a large first message
                records.Chunk('', b'', 0, 2**64 - 1, 0, 0).write(builder)
                size = file.write(builder.end())
                writer._Writer__chunk_indices.append(
                    records.ChunkIndex(size, start, '', 0, 0, 0, {}, 0, 0)
                )
            writer.add_message(channel, time_ns, data, time_ns)
        writer.finish()
    assert poses_in(tmp_path / 'a.mcap') == poses


def test_file_is_read_without_chunk_indexes_or_statistics_that_do_not_add_up(tmp_path):
    bag, poses = tmp_path / 'a.mcap', write_with_images(tmp_path / 'a.mcap')
    whole = bag.read_bytes()
    last = {opcode: range(start, end) for opcode, start, end in mcap_records(whole)}
    with bag.open('r+b', buffering=0) as file:
        for place in (*last[8], *last[11]):
            os.pwrite(file.fileno(), bytes([whole[place] ^ 4]), place)
            assert poses_in(bag) == poses, place
            os.pwrite(file.fileno(), whole[place : place + 1], place)


@pytest.mark.parametrize('opcode', [0, 0x80])
def test_chunk_that_is_gone_is_refused(tmp_path, opcode):
    write_with_images(bag := tmp_path / 'a.mcap')
    data = bytearray(bag.read_bytes())
    data[[start for kind, start, _ in mcap_records(data) if kind == 6][3]] = opcode
    bag.write_bytes(data)
    with pytest.raises(UserError, match='is damaged'):
        poses_in(bag)


def test_damaged_index_never_gives_a_wrong_message(tmp_path):
    bag, poses = tmp_path / 'a.mcap', write_with_images(tmp_path / 'a.mcap')
    whole = bag.read_bytes()
    indexes = (range(*each) for opcode, *each in mcap_records(whole) if opcode in (7, 8))
    places = [place for each in indexes for place in each]
    rng, refused = np.random.default_rng(0), 0
    with bag.open('r+b', buffering=0) as file:
        for _ in range(1500):
            place, other = rng.choice(places, 2).tolist()
            damage = [rng.bytes(1), bytes([whole[place] ^ 16]), whole[other : other + 8], bytes(4)]
            os.pwrite(file.fileno(), damage[rng.integers(4)], place)
            try:
                assert poses_in(bag) == poses
            except UserError:
                refused += 1
            os.pwrite(file.fileno(), whole[place : place + 8], place)
    assert refused < 15
