"""Reads only the needed fields of serialized messages.

Messages on a topic mostly repeat their layout: the lengths of their strings and lists. The first
message with a new layout is walked along the type's description, to find where the needed fields
lie. For later ones, one `struct` call confirms the layout and another one reads the fields.
"""

from collections import deque
from collections.abc import Callable, Iterable
from struct import Struct, calcsize, unpack_from
from struct import error as StructError

from .description import LITTLE_ENDIAN_CDR, FieldName, FieldType, Message

# These bound the time for one walk, and the memory for all layouts. A step is one field.
_MAX_STEPS = 20_000
_MAX_CACHED_STEPS = 100_000
_MAX_LAYOUTS_OF_A_SIZE = 32

# The needed fields of a message, by name. True stands for everything below a field.
_Selection = bool | dict[str, '_Selection']


class PartialMessage:
    """Has the needed fields of a message as attributes. Lists of numbers are tuples.

    No field of a ROS message starts with an underscore, so the two names below are free.
    """

    _numbers: tuple[Message, ...] = ()  # all that are needed, in the order of the message
    _cache: Message = None  # for a reader; all messages of this layout share it


class _Unsupported(Exception):
    """The message is left to the full decoder, which either reads it or says what is wrong."""


class CdrReader:
    def __init__(
        self,
        message_type: FieldType,
        fields: Iterable[FieldName],
        deserialize: Callable[[bytes], Message],
        names_numbers: bool = True,
    ) -> None:
        """`deserialize` is the full decoder. Without `names_numbers`, use `_numbers`."""
        self._names_numbers = names_numbers
        self._type, self._deserialize = message_type, deserialize
        self._selection = _selection(list(fields))
        self._layouts: dict[int, deque[_Layout]] = {}
        self._cached_steps = 0

    def read(self, serialized: bytes) -> Message:
        """Return a message that is valid until the next call."""
        for layout in self._layouts.get(len(serialized), ()):
            if layout.unpack_structure(serialized) == layout.structure:
                break
        else:
            try:
                layout = self._new_layout(serialized)
            except (_Unsupported, StructError, UnicodeDecodeError):
                return self._deserialize(serialized)
        layout.message._numbers = values = layout.unpack_values(serialized)
        if self._names_numbers:
            for attributes, name, place in layout.numbers:
                attributes[name] = values[place]
        return layout.message

    def _new_layout(self, serialized: bytes) -> '_Layout':
        layout = _Layout(self._type, self._selection, serialized)
        self._cached_steps += layout.steps
        if self._cached_steps > _MAX_CACHED_STEPS:
            self._layouts, self._cached_steps = {}, layout.steps
        known = self._layouts.setdefault(len(serialized), deque(maxlen=_MAX_LAYOUTS_OF_A_SIZE))
        known.appendleft(layout)
        return layout


class _SparseStruct:
    """Builds a struct format from fields at rising offsets. It skips the bytes between them."""

    def __init__(self) -> None:
        self.count = 0
        self._codes, self._end = ['<'], 0

    def add(self, offset: int, code: str, size: int, count: int = 1) -> None:
        self._codes.append(f'{offset - self._end}x{code}')
        self._end = offset + size
        self.count += count

    def unpacker(self) -> Callable[[bytes], tuple[Message, ...]]:
        return Struct(''.join(self._codes)).unpack_from


class _Layout:
    """Where the needed fields lie in all messages that have the same structure as one example.

    The structure is the encoding, all lengths, and the text of the needed strings.
    """

    def __init__(self, message_type: FieldType, selection: _Selection, example: bytes) -> None:
        if example[:4] != LITTLE_ENDIAN_CDR or not message_type.is_message:
            raise _Unsupported
        self.steps = 0
        self._example, self._offset = example, 4
        self._structure, self._values = _SparseStruct(), _SparseStruct()
        self._structure.add(0, '4s', 4)
        # For each needed field: its owner's attributes, its name, and its place among the values.
        self.numbers: list[tuple[dict[str, Message], str, int | slice]] = []
        self.message = self._walk_message(message_type, selection)
        if self._offset > len(example):  # spare bytes are fine: Fast DDS writes some
            raise _Unsupported
        self.unpack_structure = self._structure.unpacker()
        self.unpack_values = self._values.unpacker()
        self.structure = self.unpack_structure(example)
        del self._example, self._structure, self._values

    def _walk_message(self, message_type: FieldType, selection: _Selection) -> PartialMessage:
        message = PartialMessage()
        attributes = vars(message)
        if not message_type.fields:
            self._offset += 1  # an empty message is sent as one byte
        for name, part in message_type.fields.items():
            needed = selection if isinstance(selection, bool) else selection.get(name, False)
            item = part.element or part
            count = 1 if item is part else part.length or self._length()
            if item.is_message or item.code == 's':
                items = self._walk_items(item, needed, count)
                if needed:
                    attributes[name] = items[0] if item is part else items
            else:
                first = self._walk_numbers(item.code, bool(needed), count)
                if needed:
                    place = first if item is part else slice(first, first + count)
                    self.numbers.append((attributes, name, place))
        return message

    def _walk_items(self, item: FieldType, needed: _Selection, count: int) -> list[Message]:
        items: list[Message] = []
        for index in range(count):
            self._count_steps(1)
            start, lengths = self._offset, self._structure.count
            items.append(
                self._walk_message(item, needed) if item.is_message else self._text(needed)
            )
            # After the first, all items with no lengths in them have the same size.
            if index and not needed and self._structure.count == lengths:
                self._offset += (self._offset - start) * (count - index - 1)
                break
        return items

    def _walk_numbers(self, code: str, needed: bool, count: int) -> int:
        """Return the position of the first number among the values."""
        if not code:
            raise _Unsupported
        self._count_steps(count if needed else 1)
        size, first = calcsize(f'<{code}'), self._values.count
        if count:  # an empty list has no padding
            self._align(size)
            if needed:
                self._values.add(self._offset, f'{count}{code}', count * size, count)
            self._offset += count * size
        return first

    def _text(self, needed: _Selection) -> str:
        size = self._length()
        start, self._offset = self._offset, self._offset + size
        if not needed:
            return ''
        self._count_steps(size // 64)
        text, end, rest = self._example[start : self._offset].partition(b'\0')
        if rest or not end:
            raise _Unsupported
        self._structure.add(start, f'{size}s', size)
        return text.decode()

    def _length(self) -> int:
        self._align(4)
        length: int = unpack_from('<I', self._example, self._offset)[0]
        self._structure.add(self._offset, 'I', 4)
        self._offset += 4
        return length

    def _align(self, size: int) -> None:
        self._offset += -(self._offset - 4) % size

    def _count_steps(self, count: int) -> None:
        self.steps += count
        if self.steps > _MAX_STEPS or self._offset > len(self._example):
            raise _Unsupported


def _selection(fields: list[FieldName]) -> _Selection:
    if () in fields:
        return True
    names = {field[0] for field in fields}
    return {name: _selection([each[1:] for each in fields if each[0] == name]) for name in names}
