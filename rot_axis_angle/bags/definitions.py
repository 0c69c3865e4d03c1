"""Message types as a bag defines them."""

import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from rosbags.interfaces import Nodetype
from rosbags.interfaces.typing import FieldDesc, Typesdict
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

_HEADING = re.compile(r'^={80}\n(MSG|IDL|ACTION): (\S+).*\n?', re.MULTILINE)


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
    try:
        return _complete_store(_stored_types(channel, name), name)
    except (TypesysError, RecursionError) as error:
        with suppress(UserError, TypesysError, RecursionError):
            return _complete_store({}, name)
        raise UserError(
            f'cannot read the definition of {name} ({one_line(error)[:80]}); source the workspace '
            'that has it, or choose another topic'
        ) from None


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


def _stored_types(channel: Channel, name: str) -> Typesdict:
    if channel.definition_encoding not in ('ros1msg', 'ros2msg', 'ros2idl'):
        return {}
    first, *parts = _HEADING.split(re.sub(r'\r\n?', '\n', channel.definition))
    kind = 'IDL' if channel.definition_encoding == 'ros2idl' else 'MSG'
    types = _parsed(kind, name, first) if first else {}
    for index in range(0, len(parts), 3):
        types.update(_parsed(*parts[index : index + 3]))
    return types


def _parsed(kind: str, name: str, text: str) -> Typesdict:
    if kind == 'IDL':
        # rosbags reads no preprocessor lines. The included types come in parts of their own.
        text = re.sub(r'^[ \t]*#.*', '', text, flags=re.MULTILINE)
        return get_types_from_idl(text) if text.strip() else {}
    if kind == 'ACTION':  # of its three sections, only the last is sent on a topic
        name = f'{name.removesuffix("_FeedbackMessage")}_Feedback'
        text = re.split(r'^\s*---.*', text, flags=re.MULTILINE)[-1]
    # A type that is named without its package is in the folder msg, also for an action.
    (definition,) = get_types_from_msg(text, name.replace('/action/', '/msg/')).values()
    return {ros2_type_name(name): definition}


def _complete_store(types: Typesdict, name: str) -> Typestore:
    _complete(types, name)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


def _complete(types: Typesdict, name: str) -> None:
    """Add what the bag does not define. Humble's sqlite3 bags define nothing."""
    if name not in types and '/action/' in name and name.endswith('_FeedbackMessage'):
        text = f'unique_identifier_msgs/UUID goal_id\n{name.removesuffix("Message")} feedback'
        types.update(_parsed('MSG', name, text))
    elif name not in types:
        types[name] = _standard_types().get(name) or _installed_types(name)[name]
    _, fields = types[name]
    for _, part in fields:
        if part[0] == Nodetype.ARRAY or part[0] == Nodetype.SEQUENCE:
            part = part[1][0]
        if part[0] == Nodetype.NAME:
            _complete(types, part[1])


@cache
def _standard_types() -> Typesdict:
    return dict(get_typestore(Stores.ROS2_HUMBLE).fielddefs)


def _installed_types(name: str) -> Typesdict:
    """An .idl file is always where its name says. A .msg or .action file may be in any folder."""
    is_action = '/action/' in name
    whole, kind = (name.removesuffix('_Feedback'), 'action') if is_action else (name, 'msg')
    package, short_name = name.partition('/')[0], whole.rpartition('/')[2]
    for prefix in filter(None, os.environ.get('AMENT_PREFIX_PATH', '').split(os.pathsep)):
        folder = Path(prefix, 'share', package)
        sources = folder.rglob(f'{short_name}.{kind}') if short_name.isidentifier() else ()
        for path in filter(Path.is_file, (*sources, Path(prefix, 'share', f'{whole}.idl'))):
            types = _parsed(path.suffix[1:].upper(), whole, path.read_text(encoding='utf-8'))
            if name in types:
                return types
    raise UserError(
        f'the bag does not define {name}; source the workspace that has the package {package}'
    )
