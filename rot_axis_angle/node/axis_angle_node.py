"""The node: the pipeline wired to parameters, topics, a reset service and diagnostics."""

import sys
from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ..core.errors import UserError
from ..pipeline.wiring import create_streams
from ..settings.flat_parameters import misspellings, read_settings, stream_values
from ..settings.kinds import is_ros2_topic
from ..settings.parents import topic_parent, with_parents
from ..settings.table import NODE_NAME, NODE_SETTINGS, STREAM_SETTINGS, StreamSettings
from .health import StreamHealth
from .parameters import (
    DeclaredSettings,
    given_parameters,
    missed_section_warnings,
    retry_rejected_parameters,
)
from .publishers import try_publish
from .qos import Endpoints
from .receiver import SimulatedTime
from .stream_handler import StreamHandler
from .subscriptions import subscribe_streams


class AxisAngleNode(Node):
    """Converts the streams that its parameters name.

    Keyword arguments are those of `rclpy.node.Node`, such as `parameter_overrides`, `namespace`
    and `cli_args`. A bad setting raises ValueError. All callbacks share the node's default,
    mutually exclusive group, so any executor may spin it.
    """

    def __init__(self, node_name: str = NODE_NAME, **options: Any) -> None:
        super().__init__(node_name, **options)
        try:
            self._start()
            arguments = sys.argv if options.get('use_global_arguments', True) else []
            for warning in missed_section_warnings(
                self, [*arguments, *(options.get('cli_args') or ())]
            ):
                self.get_logger().warning(warning)
        except BaseException:
            self.destroy_node()
            raise

    def set_parameters(self, parameter_list: Sequence[Parameter]) -> list[SetParametersResult]:
        return [self.set_parameters_atomically([parameter]) for parameter in parameter_list]

    def set_parameters_atomically(self, parameter_list: Sequence[Parameter]) -> SetParametersResult:
        try:
            changes = list(self._declared.changes(parameter_list))
        except UserError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return super().set_parameters_atomically(changes)

    def _start(self) -> None:
        given = given_parameters(self)
        settings, stream_settings = read_settings(given)
        for warning in misspellings(given, settings.streams):
            self.get_logger().warning(warning)
        self._declared = DeclaredSettings(self)
        self._declared.declare('', NODE_SETTINGS, settings)
        for each in stream_settings:
            self._declared.declare(f'{each.name}.', STREAM_SETTINGS, each)

        endpoints = Endpoints(self, given)
        self._simulated_time = SimulatedTime(self)
        self._streams = create_streams(map(self._with_valid_topic, with_parents(stream_settings)))
        topics = {
            self.resolve_topic_name(topic.name)
            for stream in self._streams
            for topic in stream.input.topics
        }
        handlers = [StreamHandler(self, endpoints, stream, topics) for stream in self._streams]
        for handler in handlers:
            handler.children = [each for each in handlers if each.stream in handler.stream.children]
        self._subscribers = subscribe_streams(self, endpoints, self._simulated_time, handlers)
        self._health = [
            StreamHealth(self, handler, subscriber)
            for handler in handlers
            for subscriber in self._subscribers
            if subscriber.serves(handler) and subscriber.topic == handler.topic
        ]
        self._diagnostics = (
            self.create_publisher(DiagnosticArray, '/diagnostics', 10)
            if settings.diagnostics
            else None
        )
        self.create_service(Trigger, '~/reset', self._reset)
        self.add_on_set_parameters_callback(self._change_settings)
        retry_rejected_parameters(self)

        # Simulated time stands still while a bag is paused, and before it starts.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1.0, self._check_health, clock=steady)
        if any(subscriber.follows_type for subscriber in self._subscribers):
            self.create_timer(0.2, self._follow_types, clock=steady)

        for handler in handlers:
            inputs = [each.topic for each in self._subscribers if each.serves(handler)]
            self.get_logger().info(
                f'{handler.stream.settings.name}: listening on {", ".join(inputs)}; '
                f'publishing {", ".join(handler.publishers.topics()) or "nothing"}'
            )

    def _with_valid_topic(self, settings: StreamSettings) -> StreamSettings:
        """A file that `inspect` wrote for a ROS 1 bag may name a topic that cannot exist here."""
        if not settings.topic or is_ros2_topic(settings.topic):
            return settings
        valid = settings.with_values({'topic': ''})
        self.get_logger().warning(
            f'{settings.spell("topic")} is {settings.topic}, which ROS 2 does not allow; reading '
            f'{valid.input_topics[0]} instead, so remap that to your topic'
        )
        return valid

    def _follow_types(self) -> None:
        for subscriber in self._subscribers:
            if subscriber.follows_type:
                subscriber.follow_publishers_type()

    def _check_health(self) -> None:
        for subscriber in self._subscribers:
            subscriber.check_receivers()
        report = DiagnosticArray(status=[health.check() for health in self._health])
        if self._diagnostics is not None:
            report.header.stamp = self.get_clock().now().to_msg()
            try_publish(self._diagnostics, report)  # the next report replaces a lost one

    def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        for stream in self._streams:
            stream.reset()
        response.success, response.message = True, "cleared every stream's memory"
        return response

    def _change_settings(self, parameters: list[Parameter]) -> SetParametersResult:
        # The change is applied here because Humble has no post-set callback. Callbacks that a user
        # adds later run before this one, so none of them can still reject the change.
        values = {parameter.name: parameter.value for parameter in parameters}
        try:
            changed = {
                settings.name: settings.changed(stream_values(settings.name, values))
                for settings in (stream.settings for stream in self._streams)
            }
        except UserError as error:
            return SetParametersResult(successful=False, reason=str(error))
        for stream in self._streams:
            name, owner = stream.settings.name, stream.settings.owner
            stream.configure(topic_parent(changed[owner], name) if owner else changed[name])
        if 'use_sim_time' in values:
            self._simulated_time.enabled = bool(values['use_sim_time'])
        return SetParametersResult(successful=True)
