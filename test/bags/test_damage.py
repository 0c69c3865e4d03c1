"""A bad index or summary loses nothing. Other damage that can show is refused with its cause."""

import re
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import yaml

from rot_axis_angle.core.errors import UserError

from ..support.bags import Recording, read_csv
from ..support.layouts import LAYOUTS, mcap_records, read_bag, write_mcap, write_ros1
from ..support.optional import rosbag1
from ..support.rotations import Y, about, assert_close

ANGLES = [0.5, 1.0, 1.5]


def with_changed_bit(data, place, rng):
    return data[:place] + bytes([data[place] ^ 1 << rng.integers(8)]) + data[place + 1 :]


def test_changed_bit_in_the_summary_of_an_mcap_loses_nothing(tmp_path):
    stored, rng = write_mcap(tmp_path), np.random.default_rng(0)
    summary_start = next(end for opcode, _, end in mcap_records(stored.data) if opcode == 15)
    names = [stored.data.rindex(name) + 1 for name in (b'/imu', b'/pose', b'sensor_msgs/msg/Imu')]
    for place in (*names, *rng.integers(summary_start, len(stored.data) - 8, 60)):
        (tmp_path / 'bad').write_bytes(with_changed_bit(stored.data, place, rng))
        assert read_bag(tmp_path / 'bad') == (stored.messages, []), place


@pytest.mark.parametrize(
    'options', [{'use_chunking': False}, {'enable_crcs': False}, {'index_types': 'NONE'}], ids=str
)
def test_checksum_of_the_data_of_an_mcap_is_checked(tmp_path, options):
    stored = write_mcap(tmp_path, enable_data_crcs=True, **options)
    assert read_bag(tmp_path / 'a.mcap')[0] == stored.messages
    (tmp_path / 'bad').write_bytes(stored.data.replace(b'world', b'worle', 1))
    with pytest.raises(UserError, match=r'is damaged \(crc validation failed'):
        read_bag(tmp_path / 'bad')


def test_bad_index_is_no_loss_where_each_chunk_has_a_checksum(tmp_path):
    stored = write_mcap(tmp_path, enable_data_crcs=True)
    end = next(end for opcode, _, end in mcap_records(stored.data) if opcode == 7)
    (tmp_path / 'bad').write_bytes(stored.data[: end - 16] + bytes(16) + stored.data[end:])
    assert read_bag(tmp_path / 'bad')[0] == stored.messages


@pytest.mark.parametrize('compression', [None, 'LZ4'])
def test_zeros_in_the_index_of_a_ros1_bag_lose_nothing(tmp_path, compression):
    stored, rng = write_ros1(tmp_path, compression), np.random.default_rng(0)
    with rosbag1.Reader(tmp_path / 'a.bag') as reader:
        starts, chunks = list(reader.chunks), list(reader.chunks.values())
    # Zeros at the very end of a chunk may have begun in its last message, so they start later.
    ends = [each.datapos + each.datasize + 1 for each in chunks]
    indexes = list(zip(ends, [*starts[1:], len(stored.data) - 8], strict=True))
    for number in range(80):
        first, last = indexes[-1 if number % 2 else rng.integers(len(indexes))]
        start = rng.integers(first, last)
        end = min(start + rng.choice([1, 4, 12, 100, 5000]), last)
        (tmp_path / 'bad').write_bytes(stored.data[:start].ljust(end, b'\0') + stored.data[end:])
        try:
            found, _ = read_bag(tmp_path / 'bad')
        except UserError as error:  # a changed length can make the index seem to be cut
            assert 'cut short' in str(error)
            found, _ = read_bag(tmp_path / 'bad', recover=True)
        assert found == stored.messages, (start, end)


@pytest.mark.parametrize('compression', [None, 'BZ2', 'LZ4'])
def test_zeros_right_after_a_ros1_chunk_cost_at_most_its_last_message(tmp_path, compression):
    stored = write_ros1(tmp_path, compression)
    for end in sorted(set(stored.block_ends.values()))[:8]:
        (tmp_path / 'bad').write_bytes(stored.data[:end] + bytes(55) + stored.data[end + 55 :])
        found, warnings = read_bag(tmp_path / 'bad', recover=True)
        lost = set(stored.messages) - set(found)
        assert len(lost) == len(warnings) <= 1
        assert all(data.endswith(b'\0') for _, _, data in lost)


@pytest.mark.parametrize(('field', 'cause'), [(b'op=', 'neither a'), (b'conn=', 'the connection')])
def test_ros1_message_with_a_changed_header_is_not_lost_in_silence(tmp_path, field, cause):
    """With a bad index too, no count shows that the message is missing."""
    stored = write_ros1(tmp_path)
    data = bytearray(stored.data)
    message_start = data.index(stored.messages[100][2])
    data[data.rindex(field, 0, message_start) + len(field)] = 99
    data[data.rindex(b'chunk_pos=')] = 0
    (tmp_path / 'bad').write_bytes(data)
    with pytest.raises(UserError, match=rf'is damaged \(.*{cause}'):
        read_bag(tmp_path / 'bad')


