"""Checks on the arguments of the launch files."""

from collections.abc import Mapping
from pathlib import Path

from ..errors import UserError
from .kinds import SWITCH


def existing_params_file(argument: str) -> list[Path]:
    """Return the file as a list of one, or of none. launch_ros would go on without a lost one."""
    if not argument:
        return []
    path = Path(argument).expanduser()
    if not path.is_file():
        raise UserError(f'params_file must name a file; {path} is none')
    return [path]


def switch(arguments: Mapping[str, str], name: str) -> bool:
    return bool(SWITCH.checked(arguments[name], name))
