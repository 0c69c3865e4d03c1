"""Converts between settings and a flat mapping of ROS parameter names to values."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import partial

from ..core.errors import UserError
from .defaults import Defaults
from .kinds import NAMES, URDF_TEXT
from .table import (
    DEFAULTS_NAME,
    NODE_SETTINGS,
    RELIABLE_QUEUE_DEPTH,
    STREAM_SETTINGS,
    NodeSettings,
    Origin,
    StreamSettings,
    names_with,
)
from .traits import Trait
from .urdf import Urdf

# A name this like a setting of the node, on difflib's scale of 0 to 1, is taken for a typing error.
_TYPO_LIKENESS = 0.8


def read_settings(
    parameters: Mapping[str, object],
    origin: Origin = 'node',
    warn: Callable[[str], None] = lambda _: None,
    load_urdf: Callable[[], Urdf] | None = None,
    overrides: Mapping[str, object] | None = None,
) -> tuple[NodeSettings, list[StreamSettings]]:
    """Return the settings of the node and of each of its streams, or raise UserError.

    Names that are not settings are ignored, with a warning if they seem misspelt. `load_urdf`
    replaces `robot_description`, and the checked `overrides` replace values in every stream.
    """
    values = {
        name: setting.kind.checked(parameters[name], name)
        for name, setting in NODE_SETTINGS.items()
        if name in parameters
    }
    node = NodeSettings(**values)
    defaults = Defaults(default_values(parameters), load_urdf or partial(given_urdf, parameters))
    joints = {}  # by stream, if the URDF names the streams
    if defaults.from_urdf and 'streams' not in parameters:
        joints = defaults.urdf_streams()
        node = replace(node, streams=tuple(joints))

    streams = []
    for name in node.streams:
        blank = StreamSettings(name, origin)
        own = {**blank.checked(stream_values(name, parameters)), **(overrides or {})}
        settings = defaults.complete(blank, own, joints.get(name, ''))
        has_depth = 'queue_depth' in own or defaults.has_value_for('queue_depth')
        streams.append(settings if has_depth else _with_usual_depth(settings))
    for warning in (*misspellings(parameters, node.streams), *defaults.unused_warnings()):
        warn(warning)
    return node, streams


def _with_usual_depth(settings: StreamSettings) -> StreamSettings:
    if settings.reliability == 'reliable' or settings.reads_tf:
        return settings.with_values({'queue_depth': RELIABLE_QUEUE_DEPTH})
    return settings


def default_values(parameters: Mapping[str, object]) -> dict[str, object]:
    """Return the unchecked values of `defaults`, unless that is the name of a stream."""
    if DEFAULTS_NAME in named_streams(parameters):
        return {}
    return stream_values(DEFAULTS_NAME, parameters)


def given_urdf(parameters: Mapping[str, object]) -> Urdf:
    """Read `robot_description`, or raise UserError."""
    text = URDF_TEXT.normal_form(parameters.get('robot_description'))
    if not text:
        raise UserError("robot_description is not set; give it the URDF's text")
    return Urdf(text, 'robot_description')


def named_streams(parameters: Mapping[str, object]) -> tuple[str, ...]:
    """Return the names in the parameter `streams`, or none if it is missing or not valid."""
    try:
        names: tuple[str, ...] = NAMES.checked(parameters.get('streams'), 'streams')
    except UserError:
        return ()
    return names


def stream_values(stream: str, parameters: Mapping[str, object]) -> dict[str, object]:
    """Return the unchecked values that `parameters` gives for one stream, by setting."""
    return {
        setting: parameters[f'{stream}.{setting}']
        for setting in STREAM_SETTINGS
        if f'{stream}.{setting}' in parameters
    }


def parameter_value(value: object) -> object:
    """Return a setting's value in a form that a ROS parameter and a YAML file can hold."""
    if value is None:
        return ''
    return list(value) if isinstance(value, tuple) else value


def meaning_of(settings: StreamSettings) -> dict[str, object]:
    """Return the settings that decide what the angle means, without those at their default."""
    return {
        name: parameter_value(getattr(settings, name))
        for name in names_with(Trait.MEANING)
        if getattr(settings, name) != STREAM_SETTINGS[name].default
    }


def stream_parameters(streams: Sequence[StreamSettings], **overrides: object) -> dict[str, object]:
    """Return the parameters that give a node these streams, with `overrides` in each."""
    overrides['from_urdf'] = False  # the settings already hold what the URDF says
    parameters: dict[str, object] = {'streams': [stream.name for stream in streams]}
    for stream in streams:
        for name, setting in STREAM_SETTINGS.items():
            value = overrides.get(name, getattr(stream, name))
            if value != setting.default:
                parameters[f'{stream.name}.{name}'] = parameter_value(value)
    return parameters


def misspellings(given: Iterable[str], streams: tuple[str, ...]) -> Iterator[str]:
    """Yield a warning for each name that seems meant for this node, but does nothing.

    These are not errors, because a `/**` section also holds other nodes' parameters.
    """
    for name in given:
        prefix, _, setting = name.rpartition('.')
        names_stream = prefix in streams or prefix == DEFAULTS_NAME
        names_setting = setting in STREAM_SETTINGS
        is_of_node = name in NODE_SETTINGS or name.startswith('robot_description')  # also MoveIt's
        if is_of_node or (names_stream and names_setting):
            continue
        if names_stream:
            nearest = f'{prefix}.{_nearest(setting, STREAM_SETTINGS)}'
            yield f'ignoring unknown parameter {name!r}; did you mean {nearest}?'
        elif names_setting and not name.startswith('qos_overrides.'):
            nearest = (
                f'{_nearest(prefix, (*streams, DEFAULTS_NAME) if prefix else streams)}.{setting}'
            )
            yield (
                f'ignoring parameter {name!r}, which names none of the streams '
                f'[{", ".join(streams)}]; did you mean {nearest}?'
            )
        elif close := get_close_matches(name, NODE_SETTINGS, n=1, cutoff=_TYPO_LIKENESS):
            yield f'ignoring unknown parameter {name!r}; did you mean {close[0]}?'


def _nearest(name: str, known: Iterable[str]) -> str:
    return get_close_matches(name, known, n=1, cutoff=0)[0]
