"""Message types as a bag defines them."""

import os
import re
from functools import cache
from pathlib import Path
from typing import Any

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
from ..messages.description import FieldType, list_type, primitive_type


def typestore_for(connection: Any) -> Typestore:
    """Return a store for this type alone, so that a bad definition affects no other topic."""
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


def stored_type(store: Typestore, type_name: str) -> FieldType:
    def part_type(kind: Nodetype, details: Any) -> FieldType:
        if kind == Nodetype.BASE:
            return primitive_type(details[0])
        if kind == Nodetype.NAME:
            return stored_type(store, details)
        return list_type(part_type(*details[0]), details[1] if kind == Nodetype.ARRAY else None)

    _, fields = store.fielddefs[type_name]
    return FieldType(type_name, {name: part_type(*part) for name, part in fields})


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
