"""Tells which sections of a parameter file are meant for this node, and which for others."""

from collections.abc import Mapping

from ..core.errors import UserError
from . import kinds
from .parameter_file import Sections, full_name, matches, parameters_for
from .table import NODE_NAME, NODE_SETTINGS, STREAM_SETTINGS, NodeSettings


def node_named_by(sections: Sections) -> str:
    """Return the full name of the node that the sections are for, if the user gives none."""
    default, ours = f'/{NODE_NAME}', _our_patterns(sections)
    named = list(dict.fromkeys(full_name(pattern) for pattern in ours if '*' not in pattern))
    if any('*' in pattern and pattern.endswith(f'/{NODE_NAME}') for pattern in ours):
        named = [name for name in named if name.endswith(f'/{NODE_NAME}')]
    if not named or default in named:
        return default
    if len(named) > 1:
        raise UserError(
            f'the parameter file has settings for {", ".join(named)}; '
            'choose with -r __ns:=NAMESPACE -r __node:=NAME'
        )
    return named[0]


def missed_sections(sections: Sections, node: str) -> list[str]:
    """Return the sections that seem to be meant for `node`, but do not match its name.

    If a section names this node, the others are taken to be for other instances.
    """
    ours = [pattern for pattern in _our_patterns(sections) if full_name(pattern) != '/**']
    return [] if any(matches(pattern, node) for pattern in ours) else ours


def _our_patterns(sections: Sections) -> list[str]:
    shared = parameters_for(sections, f'/{NODE_NAME}').get('streams')
    streams = NodeSettings().streams
    if kinds.NAMES.accepts(shared):
        streams += kinds.stream_names(shared)
    return [
        pattern
        for pattern, parameters in sections.items()
        if full_name(pattern).endswith(f'/{NODE_NAME}') or _are_ours(parameters, streams)
    ]


def _are_ours(parameters: Mapping[str, object], streams: tuple[str, ...]) -> bool:
    """Another node may well have a `joint.type` or `diagnostics`, so one name is not enough."""
    if kinds.NAMES.accepts(parameters.get('streams')):
        streams = kinds.stream_names(parameters['streams'])

    def is_ours(name: str) -> bool:
        stream, _, setting = name.partition('.')
        if setting == 'type':
            return stream in streams and kinds.MESSAGE_TYPE.accepts(parameters[name])
        return name in NODE_SETTINGS or (stream in streams and setting in STREAM_SETTINGS)

    names = [name for name in parameters if not name.startswith(('use_sim_time', 'qos_overrides.'))]
    count = sum(map(is_ours, names))
    return count > 0 and (2 * count >= len(names) or (count > 1 and 'streams' in names))
