"""Message types as a bag defines them."""

import os
import re
from functools import cache
from pathlib import Path

from rosbags.interfaces import Nodetype
from rosbags.interfaces.typing import Constdefs, Fielddefs, FieldDesc, Typesdict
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
from .storage import Channel


def ros2_type_name(name: str) -> str:
    """ROS 1 writes geometry_msgs/Pose where ROS 2 writes geometry_msgs/msg/Pose."""
    return name.replace('/', '/msg/') if name.count('/') == 1 else name


def typestore_for(channel: Channel) -> Typestore:
    """Return a store for this type alone, so that a bad definition affects no other topic."""
    if channel.encoding not in ('cdr', 'ros1', '') or '/' not in channel.type_name:
        raise UserError(
            f'its messages are encoded as {channel.encoding or "unknown"!r}, and only ROS 1 and '
            'ROS 2 messages are read; choose another topic'
        )
    name = ros2_type_name(channel.type_name)
    types: Typesdict = {}
    try:
        definition = re.sub(r'\r\n?', '\n', channel.definition)
        if channel.definition_encoding == 'ros2idl':
            for part in re.split(r'^={80}\nIDL: .*\n', definition, flags=re.MULTILINE):
                types.update(_types_from_idl(part))
        elif channel.definition_encoding in ('ros1msg', 'ros2msg') and definition:
            types.update(get_types_from_msg(definition, name))
        _complete(types, name)
        store = get_typestore(Stores.EMPTY)
        store.register(types)
    except (TypesysError, RecursionError) as error:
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
    def part_type(part: FieldDesc) -> FieldType:
        if part[0] == Nodetype.BASE:
            return primitive_type(part[1][0])
        if part[0] == Nodetype.NAME:
            return stored_type(store, part[1])
        element, length = part[1]
        return list_type(part_type(element), length if part[0] == Nodetype.ARRAY else None)

    _, fields = store.fielddefs[type_name]
    return FieldType(type_name, {name: part_type(part) for name, part in fields})


def _types_from_idl(text: str) -> Typesdict:
    """rosbags reads no preprocessor lines. The included types come in parts of their own."""
    text = re.sub(r'^[ \t]*#.*', '', text, flags=re.MULTILINE)
    return get_types_from_idl(text) if text.strip() else {}


def _complete(types: Typesdict, name: str) -> None:
    """Add what the bag does not define. Humble's sqlite3 bags define nothing."""
    if name not in types:
        types[name] = _standard_types().get(name) or _installed_definition(name)
    _, fields = types[name]
    for _, part in fields:
        if part[0] == Nodetype.ARRAY or part[0] == Nodetype.SEQUENCE:
            part = part[1][0]
        if part[0] == Nodetype.NAME:
            _complete(types, part[1])


@cache
def _standard_types() -> Typesdict:
    return dict(get_typestore(Stores.ROS2_HUMBLE).fielddefs)


def _installed_definition(name: str) -> tuple[Constdefs, Fielddefs]:
    """An .idl file is always in the folder msg. A .msg file may be in any."""
    package, short_name = name.partition('/')[0], name.rpartition('/')[2]
    for prefix in filter(None, os.environ.get('AMENT_PREFIX_PATH', '').split(os.pathsep)):
        folder = Path(prefix, 'share', package)
        idl = Path(prefix, 'share', f'{name}.idl')
        for path in folder.rglob(f'{short_name}.msg') if short_name.isidentifier() else ():
            return get_types_from_msg(path.read_text(encoding='utf-8'), name)[name]
        if idl.is_file() and name in (types := _types_from_idl(idl.read_text(encoding='utf-8'))):
            return types[name]
    raise UserError(
        f'the bag does not define {name}; source the workspace that has the package {package}'
    )
