"""Turns the arguments of the launch files into parameters and remap rules of the node.

An included launch file sees all its parent's arguments. So ours are dotted, and count only if they
start with `node`, `defaults` or the name of a stream: a parent may have its own rgb_camera.format.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from ..core.errors import UserError
from .defaults import Defaults
from .flat_parameters import given_urdf, named_streams, parameter_value, stream_values
from .kinds import NAMES
from .parameter_file import read_sections
from .table import DEFAULTS_NAME, NODE_SETTINGS, STREAM_SETTINGS, NodeSettings

NODE_PREFIX = 'node'
_KNOWN_NAMES = {
    NODE_PREFIX: {*NODE_SETTINGS, 'respawn'} - {'streams'},
    DEFAULTS_NAME: set(STREAM_SETTINGS),
}


def existing_params_file(argument: str) -> Path | None:
    """Return the path that the argument params_file gives, or None if it is empty.

    Raise UserError for a missing file, which launch_ros would only warn about.
    """
    if not argument:
        return None
    path = Path(argument).expanduser()
    if not path.is_file():
        raise UserError(f'params_file must name a file; {path} is not one')
    return path


class LaunchArguments:
    """The arguments that have a value, and the streams that they may name."""

    def __init__(self, given: Mapping[str, object], params_file: Path | None) -> None:
        """Raise UserError for a bad value. Launch keeps things of its own in `given` too."""
        self._given = {name: text for name, text in given.items() if text and isinstance(text, str)}
        self._node_values = self._checked_node_values()
        in_file = _sections_of(params_file)
        self.streams = {*NodeSettings().streams, *self._urdf_streams(in_file)}
        for parameters in (*in_file, self._node_values):
            self.streams.update(named_streams(parameters))

    def parameters(self) -> dict[str, object]:
        """Return `streams`, node.SETTING, defaults.SETTING and STREAM.SETTING as parameters."""
        parameters = dict(self._node_values)
        for setting, text in stream_values(DEFAULTS_NAME, self._given).items():
            parameters[f'{DEFAULTS_NAME}.{setting}'] = text  # the node fills it in and checks it
        for stream in self.streams:
            for setting, text in stream_values(stream, self._given).items():
                name = f'{stream}.{setting}'
                value = STREAM_SETTINGS[setting].kind.checked(text, name)
                parameters[name] = parameter_value(value)
        return parameters

    def remappings(
        self, stream_topics: Collection[str], node_topics: Collection[str]
    ) -> Iterator[tuple[str, str]]:
        """Yield the rules of STREAM.remap.TOPIC and node.remap.TOPIC, or raise UserError."""
        for name, new_topic in self._given.items():
            owner, _, topic = name.partition('.remap.')
            if owner == NODE_PREFIX and topic in node_topics:
                yield f'~/{topic}', new_topic
            elif owner in self.streams and topic in stream_topics:
                yield f'{owner}/{topic}', new_topic
            elif topic and owner in (NODE_PREFIX, *self.streams):
                known = ', '.join(node_topics if owner == NODE_PREFIX else stream_topics)
                raise UserError(f'{name} names no topic; the last part must be one of {known}')

    def ignored(self, stream_topics: Collection[str]) -> Iterator[str]:
        """Yield a warning for each argument that seems meant for the node, but does nothing."""
        for stream in sorted(self.streams - set(NodeSettings().streams)):
            for topic in stream_topics:
                if f'{stream}_{topic}' in self._given:
                    yield f'ignoring the argument {stream}_{topic}; write {stream}.remap.{topic}'
        for name in self._given:
            owner, _, topic = name.partition('.remap.')
            if topic in stream_topics and owner not in self.streams:
                yield f'ignoring the argument {name}, since there is no stream {owner}'
            prefix, _, setting = name.partition('.')
            is_ours = prefix in _KNOWN_NAMES and prefix not in self.streams
            if is_ours and setting and not topic and setting not in _KNOWN_NAMES[prefix]:
                yield f'ignoring the unknown argument {name}'

    def _checked_node_values(self) -> dict[str, object]:
        values = {}
        for setting, row in NODE_SETTINGS.items():
            name = f'{NODE_PREFIX}.{setting}'
            if setting != 'streams' and name in self._given:
                values[setting] = row.kind.checked(self._given[name], name)
        # Python and YAML put quotes around the names in a list.
        if streams := re.sub('[\'"]', '', self._given.get('streams', '')):
            values['streams'] = parameter_value(NAMES.checked(streams, 'streams'))
        return values

    def _urdf_streams(self, in_file: list[dict[str, object]]) -> list[str]:
        parameters = {name: value for section in in_file for name, value in section.items()}
        parameters.update(self._node_values)
        from_urdf = f'{DEFAULTS_NAME}.from_urdf'
        values = {'from_urdf': self._given.get(from_urdf, parameters.get(from_urdf, False))}
        with suppress(UserError):  # the node reports a bad value or URDF
            defaults = Defaults(values, partial(given_urdf, parameters))
            if defaults.from_urdf:
                return list(defaults.urdf_streams())
        return []


def _sections_of(params_file: Path | None) -> list[dict[str, object]]:
    if params_file is None:
        return []
    try:
        return list(read_sections([params_file]).values())
    except UserError:  # the node reports a bad file
        return []
