"""The executables `axis_angle_node` and `simulated_sensors`."""

import signal
import sys
from collections.abc import Callable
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
    # A built-in as the handler, which no second signal can enter. Event.set would deadlock then.
    signals: dict[int, object] = {}
    _on_stop_signals(signals.__setitem__)
    try:
        with optional_imports():
            from ..node.process import run_node

            run_node(make_node, keep_going=lambda: not signals)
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
