"""A node of this process that talks to the converter over DDS."""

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

START_TIMEOUT = 30.0


class Probe:
    def __init__(self, node: Node, executor: Executor) -> None:
        self.node = node
        self._executor = executor
        self._reports = self.listen(DiagnosticArray, '/diagnostics')
        self._statuses: dict[str, dict[str, str]] = {}

    def listen(
        self, message_class: type, topic: str, qos: object = 5000, raw: bool = False
    ) -> list[Message]:
        """Return a list that collects the topic's messages during `wait_until`."""
        messages: list[Message] = []
        self.node.create_subscription(message_class, topic, messages.append, qos, raw=raw)
        return messages

    def wait_until(self, condition: Callable[[], object], timeout: float) -> bool:
        deadline = monotonic() + timeout
        while not condition():
            left = deadline - monotonic()
            if left <= 0:
                return False
            self._executor.spin_once(timeout_sec=min(left, 0.05))
        return True

    def status(self, stream: str) -> dict[str, str]:
        """Return the stream's latest diagnostic values, with its level and message."""
        for report in self._reports:
            for status in report.status:
                values = {each.key: each.value for each in status.values}
                values.update(level=status.level, message=status.message)
                self._statuses[status.name.rpartition(' ')[2]] = values
        self._reports.clear()
        return self._statuses.get(stream, {})

    def matched(self, stream: str, outputs: set[str]) -> bool:
        """Tell whether the converter has a publisher for the stream, and subscribers to `outputs`.

        The two ends of a topic match at different times, so only the converter can tell. A TF
        stream may have a publisher on /tf_static alone.
        """
        status = self.status(stream)
        return (
            (status.get('publishers', '0') != '0' or status.get('topic') == TF_TOPICS[0])
            and status['type'] != 'auto'
            and outputs <= set(status['subscribed outputs'].split())
        )

    def wait_for_match(
        self, converter: NodeProcess, streams: Collection[str], outputs: set[str]
    ) -> None:
        found = self.wait_until(
            lambda: not converter.running or all(self.matched(each, outputs) for each in streams),
            START_TIMEOUT,
        )
        if not converter.running:
            last_line = converter.log.strip().rpartition('\n')[2]
            raise UserError(f'the node stopped as it started: {last_line}')
        if not found:
            raise UserError(
                f'no answer from the node in {START_TIMEOUT:g} s; '
                'check that UDP on the loopback interface is allowed'
            )


@contextmanager
def open_probe(namespace: str = '') -> Iterator[Probe]:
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
