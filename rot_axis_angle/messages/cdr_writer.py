"""Serializes messages in which only a few numbers change, without building message objects.

The message is serialized once, with holes for those numbers. Each later message then takes one
`struct` call. `description` says how CDR lays out a message.
"""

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
    For a Vector3 with {'x': VARIABLE, 'z': VARIABLE}, the variables (1, 2) give the vector 1, 0, 2.
    """
    template = _Template()
    template.add(message_type, contents)
    return template.writer()


class _Template:
    """A serialized message as runs of constant bytes, with a variable between each two runs."""

    def __init__(self) -> None:
        self._constants = [LITTLE_ENDIAN_CDR]
        self._variable_codes: list[str] = []
        self._size = 0  # in bytes, without the header

    def add(self, field_type: FieldType, value: Message) -> None:
        """Append a field. A value of None stands for zero or empty."""
        if field_type.element is not None:
            self._add_list(field_type.element, field_type.length, value)
        elif field_type.is_message:
            for name, part in field_type.fields.items():
                self.add(part, value.get(name) if value else None)
        elif field_type.code == 's':
            self._add_string(value if value else '')
        else:
            self._add_number(field_type.code, value if value else 0)

    def writer(self) -> MessageWriter:
        """Return the function that fills in the variables."""
        constants = tuple(self._constants)
        variable_count = len(self._variable_codes)
        # Runs and variables alternate in the message. `order` has their places in the tuple
        # `variables + constants`: with two variables, it is 2, 0, 3, 1, 4.
        layout = f'<{len(constants[0])}s'
        order = [variable_count]
        for index, code in enumerate(self._variable_codes):
            next_run = index + 1
            layout += f'{code}{len(constants[next_run])}s'
            order += [index, variable_count + next_run]
        pack_all = Struct(layout).pack
        interleave = itemgetter(*order)

        def write(variables: tuple[float, ...]) -> bytes:
            # This runs for every published message, so it has no loop in Python.
            return pack_all(*interleave(variables + constants))

        return write

    def _add_list(self, element: FieldType, fixed_length: int | None, items: Message) -> None:
        if not items:
            items = [None] * fixed_length if fixed_length else []
        if fixed_length is None:
            self._add_number('I', len(items))
        for item in items:
            self.add(element, item)

    def _add_string(self, text: str) -> None:
        data = text.encode(errors='replace') + b'\0'
        self._add_number('I', len(data))
        self._add_bytes(data)

    def _add_number(self, code: str, value: object) -> None:
        size = calcsize(f'<{code}')
        self._add_bytes(bytes(-self._size % size))  # CDR aligns each number to its own size
        if value is VARIABLE:
            self._variable_codes.append(code)
            self._constants.append(b'')
            self._size += size
        else:
            self._add_bytes(pack(f'<{code}', value))

    def _add_bytes(self, data: bytes) -> None:
        self._constants[-1] += data
        self._size += len(data)
