"""The executables `axis_angle_node` and `simulated_sensors`.

ROS is imported late, so that signals are handled by then, and so that --help works without it.
"""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from ...core.errors import UserError
from ...node.process.signals import noting_signals
from .requirements import optional_imports

if TYPE_CHECKING:
    from rclpy.node import Node


def main() -> int:
    """Run `axis_angle_node`."""

    def make_node() -> 'Node':
        from ...node import AxisAngleNode

        return AxisAngleNode()

    def usage() -> str:
        from .node_help import node_help

        return node_help()

    return _run('axis_angle_node', make_node, usage)


def sensors_main() -> int:
    """Run `simulated_sensors`."""

    def make_node() -> 'Node':
        from ..demo.sensors_node import SimulatedSensors

        return SimulatedSensors()

    def usage() -> str:
        return (
            'usage: simulated_sensors [--ros-args ...]\n\n'
            "Publishes the demo's sensors on S/rotation_matrix, for S vision, joint and wheel."
        )

    return _run('simulated_sensors', make_node, usage)


def _run(executable: str, make_node: Callable[[], 'Node'], usage: Callable[[], str]) -> int:
    """Spin a node until SIGINT or SIGTERM. Return 0, or 1 for a bad setting or installation."""
    with noting_signals() as keep_going:
        if '-h' in sys.argv or '--help' in sys.argv:
            print(usage())
            return 0
        try:
            with optional_imports():
                from ...node.process.run import run_node

                run_node(make_node, keep_going)
        except UserError as error:
            print(f'{executable}: {error}', file=sys.stderr)
            return 1
    return 0


if __name__ == '__main__':
    sys.exit(main())
