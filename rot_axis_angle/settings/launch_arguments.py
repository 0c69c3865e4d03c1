"""The arguments of the launch files."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..core.errors import UserError
from .flat_parameters import parameter_value, stream_values
from .kinds import NAMES, stream_names
from .parameter_file import read_sections
from .table import STREAM_SETTINGS, NodeSettings


def existing_params_file(argument: str) -> Path | None:
    """Raise UserError for a missing file, which launch_ros would only warn about."""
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
    text = re.sub('[\'"]', '', given.get('streams', ''))  # Python and YAML quote a list's names
    named = stream_names(NAMES.checked(text, 'streams')) if text else ()
    streams = {*NodeSettings().streams, *named}
    with suppress(UserError):  # the node reports a bad file
        for section in read_sections([params_file] if params_file else []).values():
            if NAMES.accepts(section.get('streams')):
                streams.update(stream_names(section['streams']))
    parameters: dict[str, object] = {'streams': parameter_value(named)} if named else {}
    return parameters | {
        f'{stream}.{name}': parameter_value(
            STREAM_SETTINGS[name].kind.checked(text, f'{stream}.{name}')
        )
        for stream in streams
        for name, text in stream_values(stream, given).items()
        if text
    }
