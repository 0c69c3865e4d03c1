"""Declares the settings as ROS parameters."""

from collections.abc import Mapping

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ..settings.flat_parameters import parameter_value
from ..settings.table import NodeSettings, Setting, StreamSettings


def declare_settings(
    node: Node, prefix: str, table: Mapping[str, Setting], settings: NodeSettings | StreamSettings
) -> None:
    for name, setting in table.items():
        if node.has_parameter(prefix + name):  # by automatically_declare_parameters_from_overrides
            node.undeclare_parameter(prefix + name)
        descriptor = ParameterDescriptor(
            description=setting.description,
            additional_constraints=setting.kind.allowed,
            read_only=not setting.live,
            dynamic_typing=True,  # the table checks values, and accepts 1 for 1.0
        )
        value = parameter_value(getattr(settings, name))
        node.declare_parameter(prefix + name, value, descriptor, ignore_override=True)
