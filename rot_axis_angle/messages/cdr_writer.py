"""Serializes messages in which only a few numbers change, without building message objects."""

from collections.abc import Callable, Mapping
from operator import itemgetter
from struct import Struct, calcsize, pack

from .description import LITTLE_ENDIAN_CDR, FieldType, Message

# Stands in a message's contents for a number that is given anew for each message.
VARIABLE = object()

MessageWriter = Callable[[tuple[float, ...]], bytes]


def message_writer(message_type: FieldType, contents: Mapping[str, object]) -> MessageWriter:
    """Return a function from the variables, in the order of the fields, to the serialized message.

    `contents` holds nested mappings and lists. A field that it leaves out is zero or empty.
    """
    template = _Template()
    template.add(message_type, contents)
    constants, codes = tuple(template.constants), template.codes
    # Constant bytes and variables alternate, beginning and ending with constant bytes.
    layout = ''.join(
        f'{len(each)}s{code}' for each, code in zip(constants, [*codes, ''], strict=True)
    )
    order = [place for index in range(len(codes)) for place in (len(codes) + index, index)]
    pack_all, interleave = Struct(f'<{layout}').pack, itemgetter(*order, -1)
    return lambda variables: pack_all(*interleave(variables + constants))


class _Template:
    def __init__(self) -> None:
        self.constants = [LITTLE_ENDIAN_CDR]
        self.codes: list[str] = []
        self._size = 0

    def add(self, field_type: FieldType, value: Message) -> None:
        if field_type.element is not None:
            items = value or [None] * (field_type.length or 0)
            if field_type.length is None:
                self._add_number('I', len(items))
            for item in items:
                self.add(field_type.element, item)
        elif field_type.is_message:
            for name, part in field_type.fields.items():
                self.add(part, (value or {}).get(name))
        elif field_type.code == 's':
            text = (value or '').encode(errors='replace') + b'\0'
            self._add_number('I', len(text))
            self._add_bytes(text)
        else:
            self._add_number(field_type.code, value or 0)

    def _add_number(self, code: str, value: object) -> None:
        size = calcsize(f'<{code}')
        self._add_bytes(bytes(-self._size % size))  # CDR aligns each number to its own size
        if value is VARIABLE:
            self.codes.append(code)
            self.constants.append(b'')
            self._size += size
        else:
            self._add_bytes(pack(f'<{code}', value))

    def _add_bytes(self, data: bytes) -> None:
        self.constants[-1] += data
        self._size += len(data)
