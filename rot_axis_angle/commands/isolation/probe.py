"""A node of this process that talks over DDS to the converter, which is axis_angle_node."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.context import Context
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ...core.errors import UserError
from ...messages.description import Message
from ...node.process.executors import new_executor
from ...settings.table import TF_TOPICS
from .node_process import NodeProcess

START_TIMEOUT_SECONDS = 30.0  # for the converter to start and be discovered
_POLL_SECONDS = 0.05  # a condition is checked at least this often, even if no message arrives
_LISTENING_DEPTH = 5000  # messages wait in this queue until the next `wait_until`


class Probe:
    """Collects messages and the converter's diagnostics. It spins only during `wait_until`."""

    def __init__(self, node: Node, executor: Executor) -> None:
        self.node = node
        self._executor = executor
        self._reports = self.listen(DiagnosticArray, '/diagnostics')
        self._statuses: dict[str, dict[str, str]] = {}

    def listen(
        self, message_class: type, topic: str, qos: object = _LISTENING_DEPTH, raw: bool = False
    ) -> list[Message]:
        """Return a list that collects the topic's messages during `wait_until`."""
        messages: list[Message] = []
        self.node.create_subscription(message_class, topic, messages.append, qos, raw=raw)
        return messages

    def wait_until(self, condition: Callable[[], object], timeout: float) -> bool:
        """Spin until the condition holds. Return False if `timeout` seconds pass first."""
        deadline = monotonic() + timeout
        while not condition():
            left = deadline - monotonic()
            if left <= 0:
                return False
            self._executor.spin_once(timeout_sec=min(left, _POLL_SECONDS))
        return True

    def status(self, stream: str) -> dict[str, str]:
        """Return the stream's latest diagnostic values, with its level and message.

        They are empty until the first report has arrived.
        """
        for report in self._reports:
            for status in report.status:
                values = {each.key: each.value for each in status.values}
                values.update(level=status.level, message=status.message)
                reported_stream = status.name.rpartition(' ')[2]  # the name is "NODE: STREAM"
                self._statuses[reported_stream] = values
        self._reports.clear()
        return self._statuses.get(stream, {})

    def matched(self, stream: str, outputs: set[str]) -> bool:
        """Tell whether the converter has a publisher for the stream, and subscribers to `outputs`.

        The two ends of a topic match at different times, so only the converter can tell.
        """
        status = self.status(stream)
        has_publisher = status.get('publishers', '0') != '0'
        reads_tf = status.get('topic') == TF_TOPICS[0]  # it may have a publisher on /tf_static only
        if not (has_publisher or reads_tf):
            return False
        has_subscribed = status['type'] != 'auto'
        return has_subscribed and outputs <= set(status['subscribed outputs'].split())

    def wait_for_match(
        self, converter: NodeProcess, streams: Collection[str], outputs: set[str]
    ) -> None:
        """Wait until all the streams are `matched`, or raise UserError."""
        found = self.wait_until(
            lambda: not converter.running or all(self.matched(each, outputs) for each in streams),
            START_TIMEOUT_SECONDS,
        )
        if not converter.running:
            last_line = converter.log.strip().rpartition('\n')[2]
            raise UserError(f'the node stopped as it started: {last_line}')
        if not found:
            raise UserError(
                f'no answer from the node in {START_TIMEOUT_SECONDS:g} s; '
                'check that UDP on the loopback interface is allowed'
            )


@contextmanager
def open_probe(namespace: str = '') -> Iterator[Probe]:
    """Yield a probe with an rclpy context of its own, which leaves the signal handlers alone."""
    with ExitStack() as stack:
        context = Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(context.try_shutdown)
        node = Node('probe', namespace=namespace, context=context, enable_rosout=False)
        stack.callback(node.destroy_node)
        executor = new_executor('auto', context)
        stack.callback(executor.shutdown)
        executor.add_node(node)
        yield Probe(node, executor)
