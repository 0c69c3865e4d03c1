"""Installed message types, by name."""

from array import array
from importlib import import_module
from typing import Any

from ..core.errors import UserError
from ..streams.shapes import STRING, Shape, list_shape, plain_shape


def message_class(type_name: str) -> Any:
    module, _, name = type_name.replace('/', '.').rpartition('.')
    try:
        found = getattr(import_module(module), name, None)
    except (ImportError, ValueError):
        found = None
    if not hasattr(found, 'SLOT_TYPES'):
        raise UserError(
            f'the message type {type_name} is not installed; check its spelling, or build and '
            f'source the package {type_name.partition("/")[0]}'
        )
    return found


def installed_shape(type_name: str) -> Shape:
    message = message_class(type_name)
    fields = zip(message.get_fields_and_field_types(), message.SLOT_TYPES, strict=True)
    return Shape(type_name, {name: _slot_shape(slot) for name, slot in fields})


def _slot_shape(slot: Any) -> Shape:
    if hasattr(slot, 'value_type'):
        return list_shape(_slot_shape(slot.value_type), getattr(slot, 'size', None))
    if hasattr(slot, 'namespaces'):
        return installed_shape('/'.join(slot.namespaced_name()))
    return plain_shape(slot.typename) if hasattr(slot, 'typename') else STRING


class RosFactory:
    def message(self, type_name: str) -> Any:
        return message_class(type_name)()

    def zeros(self, count: int) -> Any:
        return array('d', [0.0] * count)
