"""Tells whether the pip packages of the extra `bags` are installed, and says what needs them."""

from functools import cache
from importlib.util import find_spec

from ..core.errors import UserError

_PACKAGES = ('lz4', 'mcap', 'rosbags', 'zstandard')


class NeedsExtra(UserError):
    """Only the extra's packages can do this. The command line adds how to install them."""


@cache
def has_extra() -> bool:
    return all(find_spec(package) for package in _PACKAGES)


def require_extra(subject: str) -> None:
    """Raise NeedsExtra unless its packages are there. `subject` is what needs them."""
    if not has_extra():
        raise NeedsExtra(f'{subject} needs packages from pip')


def require_ros(package: str, subject: str) -> None:
    """Raise NeedsExtra unless this package of ROS 2 is there to take the extra's place."""
    if not find_spec(package):
        raise NeedsExtra(f'{subject} needs {package} from a sourced ROS 2, or packages from pip')
