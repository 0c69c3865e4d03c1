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

_SLICE_SECONDS = 0.2  # of spinning, between calls of `keep_going`
_OVERRUN_SECONDS = 0.05  # a slice that overruns by this much shows an overload
_RELIEF_SECONDS = 5.0  # the standard executor then takes over for this long


def new_executor(choice: str, context: Context) -> Executor:
    """Create the executor for a value of the setting `executor`: auto, events or standard."""
    if choice == 'events' and EventsExecutor is None:
        raise UserError('executor must be auto or standard: this rclpy has no events executor')
    if choice == 'standard' or EventsExecutor is None:
        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


def spin(node: Node, keep_going: Callable[[], bool]) -> None:
    """Run the node's callbacks while `keep_going` says so.

    The events executor queues an event for every message, even for those that DDS has dropped
    since. Under overload that queue grows without limit and holds up every stream, so the
    standard executor, which serves the streams in turn, takes over for a while.
    """
    choice = node.get_parameter_or('executor').value or 'auto'
    while keep_going():
        _spin_until_overloaded(node, choice, keep_going)
        _spin_for_relief(node, keep_going)


def _spin_until_overloaded(node: Node, choice: str, keep_going: Callable[[], bool]) -> None:
    with _executor_with(node, choice) as executor:
        while keep_going():
            if isinstance(executor, SingleThreadedExecutor):  # it has no queue that could grow
                executor.spin_once(timeout_sec=_SLICE_SECONDS)
                continue
            has_kept_up = _spin_events_executor(executor)
            if not has_kept_up:
                return


def _spin_for_relief(node: Node, keep_going: Callable[[], bool]) -> None:
    with _executor_with(node, 'standard') as executor:
        until = monotonic() + _RELIEF_SECONDS
        while keep_going() and monotonic() < until:
            executor.spin_once(timeout_sec=_SLICE_SECONDS)


@contextmanager
def _executor_with(node: Node, choice: str) -> Iterator[Executor]:
    executor = new_executor(choice, node.context)
    executor.add_node(node)
    try:
        yield executor
    finally:
        executor.shutdown()


def _spin_events_executor(executor: Executor) -> bool:
    """Spin for one slice, and return False if the executor is overloaded.

    Its plain spin() can use a whole core and deliver nothing. With a timeout, it returns only when
    its queue is empty. So a thread ends a slice that overruns, by completing the future.
    """
    overrun = Future()
    alarm = Timer(_SLICE_SECONDS + _OVERRUN_SECONDS, overrun.set_result, args=[None])
    alarm.start()
    try:
        executor.spin_until_future_complete(overrun, timeout_sec=_SLICE_SECONDS)
    finally:
        alarm.cancel()
        alarm.join()
    return not overrun.done()
