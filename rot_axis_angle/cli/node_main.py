"""The executables `axis_angle_node` and `simulated_sensors`."""

import signal
import sys
from collections.abc import Callable
from typing import Any

from ..core.errors import UserError
from .requirements import optional_imports

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def main() -> int:
    def make_node() -> Any:
        from ..node import AxisAngleNode

        return AxisAngleNode()

    return _run('axis_angle_node', make_node)


def sensors_main() -> int:
    def make_node() -> Any:
        from ..demo.sensors_node import SimulatedSensors

        return SimulatedSensors()

    return _run('simulated_sensors', make_node)


def _run(executable: str, make_node: Callable[[], Any]) -> int:
    # A built-in as the handler, which no second signal can enter. Event.set would deadlock then.
    # It must not keep the frame that it is given, whose locals would outlive rclpy's shutdown.
    unseen = dict.fromkeys(_STOP_SIGNALS)
    _on_stop_signals(unseen.pop)
    try:
        with optional_imports():
            from ..process.run import run_node

            run_node(make_node, keep_going=lambda: len(unseen) == len(_STOP_SIGNALS))
    except UserError as error:
        print(f'{executable}: {error}', file=sys.stderr)
        return 1
    finally:
        _ignore_stop_signals()
    return 0


def _ignore_stop_signals() -> None:
    """Under launch, Ctrl-C arrives twice, and Python makes a handled signal fatal as it exits."""
    report = sys.unraisablehook

    def report_all_but_signals(unraisable: Any) -> None:
        # Python prints a traceback for a signal that arrives just as it comes to be ignored.
        if 'ignored due to race condition' not in str(unraisable.exc_value):
            report(unraisable)

    sys.unraisablehook = report_all_but_signals
    _on_stop_signals(signal.SIG_IGN)


def _on_stop_signals(handler: Any) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, handler)


if __name__ == '__main__':
    sys.exit(main())
