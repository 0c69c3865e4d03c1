"""Finds the definition of a recorded topic's message type, so that rosbags can decode it.

A type comes from the first of these that has it: the bag itself, the folders of --definitions, the
standard types that rosbags knows, and the workspace that is sourced. A rosbags `Typestore` holds
the parsed definitions.
"""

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
from .interface_files import FilesByInterface, installed_files, interface_of
from .storage import Channel, ros2_type_name

# A bag stores a type's definition and those of the types that it uses as one text. Before each of
# the latter stands a line of 80 equals signs, and then one such as 'MSG: std_msgs/Header'.
_HEADING = re.compile(r'^={80}\n(MSG|IDL|ACTION): (\S+).*\n?', re.MULTILINE)
_ACTION_SEPARATOR = re.compile(r'^\s*---.*', re.MULTILINE)  # between goal, result and feedback
_MAX_PARSER_ERROR_CHARACTERS = 80  # the parser's error may quote the whole definition


def typestore_for(channel: Channel, given: FilesByInterface) -> Typestore:
    """Return a store that can decode the channel's messages, or raise UserError.

    The store has this type alone, so that a bad definition affects no other topic.
    """
    name = ros2_type_name(channel.type_name)
    try:
        return _complete_store(_types_in_bag(channel, name), name, given)
    except (TypesysError, RecursionError) as error:  # the latter is from a type that holds itself
        with suppress(UserError, TypesysError, RecursionError):
            return _complete_store({}, name, given)  # as though the bag defined nothing
        raise UserError(
            f'cannot read the definition of {name} ({_cause_of(error)}); source the workspace '
            'that has it, or choose another topic'
        ) from None


def with_ros2_header(ros1_store: Typestore) -> Typestore:
    """Return the same types with ROS 2's header, which has no sequence number."""
    header = 'std_msgs/msg/Header'
    store = get_typestore(Stores.EMPTY)
    store.register({**ros1_store.fielddefs, header: _standard_types()[header]})
    return store


def stored_type(store: Typestore, type_name: str) -> FieldType:
    """Return our description of a message type that is in a store."""
    _constants, fields = store.fielddefs[type_name]
    return FieldType(type_name, {name: _field_type(store, field) for name, field in fields})


def _field_type(store: Typestore, field: FieldDesc) -> FieldType:
    # rosbags describes a field by a pair: its kind, and details whose form depends on the kind.
    # The pair is indexed, since mypy cannot follow that dependence through unpacking.
    if field[0] == Nodetype.BASE:
        primitive_name, _bound = field[1]
        return primitive_type(primitive_name)
    if field[0] == Nodetype.NAME:
        return stored_type(store, type_name=field[1])
    element, length = field[1]
    fixed_length = length if field[0] == Nodetype.ARRAY else None
    return list_type(_field_type(store, element), fixed_length)


def _types_in_bag(channel: Channel, name: str) -> Typesdict:
    """Parse the definitions that the bag stores for a channel of the type `name`."""
    if channel.definition_encoding not in ('ros1msg', 'ros2msg', 'ros2idl'):
        return {}
    text = re.sub(r'\r\n?', '\n', channel.definition)
    own_text, *pieces = _HEADING.split(text)
    types: Typesdict = {}
    if own_text:
        types = _parse(_kind_of(own_text, channel.definition_encoding, name), name, own_text)
    # `split` gives three pieces for each heading: its two groups, and the text after it.
    for index in range(0, len(pieces), 3):
        kind, used_name, used_text = pieces[index : index + 3]
        types.update(_parse(kind, used_name, used_text))
    return types


def _kind_of(text: str, encoding: str, name: str) -> str:
    """Return the kind of the file that defines the type `name`, if its text has no heading."""
    if encoding == 'ros2idl':
        return 'IDL'
    return 'ACTION' if '/action/' in name and _ACTION_SEPARATOR.search(text) else 'MSG'


def _parse(kind: str, name: str, text: str) -> Typesdict:
    """Parse the text of one file, whose `kind` is MSG, IDL or ACTION."""
    if kind == 'IDL':
        # rosbags reads no preprocessor lines. The included types come in parts of their own.
        text = re.sub(r'^[ \t]*#.*', '', text, flags=re.MULTILINE)
        return get_types_from_idl(text) if text.strip() else {}
    if kind == 'ACTION':  # of its goal, result and feedback, only the last is sent on a topic
        name = f'{name.removesuffix("_FeedbackMessage")}_Feedback'
        text = _ACTION_SEPARATOR.split(text)[-1]
    # A type that is named without its package is in the folder msg, also for an action.
    (definition,) = get_types_from_msg(text, name.replace('/action/', '/msg/')).values()
    return {ros2_type_name(name): definition}


def _complete_store(types: Typesdict, name: str, given: FilesByInterface) -> Typestore:
    """Return a store of these types, and of all others that the type `name` needs."""
    _add_missing_types(types, name, given)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


def _add_missing_types(types: Typesdict, name: str, given: FilesByInterface) -> None:
    """Add a type and those that it uses, where they lack. Humble's sqlite3 bags define nothing."""
    if name not in types:
        types.update(_define_without_bag(name, given))
    _constants, fields = types[name]
    for _, field in fields:
        if field[0] == Nodetype.ARRAY or field[0] == Nodetype.SEQUENCE:
            field, _length = field[1]
        if field[0] == Nodetype.NAME:
            _add_missing_types(types, field[1], given)


def _define_without_bag(name: str, given: FilesByInterface) -> Typesdict:
    if '/action/' in name and name.endswith('_FeedbackMessage'):
        # No file defines this type. ROS 2 generates it around the feedback of each action.
        feedback_type = name.removesuffix('Message')
        return _parse('MSG', name, f'unique_identifier_msgs/UUID goal_id\n{feedback_type} feedback')
    if given_type := _given_type(name, given):
        return given_type
    if name in _standard_types():
        return {name: _standard_types()[name]}
    for path in installed_files(name):
        if installed := _type_in_file(name, path):
            return installed
    package, _, _ = name.partition('/')
    raise UserError(
        f'the bag does not define {name}; source the workspace that has the package {package}, or '
        f'give --definitions a folder that holds {package}/msg'
    )


@cache
def _standard_types() -> Typesdict:
    return dict(get_typestore(Stores.ROS2_HUMBLE).fielddefs)


def _given_type(name: str, given: FilesByInterface) -> Typesdict:
    """Return the type from the user's folders, or nothing. Copies of its file have to agree."""
    found: Typesdict = {}
    paths = given.get(interface_of(name), [])
    for path in paths:
        try:
            copy = _type_in_file(name, path)
        except (TypesysError, UnicodeDecodeError) as error:
            raise UserError(f'cannot read {path} ({_cause_of(error)})') from None
        if found and copy != found:
            raise UserError(
                f'{paths[0]} and {path} define {name} differently; give --definitions a folder '
                'with only the one that was recorded'
            )
        found = copy
    return found


def _type_in_file(name: str, path: Path) -> Typesdict:
    """Return the type from a .msg, .action or .idl file, or nothing if the file lacks it."""
    kind = path.suffix.removeprefix('.').upper()
    types = _parse(kind, interface_of(name), path.read_text(encoding='utf-8'))
    return {name: types[name]} if name in types else {}


def _cause_of(parser_error: Exception) -> str:
    return one_line(parser_error)[:_MAX_PARSER_ERROR_CHARACTERS]
