"""Chooses an executor and spins it."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event
from time import monotonic
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Future

from ..errors import UserError

try:
    from rclpy.experimental import EventsExecutor
except ImportError:  # Humble
    EventsExecutor = None

# Seconds: between looks at the stop flag, of waiting that means overload, and of relief from it.
_SLICE = 0.1
_BACKLOG = 0.05
_RELIEF = 5.0


def new_executor(choice: str, context: Any) -> Any:
    if choice == 'events' and EventsExecutor is None:
        raise UserError('executor must be auto or standard: this rclpy has no events executor')
    if choice == 'standard' or EventsExecutor is None:
        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


def spin(node: Node, stop: Event) -> None:
    """Spin until `stop` is set.

    The events executor queues an event for every message, even for those that DDS has dropped
    since. Under overload that queue grows without limit and holds up every stream, so the
    standard executor, which takes the streams in turn, relieves it.
    """
    choice = node.get_parameter_or('executor').value or 'auto'
    while not stop.is_set():
        with _executor_with(node, choice) as executor:
            while not stop.is_set() and _keeps_up(executor):
                # The events executor's plain spin() can burn a core and deliver nothing.
                executor.spin_until_future_complete(Future(), timeout_sec=_SLICE)
        with _executor_with(node, 'standard') as executor:
            until = monotonic() + _RELIEF
            while not stop.is_set() and monotonic() < until:
                executor.spin_once(timeout_sec=_SLICE)


@contextmanager
def _executor_with(node: Node, choice: str) -> Iterator[Any]:
    executor = new_executor(choice, node.context)
    executor.add_node(node)
    try:
        yield executor
    finally:
        executor.shutdown()


def _keeps_up(executor: Any) -> bool:
    if isinstance(executor, SingleThreadedExecutor):
        return True
    marker = executor.create_task(lambda: None)
    executor.spin_until_future_complete(marker, timeout_sec=_BACKLOG)
    return bool(marker.done())
