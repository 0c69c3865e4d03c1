"""The launch files' `params_file` argument."""

from pathlib import Path

from ..core.errors import UserError


def existing_params_file(argument: str) -> Path | None:
    """Raise UserError for a missing file, which launch_ros would only warn about."""
    if not argument:
        return None
    path = Path(argument).expanduser()
    if not path.is_file():
        raise UserError(f'params_file must name a file; {path} is not one')
    return path
