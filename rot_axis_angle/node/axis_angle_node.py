"""The node: the pipeline wired to parameters, topics, homing, a reset service and diagnostics."""

import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from time import monotonic
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ..core.errors import UserError
from ..pipeline.joint_states import JointStatesMerger
from ..pipeline.wiring import create_streams
from ..settings.flat_parameters import default_values, read_settings, stream_values
from ..settings.kinds import is_ros2_topic
from ..settings.parents import topic_parent, with_parents
from ..settings.table import NODE_NAME, NODE_SETTINGS, STREAM_SETTINGS, NodeSettings, StreamSettings
from .health import StreamHealth
from .joint_states import JointStatesPublisher
from .parameters import (
    DeclaredSettings,
    missed_section_warnings,
    retry_rejected_parameters,
)
from .publishers import try_publish
from .qos import Endpoints
from .rclpy_internals import given_parameters
from .receiver import SimulatedTime
from .stream_handler import StreamHandler
from .subscriptions import TopicSubscriber, subscribe_streams
from .turns.homing import HomingListener
from .turns.keeper import SAVE_PERIOD_SECONDS, TurnsKeeper

_HEALTH_PERIOD_SECONDS = 1.0  # the checks that it calls count on "once a second"
_TYPE_PERIOD_SECONDS = 0.2  # between looks for a publisher of another type
_DIAGNOSTICS_DEPTH = 10


