"""Prepares rosbag2 for reading or writing one kind of storage."""

import os
from collections.abc import Collection

from rclpy.logging import LoggingSeverity, set_logger_level

from ...core.errors import UserError

# These would print a line for each file that they open.
_LOGGERS = ('rosbag2_compression', 'rosbag2_cpp', 'rosbag2_storage', 'rosbag2_storage_mcap')
_PLUGIN_PACKAGES = {'mcap': 'rosbag2-storage-mcap', 'sqlite3': 'rosbag2-storage-default-plugins'}


def prepare(storage_id: str, installed_ids: Collection[str]) -> None:
    """Keep rosbag2's log quiet, or raise UserError if it lacks the storage's plug-in."""
    for logger in _LOGGERS:
        set_logger_level(logger, LoggingSeverity.ERROR)
    if storage_id in installed_ids:
        return
    problem = f'rosbag2 has no plug-in for {storage_id!r}'
    if storage_id not in _PLUGIN_PACKAGES:
        raise UserError(problem)
    distribution = os.environ.get('ROS_DISTRO', 'DISTRO')
    package = f'ros-{distribution}-{_PLUGIN_PACKAGES[storage_id]}'
    raise UserError(f'{problem}; run sudo apt install {package}')
