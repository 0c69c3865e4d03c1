"""Converts between settings and a flat mapping of ROS parameter names to values."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from .table import (
    NODE_SETTINGS,
    RELIABLE_QUEUE_DEPTH,
    STREAM_SETTINGS,
    NodeSettings,
    Origin,
    StreamSettings,
)


def read_settings(
    parameters: Mapping[str, object], origin: Origin = 'node'
) -> tuple[NodeSettings, list[StreamSettings]]:
    """Raise UserError for a bad value. Names that are not settings are ignored."""
    values: dict[str, Any] = {
        name: setting.kind.checked(parameters[name], name)
        for name, setting in NODE_SETTINGS.items()
        if name in parameters
    }
    node = NodeSettings(**values)
    return node, [
        _stream_settings(stream, origin, stream_values(stream, parameters))
        for stream in node.streams
    ]


def _stream_settings(name: str, origin: Origin, values: Mapping[str, object]) -> StreamSettings:
    settings = StreamSettings(name, origin).changed(values)
    if 'queue_depth' not in values and (settings.reliability == 'reliable' or settings.reads_tf):
        return settings.with_values({'queue_depth': RELIABLE_QUEUE_DEPTH})
    return settings


def stream_values(stream: str, parameters: Mapping[str, object]) -> dict[str, object]:
    """Return the raw values that `parameters` gives for one stream's settings."""
    names = {setting: f'{stream}.{setting}' for setting in STREAM_SETTINGS}
    return {setting: parameters[name] for setting, name in names.items() if name in parameters}


def parameter_value(value: object) -> object:
    """Return a setting's value in a form that a ROS parameter and a YAML file can hold."""
    if value is None:
        return ''
    return list(value) if isinstance(value, tuple) else value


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
        if name in NODE_SETTINGS or (prefix in streams and setting in STREAM_SETTINGS):
            continue
        if prefix in streams:
            nearest = f'{prefix}.{get_close_matches(setting, STREAM_SETTINGS, 1, 0)[0]}'
            yield f'ignoring unknown parameter {name!r}; did you mean {nearest}?'
        elif setting in STREAM_SETTINGS and not name.startswith('qos_overrides.'):
            nearest = f'{get_close_matches(prefix, streams, 1, 0)[0]}.{setting}'
            yield (
                f'ignoring parameter {name!r}, which names none of the streams '
                f'[{", ".join(streams)}]; did you mean {nearest}?'
            )
        elif close := get_close_matches(name, NODE_SETTINGS, 1, 0.8):
            yield f'ignoring unknown parameter {name!r}; did you mean {close[0]}?'
