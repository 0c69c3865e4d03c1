"""Turns a missing optional package into the command that installs it."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import UserError

_BAGS = 'pip install ".[bags]" in the rot_axis_angle clone'
_ROS = (
    'source a ROS 2 distribution, or on x86-64 Linux run pip install ".[ros]" in the '
    'rot_axis_angle clone'
)
_REMEDIES = {
    **dict.fromkeys(('rosbags', 'tqdm', 'zstandard'), f'run {_BAGS}'),
    'matplotlib': 'run pip install ".[plot]" in the rot_axis_angle clone',
    **dict.fromkeys(('rclpy', 'rcl_interfaces', 'std_srvs'), _ROS),
}


@contextmanager
def optional_imports() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        package = (error.name or '').partition('.')[0]
        remedy = _ROS if package.endswith('_msgs') else _REMEDIES.get(package)
        if remedy is None:
            raise
        raise UserError(f'{package} is not installed; {remedy}') from None
