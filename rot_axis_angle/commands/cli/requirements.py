"""Turns a missing optional package into the command that installs it."""

import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ...core.errors import UserError

_EXTRAS = {
    **dict.fromkeys(('lz4', 'mcap', 'rosbags', 'tqdm', 'zstandard'), 'bags'),
    'matplotlib': 'plot',
}
_VENV = '~/.venvs/rot_axis_angle'


@contextmanager
def optional_imports() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        package = (error.name or '').partition('.')[0]
        if package in _EXTRAS:
            remedy = install_advice(_EXTRAS[package], in_venv=sys.prefix != sys.base_prefix)
            raise UserError(f'{package} is not installed; {remedy}') from None
        if package.startswith('rcl') or package.endswith(('_msgs', '_srvs')):
            raise UserError(
                f'ROS 2 is missing (no module {package}); source a ROS 2 distribution, or on '
                f'x86-64 Linux {_in_the_clone("ros")}'
            ) from None
        raise


def install_advice(extra: str, in_venv: bool) -> str:
    """A system's Python may refuse pip, so there the packages go into an environment on top."""
    packages = shlex.join(_requirements(extra))
    if not packages:
        return _in_the_clone(extra)
    if in_venv:
        return f'run {shlex.quote(sys.executable)} -m pip install {packages}'
    return (
        f'run python3 -m venv --system-site-packages {_VENV} && {_VENV}/bin/pip install {packages} '
        f'(the command is then {_VENV}/bin/python -m rot_axis_angle)'
    )


def _requirements(extra: str) -> list[str]:
    from importlib.metadata import PackageNotFoundError, requires  # slow to import

    try:
        lines = requires('rot_axis_angle') or []
    except PackageNotFoundError:
        return []
    wanted = (line for line in lines if re.search(f'extra == .{extra}.', line))
    return [re.sub(r'[ ()]', '', line.partition(';')[0]) for line in wanted]


def _in_the_clone(extra: str) -> str:
    return f'run pip install ".[{extra}]" in the rot_axis_angle clone'
