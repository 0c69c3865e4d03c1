"""Works out streams and their input topics as the node would, from a file and remap rules."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..core.errors import UserError
from .flat_parameters import misspellings, read_settings
from .parameter_file import Sections, parameters_for, read_sections
from .table import INPUT_TOPIC, NODE_NAME, NODE_SETTINGS, STREAM_SETTINGS, StreamSettings


class OfflineStream(NamedTuple):
    settings: StreamSettings
    topic: str  # with a leading slash
    required: bool  # the user named the topic, so it has to be there


def streams_from_topics(topics: Iterable[str]) -> list[OfflineStream]:
    """Give each topic a stream named after it: /cam/pose becomes cam_pose."""
    sources: dict[str, OfflineStream] = {}
    for topic in dict.fromkeys(_join('/', topic) for topic in topics):
        name = re.sub(r'[^A-Za-z0-9]+', '_', topic.removesuffix(f'/{INPUT_TOPIC}')).strip('_')
        name = name if name.isidentifier() else f'topic_{name}'
        while name in sources:
            name += '_2'
        sources[name] = OfflineStream(StreamSettings(name, from_flags=True), topic, True)
    return list(sources.values())


def streams_from_node(
    params_file: Path | None, remaps: Sequence[str], warn: Callable[[str], None]
) -> list[OfflineStream]:
    """Read `params_file` and rules such as `vision/rotation_matrix:=/cam` or `__ns:=/robot`."""
    rules = dict(map(remap_rule, reversed(remaps)))  # in ROS the first rule wins
    sections = read_sections(params_file) if params_file else {}
    namespace, name = rules.pop('__ns', None), rules.pop('__node', rules.pop('__name', None))
    node = _node_name(sections, namespace, name)
    parameters = parameters_for(sections, node)
    if params_file and not parameters:
        raise UserError(
            f'{params_file} has no section for {node}, only {", ".join(sections)}; '
            'name the node with -r __ns:=NAMESPACE -r __node:=NAME'
        )
    settings, streams = read_settings(parameters)
    for warning in misspellings(parameters, settings.streams):
        warn(warning)

    namespace = node.rpartition('/')[0]
    targets = {_join(namespace, old): _join(namespace, new) for old, new in rules.items()}
    inputs = [_join(namespace, f'{stream.name}/{INPUT_TOPIC}') for stream in streams]
    for unused in targets.keys() - set(inputs):
        warn(f'ignoring the remapping of {unused}; the inputs are {", ".join(inputs)}')
    return [
        OfflineStream(stream, targets.get(topic, topic), topic in targets)
        for stream, topic in zip(streams, inputs, strict=True)
    ]


def remap_rule(rule: str) -> tuple[str, str]:
    old, _, new = rule.partition(':=')
    if not old or not new:
        raise UserError(f'a remapping looks like vision/{INPUT_TOPIC}:=/your/topic; got {rule!r}')
    return old, new


def _node_name(sections: Sections, namespace: str | None, name: str | None) -> str:
    """Return the node's full name. If the user gives none, the file may."""
    default = _join(_join('/', namespace or ''), name or NODE_NAME)
    if namespace or name:
        return default
    named = [key for key, values in sections.items() if '*' not in key and _meant_for_us(values)]
    if not named or default in named:
        return default
    if len(named) > 1:
        raise UserError(
            f'the parameter file has settings for {", ".join(named)}; '
            'choose with -r __ns:=NAMESPACE -r __node:=NAME'
        )
    return named[0]


def _meant_for_us(parameters: dict[str, Any]) -> bool:
    return any(
        name in NODE_SETTINGS or name.partition('.')[2] in STREAM_SETTINGS for name in parameters
    )


def _join(namespace: str, name: str) -> str:
    return name if name.startswith('/') else f'{namespace.rstrip("/")}/{name}'
