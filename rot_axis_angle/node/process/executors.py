"""Chooses an executor and spins it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Timer
from time import monotonic

from rclpy.context import Context
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Future

from ...core.errors import UserError

try:
    from rclpy.experimental import EventsExecutor
except ImportError:  # Humble
    EventsExecutor = None

# All in seconds.
_SLICE = 0.2  # between calls of `keep_going`
_BACKLOG = 0.05  # a slice that overruns by this much shows an overload
_RELIEF = 5.0  # the standard executor then takes over for this long


def new_executor(choice: str, context: Context) -> Executor:
    if choice == 'events' and EventsExecutor is None:
        raise UserError('executor must be auto or standard: this rclpy has no events executor')
    if choice == 'standard' or EventsExecutor is None:
        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


def spin(node: Node, keep_going: Callable[[], bool]) -> None:
    """Spin while `keep_going` says so.

    The events executor queues an event for every message, even for those that DDS has dropped
    since. Under overload that queue grows without limit and holds up every stream, so the
    standard executor, which serves the streams in turn, takes over for a while.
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
def _executor_with(node: Node, choice: str) -> Iterator[Executor]:
    executor = new_executor(choice, node.context)
    executor.add_node(node)
    try:
        yield executor
    finally:
        executor.shutdown()


def _spin_one_slice(executor: Executor) -> bool:
    """Return False if the executor is overloaded."""
    if isinstance(executor, SingleThreadedExecutor):
        executor.spin_once(timeout_sec=_SLICE)
        return True
    # The events executor's plain spin() can use a whole core and deliver nothing. With a timeout,
    # it returns only when its queue is empty, so overrunning the timeout shows a backlog.
    overrun = Future()
    alarm = Timer(_SLICE + _BACKLOG, overrun.set_result, [None])
    alarm.start()
    try:
        executor.spin_until_future_complete(overrun, timeout_sec=_SLICE)
    finally:
        alarm.cancel()
        alarm.join()
    return not overrun.done()
