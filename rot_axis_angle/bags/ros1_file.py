"""Reads a ROS 1 bag of format 2.0: through rosbags if it has its index, and otherwise by itself.

After a line with the version, the file is a list of records. Each is a header and then data, both
with their length before them. The header holds fields of the form name=value, of which `op` gives
the kind of record. A chunk's data is again a list of records, which may be compressed. The recorder
writes the index last, so a bag that was cut short has none.
"""

import bz2
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from struct import unpack
from typing import BinaryIO

import lz4.frame

from .storage import Channel, CutShort, StoredMessage, Unsupported

MAGIC = b'#ROSBAG'
_VERSION_LINE = b'#ROSBAG V2.0\n'
_LENGTH_SIZE = 4
_DECOMPRESSORS = {b'bz2': bz2.BZ2Decompressor, b'lz4': lz4.frame.LZ4FrameDecompressor}

# The values of the field `op`.
_MESSAGE = b'\2'
_CHUNK = b'\5'
_CONNECTION = b'\7'

_Fields = dict[bytes, bytes]
_Record = tuple[_Fields, bytes]  # the fields of the header, and the data


class Ros1File:
    """A whole bag. Opening one that lacks its index raises CutShort."""

    def __init__(self, path: Path) -> None:
        from rosbags.rosbag1 import Reader, ReaderError

        _check_supported(path)
        self._path = path
        try:
            with Reader(path) as reader:
                self.channels = {
                    each.id: _channel(each.topic, each.msgtype, each.msgdef.data, each.msgcount)
                    for each in reader.connections
                }
        except ReaderError as error:
            raise CutShort('its index is missing or incomplete') from error

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        from rosbags.rosbag1 import Reader

        with Reader(self._path) as reader:
            wanted = [each for each in reader.connections if each.id in channel_ids]
            for connection, time_ns, data in reader.messages(wanted):
                yield connection.id, time_ns, data


class UnindexedRos1File:
    """A bag without its index, which rosbags cannot read. Messages come in the file's order."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.channels: dict[int, Channel] = {}
        for channel_id, fields, data in self._connections_and_messages():
            if fields[b'op'] == _CONNECTION:
                self.channels.setdefault(channel_id, _channel_of_connection(fields, data))
            elif channel_id in self.channels:
                self.channels[channel_id].count += 1

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        for channel_id, fields, data in self._connections_and_messages():
            if fields[b'op'] == _MESSAGE and channel_id in channel_ids:
                seconds, nanoseconds = unpack('<II', fields[b'time'])
                yield channel_id, seconds * 1_000_000_000 + nanoseconds, data

    def _connections_and_messages(self) -> Iterator[tuple[int, _Fields, bytes]]:
        """Yield the channel's id, the fields and the data of each such record."""
        with self._path.open('rb') as file:
            file.seek(len(_VERSION_LINE))
            for fields, data in _records_with_chunks_opened(file):
                if fields[b'op'] in (_MESSAGE, _CONNECTION):
                    yield int.from_bytes(fields[b'conn'], 'little'), fields, data


def _check_supported(path: Path) -> None:
    with path.open('rb') as file:
        if file.read(len(_VERSION_LINE)) != _VERSION_LINE:
            raise Unsupported('its format is older than 2.0; convert it with rosbag fix')
        bag_header, _ = next(_records(file), ({}, b''))
    if bag_header.get(b'encryptor'):
        raise Unsupported('it is encrypted; decrypt it with rosbag decrypt')


def _channel(topic: str, type_name: str, definition: str, count: int) -> Channel:
    return Channel(
        topic,
        type_name,
        encoding='ros1',
        definition_encoding='ros1msg',
        definition=definition,
        count=count,
    )


def _channel_of_connection(fields: _Fields, data: bytes) -> Channel:
    details = _parse_fields(data)  # a connection's data has the form of a header
    return _channel(
        topic=fields[b'topic'].decode(errors='replace'),
        type_name=details[b'type'].decode(errors='replace'),
        definition=details[b'message_definition'].decode(errors='replace'),
        count=0,
    )


def _records_with_chunks_opened(file: BinaryIO) -> Iterator[_Record]:
    """Yield the file's records, with those inside a chunk in place of the chunk."""
    for fields, data in _records(file):
        if fields[b'op'] != _CHUNK:
            yield fields, data
            continue
        if not data:  # the recorder fills in a chunk's length only when it closes the chunk
            data = file.read()
        if decompressor := _DECOMPRESSORS.get(fields[b'compression']):
            data = decompressor().decompress(data)
        yield from _records(BytesIO(data))


def _records(file: BinaryIO) -> Iterator[_Record]:
    """Yield the whole records, and the start of a chunk that was cut short."""
    while True:
        header, _ = _read_with_length(file)
        data, is_whole = _read_with_length(file)
        fields = _parse_fields(header)
        if b'op' not in fields:
            return
        if not is_whole:
            is_start_of_chunk = fields[b'op'] == _CHUNK and len(data) > 0
            if not is_start_of_chunk:
                return
        yield fields, data


def _parse_fields(header: bytes) -> _Fields:
    stream = BytesIO(header)
    fields: _Fields = {}
    while True:
        field, _ = _read_with_length(stream)
        if not field:
            return fields
        name, _equals, value = field.partition(b'=')
        fields[name] = value


def _read_with_length(file: BinaryIO) -> tuple[bytes, bool]:
    """Read a length, and return that many bytes and whether they were all there."""
    prefix = file.read(_LENGTH_SIZE)
    size = int.from_bytes(prefix, 'little')
    data = file.read(size)
    return data, len(prefix) == _LENGTH_SIZE and len(data) == size
