"""Works out streams and their input topics as the node would, but without ROS."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..core.errors import UserError
from .flat_parameters import misspellings, read_settings
from .parameter_file import full_name, parameters_for, read_sections
from .parents import with_parents
from .remapping import NameResolver, first_rule, parse_rules
from .sections import missed_sections, node_named_by
from .table import INPUT_TOPIC, NODE_NAME, StreamSettings


class OfflineStream(NamedTuple):
    settings: StreamSettings
    names: NameResolver

    @property
    def topics(self) -> tuple[str, ...]:
        """The resolved names of the settings' `input_topics`."""
        return tuple(map(self.names.resolve, self.settings.input_topics))

    @property
    def is_required(self) -> bool:
        """Whether the user named the input in the command, so that it has to be there."""
        remapped = self.names.expand(self.settings.input_topics[0]) in self.names.remaps
        return remapped or self.settings.origin == 'flags'


def streams_from_node(
    params_files: Sequence[Path], remaps: Sequence[str], warn: Callable[[str], None]
) -> list[OfflineStream]:
    """Read parameter files, and rules such as `vision/rotation_matrix:=/cam` or `__ns:=/robot`."""
    rules, sections = parse_rules(remaps), read_sections(params_files, warn)
    name = first_rule(rules, NODE_NAME, '__node')
    namespace = first_rule(rules, name or NODE_NAME, '__ns')
    if name or namespace:
        node = full_name(f'{(namespace or "").strip("/")}/{name or NODE_NAME}')
    else:
        node = node_named_by(sections)
    parameters = parameters_for(sections, node)
    remedy = 'name the node with -r __ns:=NAMESPACE -r __node:=NAME'
    if params_files and not parameters:
        files = ' and '.join(map(str, params_files))
        raise UserError(f'{files} has no section for {node}, only {", ".join(sections)}; {remedy}')
    if missed := missed_sections(sections, node):
        warn(f'ignoring the settings for {", ".join(missed)}, since the node is {node}; {remedy}')
    settings, streams = read_settings(parameters, 'file')
    for warning in misspellings(parameters, settings.streams):
        warn(warning)
    names = NameResolver(node, rules)
    return [OfflineStream(stream, names) for stream in streams]


def unused_remaps(streams: Sequence[OfflineStream]) -> list[str]:
    """Return a warning for each rule that matches no input."""
    inputs = [
        each.names.expand(name)
        for each in with_parent_topics(streams)
        for name in each.settings.input_topics
    ]
    return [
        f'ignoring the remapping of {old}; the inputs are {", ".join(inputs)}'
        for old in dict.fromkeys(old for each in streams for old in each.names.remaps)
        if old not in inputs
    ]


def stream_name(topic: str, *details: str) -> str:
    """Make a valid name for a stream from its topic or frame."""
    words = re.findall('[A-Za-z0-9]+', ' '.join((topic.removesuffix(f'/{INPUT_TOPIC}'), *details)))
    name = '_'.join(words)
    return name if name.isidentifier() else f'topic_{name}'


def with_parent_topics(streams: Sequence[OfflineStream]) -> list[OfflineStream]:
    names = {each.settings.name: each.names for each in streams}
    completed = with_parents([each.settings for each in streams])
    return [OfflineStream(each, names[each.owner or each.name]) for each in completed]
