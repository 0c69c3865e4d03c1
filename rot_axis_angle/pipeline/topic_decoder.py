"""Decodes each message of a topic once, and passes it to all the streams that read it."""

from collections.abc import Callable

from ..core.errors import refusal_for
from ..inputs.interface import InputTopic, MessageReader
from ..messages.cdr_reader import CdrReader
from ..messages.description import FieldType, Message
from .stream import Stream


class TopicDecoder:
    """Feeds the streams of one topic from its serialized messages."""

    def __init__(
        self, message_type: FieldType, deserialize: Callable[[bytes], Message], is_cdr: bool = True
    ) -> None:
        """`deserialize` raises InvalidRotation for bytes that are not a message of the type."""
        self.streams: list[Stream] = []
        self.affected: list[Stream] = []  # those streams and their children
        self._message_type = message_type
        self._is_cdr = is_cdr
        self._deserialize = deserialize
        self._decode = deserialize  # for CDR, a faster reader takes its place
        self._readers: list[tuple[Stream, MessageReader]] = []
        self._stores: list[Callable[[Message, int | None], None]] = []

    def add(self, stream: Stream, topic: InputTopic) -> None:
        """Let a stream read the topic. Raise UserError if its settings do not fit the type."""
        reader = stream.input.reader(topic, self._message_type)
        # A goal in the same message as its body has to be known first.
        place = 0 if stream.settings.is_goal else len(self._readers)
        self._readers.insert(place, (stream, reader))
        self.streams.append(stream)
        for each in (stream, *stream.children):
            if each not in self.affected:
                self.affected.append(each)
        if reader.store is not None and reader.store not in self._stores:
            self._stores.append(reader.store)
        if self._is_cdr:
            self._decode = self._cdr_reader().read

    def _cdr_reader(self) -> CdrReader:
        """Return a reader that decodes only the fields that the streams need."""
        readers = [reader for _, reader in self._readers]
        fields = {name for reader in readers for name in reader.fields}
        names_numbers = any(reader.names_numbers for reader in readers)
        return CdrReader(self._message_type, fields, self._deserialize, names_numbers)

    def process(
        self, serialized: bytes, arrival_ns: int | None = None, is_simulated: bool = False
    ) -> None:
        """Give one message to each stream. The results are in the `outcomes` of `affected`.

        `is_simulated` says that the time of arrival comes from /clock. Any exception becomes a
        refusal, so that one message never ends the node, and one stream never stops another.
        """
        try:
            message = self._decode(serialized)
            for store in self._stores:
                store(message, arrival_ns)
        except Exception as error:
            for stream in self.streams:
                stream.refuse(refusal_for(error))
            return
        for stream, reader in self._readers:
            try:
                rotation = reader.read(message, stream.settings.tolerance, arrival_ns)
                if rotation is None:
                    stream.skip()
                else:
                    stream.add(rotation, arrival_ns, is_simulated)
            except Exception as error:
                stream.refuse(refusal_for(error))
