"""The ROS 2 node. Add `AxisAngleNode` to an executor of your own, or run `axis_angle_node`."""

from .axis_angle_node import AxisAngleNode

__all__ = ['AxisAngleNode']
