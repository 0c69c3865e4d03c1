"""Intact MCAP files from another writer, in the forms that the format allows."""

import numpy as np
import pytest

from ..support.bags import POSE, Recording
from ..support.optional import mcap_writer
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
