"""Turns a missing optional package into the command that installs it."""

import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ...bags.extra import NeedsExtra
from ...core.errors import UserError

_VENV = '~/.venvs/rot_axis_angle'


@contextmanager
def optional_imports() -> Iterator[None]:
    """Turn a failed import of an optional package, or of ROS 2, into a UserError."""
    try:
        yield
    except NeedsExtra as error:
        raise UserError(f'{error}; {_install_advice_here("bags")}') from None
    except ModuleNotFoundError as error:
        package = (error.name or '').partition('.')[0]
        if package == 'matplotlib':
            raise UserError(f'{package} is not installed; {_install_advice_here("plot")}') from None
        if package.startswith('rcl') or package.endswith(('_msgs', '_srvs')):
            raise UserError(
                f'ROS 2 is missing (no module {package}); source a ROS 2 distribution, or on '
                f'x86-64 Linux {_in_the_clone("ros")}'
            ) from None
        raise


def install_advice(extra: str, in_venv: bool) -> str:
    """Say how to install the packages of an extra.

    A system's Python may refuse pip, so there they go into a virtual environment on top of it.
    """
    packages = shlex.join(_requirements(extra))
    if not packages:
        return _in_the_clone(extra)
    if in_venv:
        return f'run {shlex.quote(sys.executable)} -m pip install {packages}'
    return (
        f'run python3 -m venv --system-site-packages {_VENV} && {_VENV}/bin/pip install {packages} '
        f'(the command is then {_VENV}/bin/python -m rot_axis_angle)'
    )


def _install_advice_here(extra: str) -> str:
    return install_advice(extra, in_venv=sys.prefix != sys.base_prefix)


def _requirements(extra: str) -> list[str]:
    """Return an extra's packages with their bounds, or none if this package is not installed."""
    from importlib.metadata import PackageNotFoundError, requires  # slow to import

    try:
        lines = requires('rot_axis_angle') or []
    except PackageNotFoundError:
        return []
    requirements = []
    for line in lines:  # such as: mcap (<2,>=1.2) ; extra == 'bags'
        if re.search(f'extra == .{extra}.', line):
            requirement = line.partition(';')[0]
            requirements.append(re.sub(r'[ ()]', '', requirement))
    return requirements


def _in_the_clone(extra: str) -> str:
    return f'run pip install ".[{extra}]" in the rot_axis_angle clone'
