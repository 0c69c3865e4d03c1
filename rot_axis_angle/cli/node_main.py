"""The executables `axis_angle_node` and `simulated_sensors`."""

import signal
import sys
from collections.abc import Callable
from threading import Event
from typing import Any

from ..errors import UserError
from .requirements import optional_imports


def main() -> int:
    def make_node() -> Any:
        from ..node import AxisAngleNode

        return AxisAngleNode()

    return _run('axis_angle_node', make_node)


def sensors_main() -> int:
    def make_node() -> Any:
        from ..live.sensors_node import SimulatedSensors

        return SimulatedSensors()

    return _run('simulated_sensors', make_node)


def _run(executable: str, make_node: Callable[[], Any]) -> int:
    stop = Event()
    _on_stop_signals(lambda *_: stop.set())
    try:
        with optional_imports():
            from ..node.process import run_node

            run_node(make_node, stop)
    except UserError as error:
        print(f'{executable}: {error}', file=sys.stderr)
        return 1
    finally:
        # Under launch, Ctrl-C arrives twice; Python restores the fatal default as it exits.
        _on_stop_signals(signal.SIG_IGN)
    return 0


def _on_stop_signals(handler: Any) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)


if __name__ == '__main__':
    sys.exit(main())
