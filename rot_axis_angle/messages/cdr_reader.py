"""Deserializes only the needed fields of a message, which is much faster than all of it.

Where a field lies depends on the lengths of the strings and lists before it, and the messages on a
topic mostly repeat those. So the first message of its kind is walked field by field, to find its
layout. For later ones, one `struct` call confirms the layout and another one reads the numbers.
`description` says how CDR lays out a message.
"""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from struct import Struct, calcsize, unpack_from
from struct import error as StructError

from .description import (
    CDR_HEADER_SIZE,
    CDR_LENGTH_SIZE,
    LITTLE_ENDIAN_CDR,
    FieldName,
    FieldType,
    Message,
)

# A layout's cost is counted in steps. A step is one field, one element, or this much needed text.
_TEXT_BYTES_PER_STEP = 64
_MAX_STEPS = 20_000  # bounds the time for one walk
_MAX_CACHED_STEPS = 100_000  # bounds the memory for all layouts
_MAX_LAYOUTS_OF_A_SIZE = 32  # bounds the time to find a message's layout

# The needed fields of a message, by name. True stands for everything below a field, and False for
# nothing: {'header': True, 'pose': {'orientation': True}}.
_Selection = bool | dict[str, '_Selection']
_Unpacker = Callable[[bytes], tuple[Message, ...]]
# Where a field of numbers goes: the attributes of its message, its name, and its place among all
# needed numbers. A list has a slice as its place. It is a plain tuple, which unpacks fastest.
_NumberField = tuple[dict[str, Message], str, int | slice]


class PartialMessage:
    """A message that has only the needed fields as attributes. Lists of numbers are tuples.

    No field of a ROS message starts with an underscore, so the two names below are free.
    """

    _numbers: tuple[Message, ...] = ()  # all needed numbers, in the order of the message
    _cache: Message = None  # for the caller to keep what holds for all messages of this layout


class CdrReader:
    """Reads the needed `fields` from the serialized messages of one topic.

    What it cannot read, such as big-endian or damaged bytes, goes to `deserialize`, the full
    decoder. With `names_numbers=False` the numbers are only in the message's `_numbers`, which
    saves the time of setting an attribute for each.
    """

    def __init__(
        self,
        message_type: FieldType,
        fields: Iterable[FieldName],
        deserialize: Callable[[bytes], Message],
        names_numbers: bool = True,
    ) -> None:
        self._type = message_type
        self._selection = _selection(list(fields))
        self._deserialize = deserialize
        self._names_numbers = names_numbers
        self._layouts_by_size: dict[int, deque[_Layout]] = {}
        self._cached_steps = 0

    def read(self, serialized: bytes) -> Message:
        """Return the message. The object is reused, so it is valid only until the next call."""
        # Every message passes here, so a known layout is found and used with no call of a method.
        for layout in self._layouts_by_size.get(len(serialized), ()):
            if layout.unpack_structure(serialized) == layout.structure:
                break
        else:
            try:
                layout = _LayoutFinder(serialized).find(self._type, self._selection)
            except (_Unsupported, StructError, UnicodeDecodeError):
                return self._deserialize(serialized)
            self._remember(layout, len(serialized))

        numbers = layout.unpack_numbers(serialized)
        layout.message._numbers = numbers
        if self._names_numbers:
            for attributes, name, place in layout.number_fields:
                attributes[name] = numbers[place]
        return layout.message

    def _remember(self, layout: '_Layout', size: int) -> None:
        """Add a layout to the cache. A full cache starts afresh."""
        self._cached_steps += layout.steps
        if self._cached_steps > _MAX_CACHED_STEPS:
            self._layouts_by_size = {}
            self._cached_steps = layout.steps
        layouts = self._layouts_by_size.setdefault(size, deque(maxlen=_MAX_LAYOUTS_OF_A_SIZE))
        layouts.appendleft(layout)


@dataclass(slots=True)
class _Layout:
    """Where the needed numbers lie in all messages that have the same structure.

    A message's structure is its CDR header, all its lengths, and the text of its needed strings.
    """

    structure: tuple[Message, ...]
    unpack_structure: _Unpacker
    unpack_numbers: _Unpacker
    message: PartialMessage  # has its strings already, and gets the numbers of each message
    number_fields: list[_NumberField]
    steps: int


class _Unsupported(Exception):
    """The message is left to the full decoder, which either reads it or says what is wrong."""


