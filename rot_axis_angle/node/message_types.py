"""Installed message types: their classes, descriptions and full decoders."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from rclpy.serialization import deserialize_message
from rclpy.type_support import check_for_type_support

from ..core.errors import UserError, one_line, unreadable
from ..messages.cdr_lengths import check_lengths
from ..messages.description import FieldType, Message, list_type, primitive_type


def message_class(type_name: str) -> Any:
    module, _, name = type_name.replace('/', '.').rpartition('.')
    try:
        package = import_module(module)
        # The parts of an action or a service, such as X_FeedbackMessage, are defined beside X.
        whole = getattr(package, name.partition('_')[0], package)
        beside = import_module(getattr(whole, '__module__', module))
        found = getattr(package, name, None) or getattr(beside, name, None)
    except (ImportError, ValueError):
        found = None
    if not hasattr(found, 'SLOT_TYPES'):
        raise UserError(
            f'the message type {type_name} is not installed; check its spelling, or build and '
            f'source the package {type_name.partition("/")[0]}'
        )
    try:
        check_for_type_support(found)
    except Exception as error:  # each code generator has an error of its own for a missing library
        raise UserError(f'cannot load {type_name} ({one_line(error)}); rebuild it') from None
    return found


def deserializer(type_name: str) -> Callable[[bytes], Message]:
    message, message_type = message_class(type_name), installed_type(type_name)

    def deserialize(serialized: bytes) -> Message:
        check_lengths(message_type, serialized)
        try:
            return deserialize_message(serialized, message)
        except Exception as error:  # rclpy's errors for bad bytes and bad text share no base class
            raise unreadable(error) from None

    return deserialize


def installed_type(type_name: str) -> FieldType:
    message = message_class(type_name)
    fields = zip(message.get_fields_and_field_types(), message.SLOT_TYPES, strict=True)
    return FieldType(type_name, {name: _slot_type(slot) for name, slot in fields})


def _slot_type(slot: Any) -> FieldType:
    if hasattr(slot, 'value_type'):
        return list_type(_slot_type(slot.value_type), getattr(slot, 'size', None))
    if hasattr(slot, 'namespaces'):
        return installed_type('/'.join(slot.namespaced_name()))
    if hasattr(slot, 'typename'):
        return primitive_type(slot.typename)
    return primitive_type('wstring' if 'WString' in type(slot).__name__ else 'string')
