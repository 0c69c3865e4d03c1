"""Works out streams and their input topics as the node would, but without ROS."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..core.errors import UserError
from .flat_parameters import given_urdf, read_settings
from .parameter_file import Sections, full_name, parameters_for, read_sections
from .parents import with_parents
from .remapping import NameResolver, RemapRule, first_rule, parse_rules
from .sections import missed_sections, node_named_by
from .table import INPUT_TOPIC, NODE_NAME, StreamSettings
from .urdf import Urdf


class UrdfSources(NamedTuple):
    """Where a command finds the URDF, besides the parameter `robot_description`."""

    file: Path | None  # it comes before the parameter
    read_from_bag: Callable[[str], Urdf]  # it comes after, and takes the likely topic

    def load(self, parameters: Mapping[str, object], names: NameResolver) -> Urdf:
        if self.file is not None:
            return Urdf.from_file(self.file)
        if parameters.get('robot_description'):
            return given_urdf(parameters)
        return self.read_from_bag(names.resolve('robot_description'))


class OfflineStream(NamedTuple):
    """A stream's settings, and the names that its topics would have in a running node."""

    settings: StreamSettings
    names: NameResolver

    @property
    def topics(self) -> tuple[str, ...]:
        """The resolved names of the settings' `input_topics`."""
        return tuple(map(self.names.resolve, self.settings.input_topics))

    @property
    def is_required(self) -> bool:
        """Whether the user named the input in the command, so that it has to be there."""
        topic = self.names.expand(self.settings.input_topics[0])
        is_remapped = topic in self.names.remaps
        return is_remapped or self.settings.origin == 'flags'


def streams_from_node(
    params_files: Sequence[Path],
    remaps: Sequence[str],
    warn: Callable[[str], None],
    urdf_sources: UrdfSources | None = None,
    overrides: Mapping[str, object] | None = None,
) -> list[OfflineStream]:
    """Return the streams of a node that is started with these parameter files and remap rules.

    A rule looks like `vision/rotation_matrix:=/cam` or `__ns:=/robot`. The checked `overrides`
    replace values in every stream.
    """
    rules = parse_rules(remaps)
    sections = read_sections(params_files, warn)
    node = _node_name(rules, sections)
    parameters = parameters_for(sections, node)
    remedy = 'name the node with -r __ns:=NAMESPACE -r __node:=NAME'
    if params_files and not parameters:
        files = ' and '.join(map(str, params_files))
        raise UserError(f'{files} has no section for {node}, only {", ".join(sections)}; {remedy}')
    if missed := missed_sections(sections, node):
        warn(f'ignoring the settings for {", ".join(missed)}, since the node is {node}; {remedy}')
    names = NameResolver(node, rules)
    load_urdf = partial(urdf_sources.load, parameters, names) if urdf_sources else None
    overrides = {**(overrides or {}), 'require_homing': False}  # nobody can home a recording
    _, streams = read_settings(parameters, 'file', warn, load_urdf, overrides)
    return [OfflineStream(stream, names) for stream in streams]


def _node_name(rules: Sequence[RemapRule], sections: Sections) -> str:
    """Return the node's full name: from the remap rules, or else from the parameter files."""
    name = first_rule(rules, NODE_NAME, '__node')
    namespace = first_rule(rules, name or NODE_NAME, '__ns')
    if not name and not namespace:
        return node_named_by(sections)
    return full_name(f'{namespace.strip("/")}/{name or NODE_NAME}')


def unused_remaps(streams: Sequence[OfflineStream]) -> list[str]:
    """Return a warning for each rule that matches no input."""
    inputs = [
        stream.names.expand(topic)
        for stream in with_parent_topics(streams)
        for topic in stream.settings.input_topics
    ]
    remapped = dict.fromkeys(topic for stream in streams for topic in stream.names.remaps)
    return [
        f'ignoring the remapping of {topic}; the inputs are {", ".join(inputs)}'
        for topic in remapped
        if topic not in inputs
    ]


def stream_name(topic: str, *details: str) -> str:
    """Make a valid name for a stream from its topic or frame: /cam/pose becomes cam_pose."""
    text = ' '.join((topic.removesuffix(f'/{INPUT_TOPIC}'), *details))
    name = '_'.join(re.findall('[A-Za-z0-9]+', text))
    return name if name.isidentifier() else f'topic_{name}'


def with_parent_topics(streams: Sequence[OfflineStream]) -> list[OfflineStream]:
    """Return the streams, and after them one for each parent or goal that is a topic."""
    resolvers = {stream.settings.name: stream.names for stream in streams}
    completed = with_parents([stream.settings for stream in streams])
    return [
        OfflineStream(settings, resolvers[settings.owner or settings.name])
        for settings in completed
    ]
