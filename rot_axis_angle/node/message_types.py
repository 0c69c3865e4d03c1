"""The message types that are installed: their classes, their descriptions and their decoders.

A type is given by its full name, such as sensor_msgs/msg/Imu.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from rclpy.serialization import deserialize_message
from rclpy.type_support import check_for_type_support

from ..core.errors import UserError, one_line, unreadable
from ..messages.cdr_lengths import check_lengths
from ..messages.description import FieldType, Message, list_type, primitive_type


def message_class(type_name: str) -> Any:
    """Return the type's generated Python class, or raise UserError if it cannot be used."""
    found = _import_class(type_name)
    is_message = hasattr(found, 'SLOT_TYPES')
    if not is_message:
        package = type_name.partition('/')[0]
        raise UserError(
            f'the message type {type_name} is not installed; check its spelling, or build and '
            f'source the package {package}'
        )
    try:
        check_for_type_support(found)
    except Exception as error:  # each code generator has an error of its own for a missing library
        raise UserError(f'cannot load {type_name} ({one_line(error)}); rebuild it') from None
    return found


def _import_class(type_name: str) -> Any:
    """Return None if there is nothing of that name."""
    module_name, _, class_name = type_name.replace('/', '.').rpartition('.')
    try:
        module = import_module(module_name)
        # The parts of an action or a service, such as Go_FeedbackMessage, are defined beside Go.
        interface = getattr(module, class_name.partition('_')[0], module)
        defining_module = import_module(getattr(interface, '__module__', module_name))
        return getattr(module, class_name, None) or getattr(defining_module, class_name, None)
    except (ImportError, ValueError):
        return None


def deserializer(type_name: str) -> Callable[[bytes], Message]:
    """Return a function that decodes a whole message with rclpy, or raises InvalidRotation."""
    generated_class = message_class(type_name)
    message_type = installed_type(type_name)

    def deserialize(serialized: bytes) -> Message:
        # On Humble, a corrupt length can take a gigabyte, or crash the middleware.
        check_lengths(message_type, serialized)
        try:
            return deserialize_message(serialized, generated_class)
        except Exception as error:  # rclpy's errors for bad bytes and bad text share no base class
            raise unreadable(error) from None

    return deserialize


def installed_type(type_name: str) -> FieldType:
    """Describe a type's fields, from its generated class."""
    generated_class = message_class(type_name)
    names = generated_class.get_fields_and_field_types()
    fields = zip(names, generated_class.SLOT_TYPES, strict=True)
    return FieldType(type_name, {name: _field_type(slot) for name, slot in fields})


def _field_type(slot: Any) -> FieldType:
    """Describe one of a class's SLOT_TYPES, which are objects of `rosidl_parser.definition`."""
    if hasattr(slot, 'value_type'):  # an array, which has a size, or a sequence
        return list_type(_field_type(slot.value_type), getattr(slot, 'size', None))
    if hasattr(slot, 'namespaces'):  # a nested message
        return installed_type('/'.join(slot.namespaced_name()))
    if hasattr(slot, 'typename'):  # a basic type, such as double
        return primitive_type(slot.typename)
    return primitive_type('wstring' if 'WString' in type(slot).__name__ else 'string')
