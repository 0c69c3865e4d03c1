"""Message types as a bag defines them."""

import os
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import MessageDefinitionFormat, Nodetype
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)
from rosbags.typesys.store import Typestore

from ..core.errors import UserError, one_line
from ..streams.shapes import BOOLEAN, FLOAT, INTEGER, STRING, Shape, list_shape, plain_shape


def typestore_for(connection: Any) -> Typestore:
    """Return a store of this one type and its parts, so that no other topic can spoil it."""
    name, definition = connection.msgtype, connection.msgdef
    types: dict[str, Any] = {}
    try:
        if definition.format == MessageDefinitionFormat.IDL:
            for part in re.split(r'^={80}\nIDL: .*\n', definition.data, flags=re.MULTILINE):
                types.update(get_types_from_idl(part) if part.strip() else {})
        elif definition.data:
            types.update(get_types_from_msg(definition.data, name))
        _complete(types, name)
        store = get_typestore(Stores.EMPTY)
        store.register(types)
    except TypesysError as error:
        raise UserError(
            f'cannot read the definition of {name} ({one_line(error)[:80]}); choose another topic'
        ) from None
    return store


def with_ros2_header(ros1_store: Typestore) -> Typestore:
    """Return the same types with ROS 2's header, which has no sequence number."""
    header = 'std_msgs/msg/Header'
    store = get_typestore(Stores.EMPTY)
    store.register({**ros1_store.fielddefs, header: _standard_types()[header]})
    return store


def stored_shape(store: Typestore, type_name: str) -> Shape:
    def part_shape(kind: Nodetype, details: Any) -> Shape:
        if kind == Nodetype.BASE:
            return plain_shape(details[0])
        if kind == Nodetype.NAME:
            return stored_shape(store, details)
        return list_shape(part_shape(*details[0]), details[1] if kind == Nodetype.ARRAY else None)

    _, fields = store.fielddefs[type_name]
    return Shape(type_name, {name: part_shape(*part) for name, part in fields})


class StoreFactory:
    """Makes blank messages of a store's types."""

    def __init__(self, store: Typestore) -> None:
        self._store = store

    def message(self, type_name: str) -> Any:
        return self._blank(stored_shape(self._store, type_name))

    def zeros(self, count: int) -> Any:
        return np.zeros(count)

    def _blank(self, shape: Shape) -> Any:
        if shape.element is not None:
            dtype = {FLOAT.name: np.float64, INTEGER.name: np.uint8}.get(shape.element.name)
            return np.zeros(0, dtype) if dtype else []
        plain = {FLOAT.name: 0.0, INTEGER.name: 0, BOOLEAN.name: False, STRING.name: ''}
        if shape.name in plain:
            return plain[shape.name]
        parts = {name: self._blank(part) for name, part in shape.fields.items()}
        return self._store.types[shape.name](**parts)


def _complete(types: dict[str, Any], name: str) -> None:
    """Add what the bag does not define. Humble's sqlite3 bags define nothing."""
    if name not in types:
        types[name] = _standard_types().get(name) or _installed_definition(name)
    for _, (kind, details) in types[name][1]:
        if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            kind, details = details[0]
        if kind == Nodetype.NAME:
            _complete(types, details)


@cache
def _standard_types() -> dict[str, Any]:
    return dict(get_typestore(Stores.ROS2_HUMBLE).fielddefs)


def _installed_definition(name: str) -> Any:
    for prefix in filter(None, os.environ.get('AMENT_PREFIX_PATH', '').split(os.pathsep)):
        path = Path(prefix, 'share', f'{name}.msg')
        if path.is_file():
            return get_types_from_msg(path.read_text(encoding='utf-8'), name)[name]
    raise UserError(
        f'the bag does not define {name}; source the workspace that has the package '
        f'{name.partition("/")[0]}'
    )
