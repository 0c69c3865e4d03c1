"""Chooses an executor and spins it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Timer
from time import monotonic
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Future

from ..core.errors import UserError

try:
    from rclpy.experimental import EventsExecutor
except ImportError:  # Humble
    EventsExecutor = None

# Seconds: between calls of `keep_going`, of waiting that means overload, and of relief from it.
_SLICE = 0.2
_BACKLOG = 0.05
_RELIEF = 5.0


def new_executor(choice: str, context: Any) -> Any:
    if choice == 'events' and EventsExecutor is None:
        raise UserError('executor must be auto or standard: this rclpy has no events executor')
    if choice == 'standard' or EventsExecutor is None:
        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


def spin(node: Node, keep_going: Callable[[], bool]) -> None:
    """Spin while `keep_going` says so.

    The events executor queues an event for every message, even for those that DDS has dropped
    since. Under overload that queue grows without limit and holds up every stream, so the
    standard executor, which takes the streams in turn, relieves it.
    """
    choice = node.get_parameter_or('executor').value or 'auto'
    while keep_going():
        with _executor_with(node, choice) as executor:
            while keep_going() and _spin_one_slice(executor):
                pass
        with _executor_with(node, 'standard') as executor:
            until = monotonic() + _RELIEF
            while keep_going() and monotonic() < until:
                _spin_one_slice(executor)


@contextmanager
def _executor_with(node: Node, choice: str) -> Iterator[Any]:
    executor = new_executor(choice, node.context)
    executor.add_node(node)
    try:
        yield executor
    finally:
        executor.shutdown()


def _spin_one_slice(executor: Any) -> bool:
    """Return False if the executor is overloaded."""
    if isinstance(executor, SingleThreadedExecutor):
        executor.spin_once(timeout_sec=_SLICE)
        return True
    # The events executor's plain spin() can burn a core and deliver nothing. With a timeout, it
    # returns only once its queue is empty, so overrunning that shows a backlog.
    overrun = Future()
    alarm = Timer(_SLICE + _BACKLOG, overrun.set_result, [None])
    alarm.start()
    try:
        executor.spin_until_future_complete(overrun, timeout_sec=_SLICE)
    finally:
        alarm.cancel()
        alarm.join()
    return not overrun.done()
