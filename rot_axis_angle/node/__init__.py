"""The ROS 2 node. Add `AxisAngleNode` to an executor of your own, or run `axis_angle_node`.

A message passes through three files here. The subscription's callback in `receiver.py` gives it to
the pipeline, `stream_handler.py` collects what comes out, and `publishers.py` publishes that.
`axis_angle_node.py` connects them at the start.
"""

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
