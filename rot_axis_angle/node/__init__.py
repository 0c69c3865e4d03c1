"""The ROS 2 node. Add `AxisAngleNode` to an executor of your own, or run `axis_angle_node`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .axis_angle_node import AxisAngleNode

__all__ = ['AxisAngleNode']

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import on first use, so that `process.signals` loads without rclpy."""
        if name not in __all__:
            raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
        from .axis_angle_node import AxisAngleNode

        return AxisAngleNode
