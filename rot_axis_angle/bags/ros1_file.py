"""Reads a ROS 1 bag."""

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
_MESSAGE, _CHUNK, _CONNECTION = b'\2', b'\5', b'\7'
_DECOMPRESSORS = {b'bz2': bz2.BZ2Decompressor, b'lz4': lz4.frame.LZ4FrameDecompressor}

_Fields = dict[bytes, bytes]


class Ros1File:
    def __init__(self, path: Path) -> None:
        from rosbags.rosbag1 import Reader, ReaderError

        with path.open('rb') as file:
            if file.read(len(_VERSION_LINE)) != _VERSION_LINE:
                raise Unsupported('its format is older than 2.0; convert it with rosbag fix')
            header = next((fields for fields, _ in _records(file)), {})
        if header.get(b'encryptor'):
            raise Unsupported('it is encrypted; decrypt it with rosbag decrypt')
        self._path = path
        try:
            with Reader(path) as reader:
                self.channels = {
                    each.id: Channel(
                        each.topic, each.msgtype, 'ros1', 'ros1msg', each.msgdef.data, each.msgcount
                    )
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
    """Reads the records in the order of the file, which rosbags cannot do without the index."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.channels: dict[int, Channel] = {}
        for channel_id, fields, data in self._contents():
            if fields[b'op'] == _CONNECTION:
                details = _fields(data)
                topic, type_name, definition = (
                    each.decode(errors='replace')
                    for each in (fields[b'topic'], details[b'type'], details[b'message_definition'])
                )
                channel = Channel(topic, type_name, 'ros1', 'ros1msg', definition)
                self.channels.setdefault(channel_id, channel)
            elif channel_id in self.channels:
                self.channels[channel_id].count += 1

    def messages(self, channel_ids: Collection[int]) -> Iterator[StoredMessage]:
        for channel_id, fields, data in self._contents():
            if fields[b'op'] == _MESSAGE and channel_id in channel_ids:
                seconds, nanoseconds = unpack('<II', fields[b'time'])
                yield channel_id, seconds * 1_000_000_000 + nanoseconds, data

    def _contents(self) -> Iterator[tuple[int, _Fields, bytes]]:
        with self._path.open('rb') as file:
            file.seek(len(_VERSION_LINE))
            for record in _records(file):
                for fields, data in _unpacked(*record, file):
                    if fields[b'op'] in (_MESSAGE, _CONNECTION):
                        yield int.from_bytes(fields[b'conn'], 'little'), fields, data


def _unpacked(fields: _Fields, data: bytes, file: BinaryIO) -> Iterator[tuple[_Fields, bytes]]:
    if fields[b'op'] != _CHUNK:
        yield fields, data
        return
    data = data or file.read()  # the recorder fills in a chunk's length when it closes the chunk
    if decompressor := _DECOMPRESSORS.get(fields[b'compression']):
        data = decompressor().decompress(data)
    yield from _records(BytesIO(data))


def _records(file: BinaryIO) -> Iterator[tuple[_Fields, bytes]]:
    """Yield the whole records, and the start of a chunk that was cut short."""
    while True:
        header, _ = _sized(file)
        data, is_whole = _sized(file)
        fields = _fields(header)
        if b'op' not in fields or not (is_whole or (fields[b'op'] == _CHUNK and data)):
            return
        yield fields, data


def _fields(header: bytes) -> _Fields:
    stream, fields = BytesIO(header), {}
    while field := _sized(stream)[0]:
        name, _, fields[name] = field.partition(b'=')
    return fields


def _sized(file: BinaryIO) -> tuple[bytes, bool]:
    """Read a length and that many bytes. Also return whether they were all there."""
    prefix = file.read(4)
    size = int.from_bytes(prefix, 'little')
    data = file.read(size)
    return data, len(prefix) == 4 and len(data) == size