def test_ros1_bag_is_read_in_the_order_of_rosbags(tmp_path):
    """Times repeat and run back, as simulated time and late messages make them."""
    recording, rng = Recording(ros1=True), np.random.default_rng(0)
    for number in range(300):
        time_ns = int(number // 10 + rng.integers(5))
        data = rng.bytes(20_000)
        recording.add(f'/{rng.integers(3)}//a', data, 'std_msgs/msg/String', time_ns)
    with rosbag1.Reader(recording.write(tmp_path / 'a.bag')) as reader:
        expected = [(each.topic, time_ns, data) for each, time_ns, data in reader.messages()]
    assert read_bag(tmp_path / 'a.bag')[0] == expected


@pytest.mark.parametrize('layout', LAYOUTS)
def test_refusal_of_any_damage_names_a_cause(tmp_path, layout):
    stored, rng = LAYOUTS[layout](tmp_path), np.random.default_rng(0)
    for number in range(12):
        size = rng.choice([1, 8, 600])
        start = rng.integers(16, len(stored.data) - size)
        filler = rng.bytes(size) if number % 3 else bytes(size)
        (tmp_path / 'bad').write_bytes(stored.data[:start] + filler + stored.data[start + size :])
        try:
            found, _ = read_bag(tmp_path / 'bad', recover=number % 2 == 0)
        except UserError as error:
            cause = re.search(r'\((.*)\); ', str(error))
            assert cause is None or len(cause[1].split()) > 2, error
        else:
            assert found or number % 2 == 0


@pytest.mark.exhaustive
@pytest.mark.parametrize('compression', ['none', 'file'])
def test_metadata_with_values_of_the_wrong_type(tmp_path, to_csv, compression):
    bag = Recording().poses('/pose', about(Y, ANGLES)).write(tmp_path / 'a', 'mcap', compression)
    good = yaml.safe_load((bag / 'metadata.yaml').read_text())['rosbag2_bagfile_information']
    wrong = ['text', '', -1, float('inf'), None, True, b'bytes', {'a': 1}, [[]], [''], ['..'], [3]]
    variants = list(wrong)
    for value in wrong:
        variants += [{**good, key: value} for key in ('relative_file_paths', 'files', 'version')]
        counts = [
            value,
            [{'topic_metadata': {'name': '/pose'}, 'message_count': value}],
            [{'topic_metadata': {'name': value}, 'message_count': 3}],
        ]
        variants += [{**good, 'topics_with_message_count': each} for each in counts]
    texts = [yaml.safe_dump({'rosbag2_bagfile_information': each}) for each in variants]
    for text in (*texts, 'date: 2026-13-45', '[' * 2000):
        (bag / 'metadata.yaml').write_text(text)
        assert len(read_bag(bag)[0]) == 3, text
    assert_close(to_csv(bag, '--topic=pose')[1][:, 3], ANGLES)


def edited_database(tmp_path, script, recording=None):
    recording = recording or Recording().poses('/pose', about(Y, ANGLES))
    bag = recording.write(tmp_path / 'a', 'sqlite3')
    with closing(sqlite3.connect(bag / 'a.db3')) as database:
        database.executescript(script)
    return bag


def test_names_that_are_stored_as_bytes(tmp_path, command):
    script = """
        UPDATE topics SET name = CAST(name AS BLOB), type = CAST(type AS BLOB),
            serialization_format = CAST(serialization_format AS BLOB);
        UPDATE message_definitions SET topic_type = CAST(topic_type AS BLOB),
            encoded_message_definition = CAST(encoded_message_definition AS BLOB);
    """
    bag = edited_database(tmp_path, script, Recording().custom('/r', about(Y, ANGLES)))
    assert command('inspect', bag)[0] == 0
    assert command('convert', bag, '--topic=r', '-o', tmp_path / 'out.csv')[0] == 0
    assert_close(read_csv(tmp_path / 'out.csv')[1][:, 3], ANGLES, 1e-6)


def test_table_of_topics_with_no_rowid(tmp_path, to_csv):
    script = """
        CREATE TABLE copy (id PRIMARY KEY, name, type, serialization_format) WITHOUT ROWID;
        INSERT INTO copy SELECT id, name, type, serialization_format FROM topics;
        DROP TABLE topics;
        ALTER TABLE copy RENAME TO topics;
    """
    assert_close(to_csv(edited_database(tmp_path, script), '--topic=pose')[1][:, 3], ANGLES)


@pytest.mark.parametrize('change', ["timestamp = 'late'", 'timestamp = 0.5', 'data = 7'])
def test_message_with_a_value_of_the_wrong_type(tmp_path, refusal, change):
    bag = edited_database(tmp_path, f'UPDATE messages SET {change} WHERE id = 2')
    assert 'timestamp is not an integer, or its data' in refusal(bag, '--topic=pose')


def test_feedback_whose_definition_is_stored_under_the_name_of_its_action(tmp_path, to_csv):
    """Lyrical's rosbag2 does that in sqlite3."""
    feedback = 'unique_identifier_msgs/UUID goal_id\ngeometry_msgs/Quaternion orientation'
    recording = Recording(definitions={'lab/msg/Same': feedback})
    orientation = {'y': np.sin(0.25), 'w': np.cos(0.25)}
    recording.add('/go', recording.new('lab/msg/Same', orientation=orientation))
    action = 'bool go\n---\n---\ngeometry_msgs/Quaternion orientation\n'
    script = f"""
        UPDATE topics SET type = 'lab/action/Go_FeedbackMessage';
        UPDATE message_definitions SET topic_type = 'lab/action/Go',
            encoded_message_definition = '{'=' * 80}\nACTION: lab/action/Go\n{action}';
    """
    bag = edited_database(tmp_path, script, recording)
    assert_close(to_csv(bag, '--topic=go', '--field=feedback.orientation')[1], [[*Y, 0.5]])
