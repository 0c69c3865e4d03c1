"""Converts between settings and a flat mapping of ROS parameter names to values."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches

from ..core.errors import UserError
from .kinds import NAMES
from .table import (
    NODE_SETTINGS,
    RELIABLE_QUEUE_DEPTH,
    STREAM_SETTINGS,
    NodeSettings,
    Origin,
    StreamSettings,
    names_with,
)
from .traits import Trait

# A name this like a setting of the node, on difflib's scale of 0 to 1, is taken for a typing error.
_TYPO_LIKENESS = 0.8


def read_settings(
    parameters: Mapping[str, object], origin: Origin = 'node'
) -> tuple[NodeSettings, list[StreamSettings]]:
    """Return the settings of the node and of each of its streams.

    Raise UserError for a bad value. Names that are not settings are ignored.
    """
    values = {
        name: setting.kind.checked(parameters[name], name)
        for name, setting in NODE_SETTINGS.items()
        if name in parameters
    }
    node = NodeSettings(**values)
    streams = [
        _stream_settings(stream, origin, stream_values(stream, parameters))
        for stream in node.streams
    ]
    return node, streams


def _stream_settings(name: str, origin: Origin, values: Mapping[str, object]) -> StreamSettings:
    settings = StreamSettings(name, origin).changed(values)
    is_reliable = settings.reliability == 'reliable' or settings.reads_tf
    if is_reliable and 'queue_depth' not in values:
        return settings.with_values({'queue_depth': RELIABLE_QUEUE_DEPTH})
    return settings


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
        names_stream = prefix in streams
        names_setting = setting in STREAM_SETTINGS
        if name in NODE_SETTINGS or (names_stream and names_setting):
            continue
        if names_stream:
            nearest = f'{prefix}.{_nearest(setting, STREAM_SETTINGS)}'
            yield f'ignoring unknown parameter {name!r}; did you mean {nearest}?'
        elif names_setting and not name.startswith('qos_overrides.'):
            nearest = f'{_nearest(prefix, streams)}.{setting}'
            yield (
                f'ignoring parameter {name!r}, which names none of the streams '
                f'[{", ".join(streams)}]; did you mean {nearest}?'
            )
        elif close := get_close_matches(name, NODE_SETTINGS, n=1, cutoff=_TYPO_LIKENESS):
            yield f'ignoring unknown parameter {name!r}; did you mean {close[0]}?'


def _nearest(name: str, known: Iterable[str]) -> str:
    return get_close_matches(name, known, n=1, cutoff=0)[0]
