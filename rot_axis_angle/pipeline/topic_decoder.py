"""Decodes each message of a topic once, and passes it to all the streams that read it."""

from collections.abc import Callable

from ..core.errors import InvalidRotation
from ..inputs.interface import InputTopic, MessageReader
from ..messages.cdr_reader import CdrReader
from ..messages.description import FieldType, Message
from .stream import Stream


class TopicDecoder:
    def __init__(
        self, message_type: FieldType, deserialize: Callable[[bytes], Message], is_cdr: bool = True
    ) -> None:
        """`deserialize` raises InvalidRotation for bytes that are not a message of the type."""
        self.streams: list[Stream] = []
        self.affected: list[Stream] = []  # those and their children
        self._message_type, self._is_cdr = message_type, is_cdr
        self._deserialize = self._decode = deserialize
        self._readers: list[tuple[Stream, MessageReader]] = []
        self._stores: list[Callable[[Message, int | None], None]] = []

    def add(self, stream: Stream, topic: InputTopic) -> None:
        """Raise UserError if the stream's settings do not fit the type."""
        reader = stream.input.reader(topic, self._message_type)
        self._readers.append((stream, reader))
        self.streams.append(stream)
        self.affected = list(dict.fromkeys([*self.affected, stream, *stream.children]))
        if reader.store is not None and reader.store not in self._stores:
            self._stores.append(reader.store)
        if self._is_cdr:
            fields = {name for _, each in self._readers for name in each.fields}
            names_numbers = any(each.names_numbers for _, each in self._readers)
            self._decode = CdrReader(
                self._message_type, fields, self._deserialize, names_numbers
            ).read

    def process(
        self, serialized: bytes, arrival_ns: int | None = None, is_simulated: bool = False
    ) -> None:
        """Add to the `outcomes` of `affected`. `is_simulated` describes the time of arrival."""
        try:
            message = self._decode(serialized)
        except InvalidRotation as refusal:
            for stream in self.streams:
                stream.refuse(refusal)
            return
        for store in self._stores:
            store(message, arrival_ns)
        for stream, reader in self._readers:
            try:
                rotation = reader.read(message, stream.settings.tolerance, arrival_ns)
            except InvalidRotation as refusal:
                stream.refuse(refusal)
                continue
            if rotation is None:
                stream.skipped += 1
            else:
                stream.add(rotation, arrival_ns, is_simulated)
