"""The node: settings in, one channel a stream, a reset service and a health timer."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ..core.errors import UserError
from ..settings.parameters import misspellings, read_settings, stream_values
from ..settings.table import NODE_NAME, NODE_SETTINGS, STREAM_SETTINGS
from .channel import Channel
from .health import Health
from .parameters import declare, given_parameters
from .publishers import try_publish
from .qos import Endpoints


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
        settings, streams = read_settings(given)
        for warning in misspellings(given, settings.streams):
            self.get_logger().warning(warning)
        declare(self, '', NODE_SETTINGS, settings)
        for stream in streams:
            declare(self, f'{stream.name}.', STREAM_SETTINGS, stream)

        endpoints = Endpoints(self, given)
        self._channels = [Channel(self, endpoints, stream) for stream in streams]
        self._health = [Health(self, channel) for channel in self._channels]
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
        if any(channel.subscription is None for channel in self._channels):
            self._type_timer = self.create_timer(0.1, self._adopt_types, clock=steady)

        inputs = (f'{channel.topic} ({channel.type_name})' for channel in self._channels)
        self.get_logger().info(f'listening on {", ".join(inputs)}')

    def _adopt_types(self) -> None:
        waiting = [channel for channel in self._channels if channel.subscription is None]
        for channel in waiting:
            channel.adopt_publishers_type()
        if not waiting:
            self._type_timer.cancel()

    def _check_health(self) -> None:
        report = DiagnosticArray(status=[health.check() for health in self._health])
        if self._diagnostics is not None:
            report.header.stamp = self.get_clock().now().to_msg()
            try_publish(self._diagnostics, report)  # the next report replaces a lost one

    def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        for channel in self._channels:
            channel.stream.reset()
        response.success, response.message = True, "cleared every stream's memory"
        return response

    def _change_settings(self, parameters: list[Parameter]) -> SetParametersResult:
        # Applied here because Humble has no post-set callback. Callbacks added later run earlier,
        # so none of a user's can still veto the change.
        values = {parameter.name: parameter.value for parameter in parameters}
        streams = [channel.stream for channel in self._channels]
        try:
            changed = [
                stream.settings.changed(stream_values(stream.settings.name, values))
                for stream in streams
            ]
        except UserError as error:
            return SetParametersResult(successful=False, reason=str(error))
        for channel, settings in zip(self._channels, changed, strict=True):
            channel.stream.configure(settings)
            channel.sim_time = bool(values.get('use_sim_time', channel.sim_time))
        return SetParametersResult(successful=True)