class AxisAngleNode(Node):
    """Converts the streams that its parameters name.

    Keyword arguments are those of `rclpy.node.Node`, such as `parameter_overrides`, `namespace`
    and `cli_args`. A bad setting raises ValueError. All callbacks share the node's default,
    mutually exclusive group, so any executor may spin it.
    """

    def __init__(self, node_name: str = NODE_NAME, **options: Any) -> None:
        self._turns_keeper: TurnsKeeper | None = None
        super().__init__(node_name, **options)
        try:
            self._start()
            for warning in missed_section_warnings(self, _ros_arguments(options)):
                self._warn(warning)
        except BaseException:
            self.destroy_node()
            raise

    def destroy_node(self) -> None:
        """Save the turns for the last time, if there is a `turns_file`, and destroy the node."""
        if self._turns_keeper is not None:
            self._turns_keeper.close()
            self._turns_keeper = None
        super().destroy_node()

    def set_parameters(self, parameter_list: Sequence[Parameter]) -> list[SetParametersResult]:
        """Set the parameters one by one, each with the checks of `set_parameters_atomically`."""
        return [self.set_parameters_atomically([parameter]) for parameter in parameter_list]

    def set_parameters_atomically(self, parameter_list: Sequence[Parameter]) -> SetParametersResult:
        """Set all the parameters or none. A read-only one is accepted if it stays the same."""
        try:
            changes = self._declared.changes(parameter_list)
        except UserError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return super().set_parameters_atomically(changes)

    # Starting

    def _start(self) -> None:
        given = given_parameters(self)
        node_settings, stream_settings = read_settings(given, warn=self._warn)
        self._declare_settings(node_settings, stream_settings)
        self._declared.declare_defaults(default_values(given))

        endpoints = Endpoints(self, given)
        self._simulated_time = SimulatedTime(self)
        self._streams = create_streams(map(self._with_valid_topic, with_parents(stream_settings)))
        handlers = self._create_handlers(endpoints)
        self._subscribers = subscribe_streams(self, endpoints, self._simulated_time, handlers)

        subscribers = self._subscribers_by_handler()
        self._health = [self._create_health(each, subscribers[each]) for each in handlers]
        self._diagnostics = None
        if node_settings.diagnostics:
            self._diagnostics = self.create_publisher(
                DiagnosticArray, '/diagnostics', _DIAGNOSTICS_DEPTH
            )
        self.create_service(Trigger, '~/reset', self._reset)
        self._homing = HomingListener(self, endpoints, self._streams)
        self.add_on_set_parameters_callback(self._change_settings)
        retry_rejected_parameters(self)
        if node_settings.turns_file:  # this comes last, so that a failed start leaves it alone
            self._turns_keeper = TurnsKeeper(self, node_settings.turns_file, self._streams)
        self._start_timers()
        for handler in handlers:
            self._log_topics(handler, subscribers[handler])

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text)

    def _declare_settings(
        self, node_settings: NodeSettings, stream_settings: Sequence[StreamSettings]
    ) -> None:
        self._declared = DeclaredSettings(self)
        self._declared.declare(NODE_SETTINGS, node_settings)
        for settings in stream_settings:
            self._declared.declare(STREAM_SETTINGS, settings, prefix=f'{settings.name}.')

    def _with_valid_topic(self, settings: StreamSettings) -> StreamSettings:
        """Fall back on the default input if ROS 2 does not allow the name in `topic`.

        A file that `inspect` wrote for a ROS 1 bag may hold such a name.
        """
        if not settings.topic or is_ros2_topic(settings.topic):
            return settings
        valid = settings.with_values({'topic': ''})
        self.get_logger().warning(
            f'{settings.spell("topic")} is {settings.topic}, which ROS 2 does not allow; reading '
            f'{valid.input_topics[0]} instead, so remap that to your topic'
        )
        return valid

    def _create_handlers(self, endpoints: Endpoints) -> list[StreamHandler]:
        input_topics = {
            self.resolve_topic_name(topic.name)
            for stream in self._streams
            for topic in stream.input.topics
        }
        handlers = {
            stream: StreamHandler(self, endpoints, stream, input_topics) for stream in self._streams
        }
        for stream, handler in handlers.items():
            handler.children = [handlers[child] for child in stream.children]

        merger = JointStatesMerger(self._streams)
        self._joints = [handlers[stream] for stream in merger.streams]
        self._joint_states = None
        if self._joints:
            self._joint_states = JointStatesPublisher(self, endpoints, merger, input_topics)
            topic = self._joint_states.topic
            self.get_logger().info(f'publishing {len(self._joints)} joints on {topic}')
        for handler in self._joints:
            handler.joint_states = self._joint_states
        return list(handlers.values())

    def _subscribers_by_handler(self) -> dict[StreamHandler, list[TopicSubscriber]]:
        found = defaultdict(list)
        for subscriber in self._subscribers:
            for handler in subscriber.handlers:
                found[handler].append(subscriber)
        return found

    def _create_health(
        self, handler: StreamHandler, subscribers: Sequence[TopicSubscriber]
    ) -> StreamHealth:
        """Watch a stream with the subscriber of its first topic: /tf, and not /tf_static."""
        subscriber = next(each for each in subscribers if each.topic == handler.topic)
        return StreamHealth(self, handler, subscriber, self._warnings)

    def _warnings(self) -> list[str]:
        return [] if self._turns_keeper is None else self._turns_keeper.warnings()

    def _start_timers(self) -> None:
        # Simulated time stands still while a bag is paused, and before it starts.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_HEALTH_PERIOD_SECONDS, self._check_health, clock=steady)
        if any(subscriber.follows_type for subscriber in self._subscribers):
            self.create_timer(_TYPE_PERIOD_SECONDS, self._follow_types, clock=steady)
        if self._turns_keeper is not None:
            self.create_timer(SAVE_PERIOD_SECONDS, self._turns_keeper.save_changes, clock=steady)

    def _log_topics(self, handler: StreamHandler, subscribers: Sequence[TopicSubscriber]) -> None:
        inputs = ', '.join(each.topic for each in subscribers)
        outputs = ', '.join(handler.publishers.topics()) or 'nothing'
        # replay.launch.py waits for the words "listening on".
        self.get_logger().info(
            f'{handler.stream.settings.name}: listening on {inputs}; publishing {outputs}'
        )

    # Callbacks. That of the subscriptions is `Receiver._receive`.

    def _follow_types(self) -> None:
        for subscriber in self._subscribers:
            if subscriber.follows_type:
                subscriber.follow_publishers_type()

    def _check_health(self) -> None:
        for subscriber in self._subscribers:
            subscriber.check_receivers()
        if self._joint_states is not None:
            received_at = max(handler.received_at or 0.0 for handler in self._joints)
            self._joint_states.end_long_wait(monotonic() - received_at)
        # The checks also write to the log, so they run even if diagnostics are off.
        report = DiagnosticArray(status=[health.check() for health in self._health])
        if self._diagnostics is not None:
            report.header.stamp = self.get_clock().now().to_msg()
            try_publish(self._diagnostics, report)  # the next report replaces a lost one

    def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        for stream in self._streams:
            stream.reset()
        response.success = True
        response.message = "cleared every stream's memory"
        return response

    def _change_settings(self, parameters: list[Parameter]) -> SetParametersResult:
        """Give new parameter values to all the streams, or to none if any stream rejects them.

        They are applied in this on-set callback because Humble has no post-set one. Callbacks that
        a user adds later run before this one, so none of them can still reject the change.
        """
        values = {parameter.name: parameter.value for parameter in parameters}
        changed: dict[str, StreamSettings] = {}
        try:
            for stream in self._streams:
                name = stream.settings.name
                changed[name] = stream.settings.changed(stream_values(name, values))
        except UserError as error:
            return SetParametersResult(successful=False, reason=str(error))

        for stream in self._streams:
            name = stream.settings.name
            owner = stream.settings.owner
            if owner:  # a parent that is given as a topic takes its settings from its child
                stream.configure(topic_parent(changed[owner], name))
            else:
                stream.configure(changed[name])
        if 'use_sim_time' in values:
            self._simulated_time.enabled = bool(values['use_sim_time'])
        return SetParametersResult(successful=True)


def _ros_arguments(node_options: Mapping[str, Any]) -> list[str]:
    """Return the command-line arguments that apply to a node with these keyword arguments."""
    own = list(node_options.get('cli_args') or ())
    if node_options.get('use_global_arguments', True):
        return [*sys.argv, *own]
    return own
