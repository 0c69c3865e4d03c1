"""The executables `axis_angle_node` and `simulated_sensors`."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from ...core.errors import UserError
from ...node.process.signals import noting_signals
from .requirements import optional_imports

if TYPE_CHECKING:
    from rclpy.node import Node


def main() -> int:
    def make_node() -> 'Node':
        from ...node import AxisAngleNode

        return AxisAngleNode()

    def usage() -> str:
        from .node_help import node_help

        return node_help()

    return _run('axis_angle_node', make_node, usage)


def sensors_main() -> int:
    def make_node() -> 'Node':
        from ..demo.sensors_node import SimulatedSensors

        return SimulatedSensors()

    usage = (
        'usage: simulated_sensors [--ros-args ...]\n\n'
        "Publishes the demo's sensors on S/rotation_matrix, for S vision, joint and wheel."
    )
    return _run('simulated_sensors', make_node, lambda: usage)


def _run(executable: str, make_node: Callable[[], 'Node'], usage: Callable[[], str]) -> int:
    with noting_signals() as keep_going:
        if {'-h', '--help'} & set(sys.argv):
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
