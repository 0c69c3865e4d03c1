"""The node: the pipeline wired to parameters, topics, a reset service and diagnostics."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ..core.errors import UserError
from ..pipeline.stream import create_streams
from ..settings.flat_parameters import misspellings, read_settings, stream_values
from ..settings.table import NODE_NAME, NODE_SETTINGS, STREAM_SETTINGS
from .health import StreamHealth
from .parameters import declare_settings
from .publishers import try_publish
from .qos import Endpoints
from .stream_handler import StreamHandler
from .subscriptions import subscribe_streams
from .workarounds import SimulatedTime, given_parameters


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
        except BaseException:
            self.destroy_node()
            raise

    def _start(self) -> None:
        given = given_parameters(self)
        settings, stream_settings = read_settings(given)
        for warning in misspellings(given, settings.streams):
            self.get_logger().warning(warning)
        declare_settings(self, '', NODE_SETTINGS, settings)
        for each in stream_settings:
            declare_settings(self, f'{each.name}.', STREAM_SETTINGS, each)

        endpoints = Endpoints(self, given)
        self._simulated_time = SimulatedTime(self)
        self._streams = create_streams(stream_settings)
        handlers = [StreamHandler(self, endpoints, stream) for stream in self._streams]
        self._subscribers = subscribe_streams(self, endpoints, self._simulated_time, handlers)
        self._health = [
            StreamHealth(self, handler, next(s for s in self._subscribers if s.serves(handler)))
            for handler in handlers
        ]
        self._diagnostics = (
            self.create_publisher(DiagnosticArray, '/diagnostics', 10)
            if settings.diagnostics
            else None
        )
        self.create_service(Trigger, '~/reset', self._reset)
        self.add_on_set_parameters_callback(self._change_settings)

        # Simulated time stands still while a bag is paused, and before it starts.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1.0, self._check_health, clock=steady)
        self._type_timer = self.create_timer(0.1, self._follow_types, clock=steady)

        inputs = (f'{each.topic} ({each.type_name})' for each in self._subscribers)
        self.get_logger().info(f'listening on {", ".join(inputs)}')

    def _follow_types(self) -> None:
        waiting = [each for each in self._subscribers if not each.subscriptions]
        for subscriber in waiting:
            subscriber.follow_publishers_type()
        if not waiting:
            self._type_timer.cancel()

    def _check_health(self) -> None:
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
            changed = [
                stream.settings.changed(stream_values(stream.settings.name, values))
                for stream in self._streams
            ]
        except UserError as error:
            return SetParametersResult(successful=False, reason=str(error))
        for stream, settings in zip(self._streams, changed, strict=True):
            stream.configure(settings)
        if 'use_sim_time' in values:
            self._simulated_time.enabled = bool(values['use_sim_time'])
        return SetParametersResult(successful=True)
