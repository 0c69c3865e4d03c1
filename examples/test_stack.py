"""Starts a launch file, plays a bag to it, and checks the angle. Copy it and adapt."""

import os
import subprocess
import time
from pathlib import Path

import launch_pytest
import pytest
import rclpy
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import AnyLaunchDescriptionSource
from sensor_msgs.msg import JointState

LAUNCH_FILE = Path(__file__).with_name('stack.launch.xml')
BAG = 'demo.mcap'
ANGLE_TOPIC = '/wheel/angle'
FINAL_ANGLE = 119.9  # in rad, from an independent source, such as an encoder
TOLERANCE = 0.02

# The bag must not reach a real robot. Humble reads the second variable in place of the first.
os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
os.environ['ROS_LOCALHOST_ONLY'] = '1'
os.environ['ROS_DOMAIN_ID'] = os.environ.get('TEST_DOMAIN_ID', '87')


@launch_pytest.fixture
def stack():
    include = IncludeLaunchDescription(AnyLaunchDescriptionSource(str(LAUNCH_FILE)))
    return LaunchDescription([include, launch_pytest.actions.ReadyToTest()])


@pytest.fixture
def node():
    rclpy.init()
    node = rclpy.create_node('stack_test')
    yield node
    node.destroy_node()
    rclpy.shutdown()


def spin_until(node, condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        rclpy.spin_once(node, timeout_sec=0.1)
    return condition()


@pytest.mark.launch(fixture=stack)
def test_angle_after_the_bag(node):
    angles = []
    node.create_subscription(JointState, ANGLE_TOPIC, lambda m: angles.append(m.position[0]), 1000)
    assert spin_until(node, lambda: node.count_publishers(ANGLE_TOPIC), 30), 'the stack is not up'

    player = subprocess.Popen(
        ['ros2', 'bag', 'play', BAG, '--delay', '3'], stdin=subprocess.DEVNULL
    )
    try:
        assert spin_until(node, lambda: player.poll() == 0, 60), 'the bag was not played'
    finally:
        player.kill()

    expected = [pytest.approx(FINAL_ANGLE, abs=TOLERANCE)]
    spin_until(node, lambda: angles[-1:] == expected, 5)  # the last outputs may be on their way
    assert angles[-1:] == expected
