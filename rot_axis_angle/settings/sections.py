"""Tells which sections of a parameter file are meant for this node, and which for others."""

from collections.abc import Mapping

from ..core.errors import UserError
from .flat_parameters import named_streams
from .kinds import MESSAGE_TYPE
from .parameter_file import Sections, full_name, matches, parameters_for
from .table import DEFAULTS_NAME, NODE_NAME, NODE_SETTINGS, STREAM_SETTINGS, NodeSettings

_DEFAULT_NODE = f'/{NODE_NAME}'
# Any node may have these parameters, so they do not tell whose section it is.
_COMMON_PARAMETERS = ('use_sim_time', 'qos_overrides.', 'robot_description')


def node_named_by(sections: Sections) -> str:
    """Return the full name of the node that the sections are for, if the user gives none."""
    patterns = _our_patterns(sections)
    wildcards = [pattern for pattern in patterns if '*' in pattern]
    names = [full_name(pattern) for pattern in patterns if '*' not in pattern]
    names = list(dict.fromkeys(names))
    # A pattern such as /**/rot_axis_angle gives the node's name, and leaves its namespace open.
    if any(pattern.endswith(f'/{NODE_NAME}') for pattern in wildcards):
        names = [name for name in names if name.endswith(f'/{NODE_NAME}')]
    if not names or _DEFAULT_NODE in names:
        return _DEFAULT_NODE
    if len(names) > 1:
        raise UserError(
            f'the parameter file has settings for {", ".join(names)}; '
            'choose with -r __ns:=NAMESPACE -r __node:=NAME'
        )
    return names[0]


def missed_sections(sections: Sections, node: str) -> list[str]:
    """Return the sections that seem to be meant for `node`, but do not match its name.

    If a section names this node, the others are taken to be for other instances.
    """
    patterns = [pattern for pattern in _our_patterns(sections) if full_name(pattern) != '/**']
    if any(matches(pattern, node) for pattern in patterns):
        return []
    return patterns


def _our_patterns(sections: Sections) -> list[str]:
    """Return the patterns of the sections that have this node's name or its kind of parameters."""
    streams = NodeSettings().streams + named_streams(parameters_for(sections, _DEFAULT_NODE))
    patterns = [
        pattern
        for pattern, parameters in sections.items()
        if full_name(pattern).endswith(f'/{NODE_NAME}') or _are_ours(parameters, streams)
    ]
    # Other nodes have defaults too, so those count only if nothing else does.
    return patterns or [pattern for pattern in sections if _has_our_defaults(sections[pattern])]


def _has_our_defaults(parameters: Mapping[str, object]) -> bool:
    prefix = f'{DEFAULTS_NAME}.'
    values = {
        name.removeprefix(prefix): value
        for name, value in parameters.items()
        if name.startswith(prefix)
    }
    return bool(values) and all(
        name in STREAM_SETTINGS and ('{' in str(value) or STREAM_SETTINGS[name].kind.accepts(value))
        for name, value in values.items()
    )


def _are_ours(parameters: Mapping[str, object], known_streams: tuple[str, ...]) -> bool:
    """Tell whether a section's parameters look like this node's settings.

    Another node may well have a `joint.type` or `diagnostics` among its own parameters, so one
    name among many is not enough.
    """
    if f'{DEFAULTS_NAME}.from_urdf' in parameters:  # its streams may have any names
        return True
    streams = named_streams(parameters) or known_streams
    names = [name for name in parameters if not name.startswith(_COMMON_PARAMETERS)]
    settings = [name for name in names if _is_setting(name, parameters[name], streams)]
    if not settings:
        return False
    are_half_or_more = 2 * len(settings) >= len(names)
    has_streams_and_more = 'streams' in names and len(settings) > 1
    return are_half_or_more or has_streams_and_more


def _is_setting(name: str, value: object, streams: tuple[str, ...]) -> bool:
    if name in NODE_SETTINGS:
        return True
    stream, _, setting = name.partition('.')
    if stream not in streams:
        return False
    if setting == 'type':
        return MESSAGE_TYPE.accepts(value)
    return setting in STREAM_SETTINGS
