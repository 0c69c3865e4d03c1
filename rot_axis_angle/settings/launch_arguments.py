"""Turns the arguments of the launch files into parameters of the node."""

import re
from collections.abc import Mapping
from pathlib import Path

from ..core.errors import UserError
from .flat_parameters import named_streams, parameter_value, stream_values
from .kinds import NAMES
from .parameter_file import read_sections
from .table import STREAM_SETTINGS, NodeSettings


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


def stream_arguments(given: Mapping[str, str], params_file: Path | None) -> dict[str, object]:
    """Return the arguments `streams` and STREAM.SETTING as parameters.

    Only the default streams and those that are named count, since a parent may have arguments such
    as rgb_camera.format.
    """
    parameters: dict[str, object] = {}
    streams = {*NodeSettings().streams, *_streams_in_file(params_file)}
    # Python and YAML put quotes around the names in a list.
    streams_text = re.sub('[\'"]', '', given.get('streams', ''))
    if streams_text:
        named = NAMES.checked(streams_text, 'streams')
        parameters['streams'] = parameter_value(named)
        streams.update(named)
    for stream in streams:
        for setting, text in stream_values(stream, given).items():
            if text:
                name = f'{stream}.{setting}'
                value = STREAM_SETTINGS[setting].kind.checked(text, name)
                parameters[name] = parameter_value(value)
    return parameters


def _streams_in_file(params_file: Path | None) -> list[str]:
    """Return the streams that any section of the file names."""
    if params_file is None:
        return []
    try:
        sections = read_sections([params_file])
    except UserError:  # the node reports a bad file
        return []
    return [stream for parameters in sections.values() for stream in named_streams(parameters)]
