"""Packages that may be missing. A test that uses one is skipped, with the reason.

Nothing here is imported while tests are collected. A skip at that stage hides the tests of a whole
module, and under pytest 7 with launch_testing those of its neighbours too.
"""

import os
import re
from pathlib import Path

import pytest


class Optional:
    def __init__(self, module):
        self._module = module

    def __getattr__(self, name):
        if name.startswith('_'):  # pytest probes every global of a test module
            raise AttributeError(name)
        return getattr(require(self._module), name)


def require(module):
    return pytest.importorskip(module, reason=f'{module.partition(".")[0]} is not installed')


def require_library(name):
    """Call it after rclpy is imported, since the ROS 2 wheels set the path only then."""
    folders = os.environ.get('LD_LIBRARY_PATH', '').split(os.pathsep)
    if not any(Path(each, f'lib{name}.so').exists() for each in folders):
        pytest.skip(f'{name} is not installed')


builtin_interfaces = Optional('builtin_interfaces.msg')
diagnostic_msgs = Optional('diagnostic_msgs.msg')
geometry_msgs = Optional('geometry_msgs.msg')
nav_msgs = Optional('nav_msgs.msg')
rosgraph_msgs = Optional('rosgraph_msgs.msg')
sensor_msgs = Optional('sensor_msgs.msg')
std_msgs = Optional('std_msgs.msg')
tf2_msgs = Optional('tf2_msgs.msg')
visualization_msgs = Optional('visualization_msgs.msg')
rcl_services = Optional('rcl_interfaces.srv')
std_srvs = Optional('std_srvs.srv')

rclpy_duration = Optional('rclpy.duration')
rclpy_executors = Optional('rclpy.executors')
rclpy_parameter = Optional('rclpy.parameter')
rclpy_qos = Optional('rclpy.qos')
serialization = Optional('rclpy.serialization')

rosbag1 = Optional('rosbags.rosbag1')
rosbag2 = Optional('rosbags.rosbag2')
typesys = Optional('rosbags.typesys')
mcap_writer = Optional('mcap.writer')
mpmath = Optional('mpmath')
pandas = Optional('pandas')


def is_cyclone():
    return 'cyclone' in require('rclpy.utilities').get_rmw_implementation_identifier()


def own_lines(output):
    """Leave out what Cyclone DDS prints by itself, which starts with a time and a domain."""
    return [line for line in output.splitlines() if not re.match(r'\d+\.\d+ \[\d+\] ', line)]