class _LayoutFinder:
    """Walks through one serialized message, along the description of its type."""

    def __init__(self, serialized: bytes) -> None:
        self._serialized = serialized
        self._offset = CDR_HEADER_SIZE
        self._steps = 0
        self._structure = _SparseStruct()
        self._numbers = _SparseStruct()
        self._number_fields: list[_NumberField] = []

    def find(self, message_type: FieldType, selection: _Selection) -> _Layout:
        if self._serialized[:CDR_HEADER_SIZE] != LITTLE_ENDIAN_CDR or not message_type.is_message:
            raise _Unsupported
        self._structure.add(0, f'{CDR_HEADER_SIZE}s', CDR_HEADER_SIZE)
        message = self._walk_message(message_type, selection)
        if self._offset > len(self._serialized):  # spare bytes are fine: Fast DDS writes some
            raise _Unsupported
        unpack_structure = self._structure.unpacker()
        return _Layout(
            structure=unpack_structure(self._serialized),
            unpack_structure=unpack_structure,
            unpack_numbers=self._numbers.unpacker(),
            message=message,
            number_fields=self._number_fields,
            steps=self._steps,
        )

    def _walk_message(self, message_type: FieldType, selection: _Selection) -> PartialMessage:
        """Return a message with the needed strings and nested messages, but no numbers yet."""
        message = PartialMessage()
        attributes = vars(message)
        if not message_type.fields:
            self._offset += 1  # an empty message is sent as one byte
        for name, field_type in message_type.fields.items():
            needed = selection if isinstance(selection, bool) else selection.get(name, False)

            # A field that is no list is walked like a list of one item.
            if field_type.element is None:
                is_list = False
                item_type = field_type
                count = 1
            else:
                is_list = True
                item_type = field_type.element
                count = field_type.length if field_type.length else self._walk_length()

            if item_type.is_message or item_type.code == 's':
                items = self._walk_items(item_type, needed, count)
                if needed:
                    attributes[name] = items if is_list else items[0]
            else:
                first = self._numbers.count
                self._walk_numbers(item_type.code, needed, count)
                if needed:
                    place = slice(first, first + count) if is_list else first
                    self._number_fields.append((attributes, name, place))
        return message

    def _walk_items(self, item_type: FieldType, needed: _Selection, count: int) -> list[Message]:
        """Pass `count` messages or strings. The result has them all only if they are needed."""
        items: list[Message] = []
        for index in range(count):
            self._count_steps(1)
            start = self._offset
            lengths_before = self._structure.count
            if item_type.is_message:
                items.append(self._walk_message(item_type, needed))
            else:
                items.append(self._walk_string(needed))
            # Items with no lengths in them all have one size, so a Marker's 50,000 points can be
            # passed at once. Only the first item may differ, by its padding.
            if index > 0 and not needed and self._structure.count == lengths_before:
                item_size = self._offset - start
                self._offset += item_size * (count - index - 1)
                break
        return items

    def _walk_numbers(self, code: str, needed: _Selection, count: int) -> None:
        if not code:  # a rare primitive, whose size depends on the middleware
            raise _Unsupported
        self._count_steps(count if needed else 1)
        if count:  # an empty list has no padding
            size = calcsize(f'<{code}')
            self._align(size)
            if needed:
                self._numbers.add(self._offset, f'{count}{code}', count * size, count)
            self._offset += count * size

    def _walk_string(self, needed: _Selection) -> str:
        """Return the text if it is needed. It then joins the structure, and is decoded once."""
        size = self._walk_length()
        start = self._offset
        self._offset += size
        if not needed:
            return ''
        self._count_steps(size // _TEXT_BYTES_PER_STEP)
        text, terminator, rest = self._serialized[start : self._offset].partition(b'\0')
        if rest or not terminator:
            raise _Unsupported
        self._structure.add(start, f'{size}s', size)
        return text.decode()

    def _walk_length(self) -> int:
        """Return the length of a string or a list, and add it to the structure."""
        self._align(CDR_LENGTH_SIZE)
        length: int = unpack_from('<I', self._serialized, self._offset)[0]
        self._structure.add(self._offset, 'I', CDR_LENGTH_SIZE)
        self._offset += CDR_LENGTH_SIZE
        return length

    def _align(self, size: int) -> None:
        self._offset += -(self._offset - CDR_HEADER_SIZE) % size

    def _count_steps(self, count: int) -> None:
        """Give up on a walk that takes too long, or has passed the end of the message."""
        self._steps += count
        if self._steps > _MAX_STEPS or self._offset > len(self._serialized):
            raise _Unsupported


class _SparseStruct:
    """Builds a struct format from fields at rising offsets. It skips the bytes between them."""

    def __init__(self) -> None:
        self.count = 0  # of the values that it unpacks
        self._codes = ['<']
        self._end = 0

    def add(self, offset: int, code: str, size: int, count: int = 1) -> None:
        """Add a field of `size` bytes, which the struct code `code` unpacks to `count` values."""
        self._codes.append(f'{offset - self._end}x{code}')
        self._end = offset + size
        self.count += count

    def unpacker(self) -> _Unpacker:
        return Struct(''.join(self._codes)).unpack_from


def _selection(fields: list[FieldName]) -> _Selection:
    """Make a tree of the names: [('a', 'x'), ('b',)] gives {'a': {'x': True}, 'b': True}."""
    if () in fields:
        return True
    below: dict[str, list[FieldName]] = {}
    for field in fields:
        below.setdefault(field[0], []).append(field[1:])
    return {name: _selection(inner_fields) for name, inner_fields in below.items()}
