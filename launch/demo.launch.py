"""Runs simulated sensors and the converter under /demo, visible on this machine only."""

from launch import LaunchDescription
from launch.actions import LogInfo
from launch_ros.actions import Node

from rot_axis_angle.commands.demo.simulation import PARAMETERS
from rot_axis_angle.commands.isolation.domain import local_environment, watch_command

ECHO = 'ros2 topic echo --no-daemon /demo/vision/axis_angle std_msgs/msg/Float64MultiArray'


def generate_launch_description() -> LaunchDescription:
    shared = {
        'package': 'rot_axis_angle',
        'namespace': 'demo',
        'env': local_environment(),
        'output': 'screen',
    }
    return LaunchDescription(
        [
            Node(executable='axis_angle_node', parameters=[PARAMETERS], **shared),
            Node(executable='simulated_sensors', **shared),
            LogInfo(msg=f'Watch with: {watch_command(ECHO)}'),
        ]
    )
