"""Plays a bag through the converter with rosbag2, on a local ROS domain, and fails on any loss.

The processes start one after another:

1. The converter, which is axis_angle_node.
2. Once it listens: the recorder, if there is one, and the player.
3. Once the player has ended: the check, which waits until the converter has finished.

Then the recorder is stopped, and the counts of the bag, the converter and the recording are
compared. Launch exits with a failure only after an exception, so each fault raises UserError.
"""

import json
import os
import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import yaml
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessExit, OnProcessIO, OnShutdown
from launch.events import matches_action
from launch.events.process import ProcessExited, ProcessIO, SignalProcess
from launch.logging import get_logger
from launch_ros.actions import Node

from rot_axis_angle.commands.isolation.domain import free_domain, local_environment
from rot_axis_angle.commands.replay import rosbag2_check
from rot_axis_angle.core.errors import UserError
from rot_axis_angle.pipeline.joint_states import RESOLVED_JOINT_STATES_TOPIC
from rot_axis_angle.pipeline.outputs import ANGULAR_VELOCITY, outputs_of
from rot_axis_angle.settings.flat_parameters import stream_parameters
from rot_axis_angle.settings.launch_arguments import existing_params_file
from rot_axis_angle.settings.offline import (
    OfflineStream,
    UrdfSources,
    streams_from_node,
    unused_remaps,
    with_parent_topics,
)
from rot_axis_angle.settings.parameter_file import write_parameters
from rot_axis_angle.settings.urdf import Urdf

ARGUMENTS = [  # name, default and description
    ('bag', None, 'The bag to play.'),
    ('params_file', '', "The node's parameter file; empty for the defaults."),
    ('remap', '', 'Remap rules such as vision/rotation_matrix:=/pose, separated by spaces.'),
    ('record', '', 'A new bag folder to record the outputs in; empty for none.'),
    ('rate', '1.0', 'A multiple of real time.'),
    ('delay', '3.0', 'Seconds for the player to be discovered before its first message.'),
    ('domain_id', '', 'The ROS domain, for other nodes to join; empty for an unused one.'),
]
# Every queue from the player to the recorder has this depth, and is reliable.
QUEUE_DEPTH = 1000
LOSSLESS = {'reliability': 'reliable', 'history': 'keep_last', 'depth': QUEUE_DEPTH}
# At the end of the bag, the player waits this long for the converter to acknowledge its messages.
ACKNOWLEDGEMENT_TIMEOUT_MS = 5000
# When the check ends, every output is published, but the recorder may not have taken them all.
RECORDER_GRACE_SECONDS = 1.0


class Replay(NamedTuple):
    """What all the processes of one run need to know."""

    bag: str
    record: str  # the folder for the outputs; empty for none
    streams: list[OfflineStream]
    scratch: Path  # a temporary folder
    process_options: dict[str, Any]

    def output_topics(self) -> list[str]:
        topics = [
            f'/{stream.settings.name}/{output.topic}'
            for stream in self.streams
            for output in outputs_of(stream.settings)
        ]
        if any(stream.settings.in_joint_states for stream in self.streams):
            topics.append(RESOLVED_JOINT_STATES_TOPIC)
        return topics

    def write_qos(self, file_name: str, profiles: dict[str, dict[str, object]]) -> str:
        """Write QoS profiles by topic as a file for rosbag2, and return its path."""
        path = self.scratch / file_name
        path.write_text(yaml.safe_dump(profiles))
        return str(path)


def converter(replay: Replay) -> Node:
    all_settings = [stream.settings for stream in replay.streams]
    parameters = stream_parameters(all_settings, reliability='reliable', queue_depth=QUEUE_DEPTH)
    parameters['use_sim_time'] = True
    if replay.record:
        # The recorder subscribes only after the first /clock, so the first outputs are kept for it.
        for topic in replay.output_topics():
            parameters[f'qos_overrides.{topic}.publisher.durability'] = 'transient_local'
    params_file = replay.scratch / 'parameters.yaml'
    write_parameters(params_file, parameters)  # launch_ros would leave a name such as y unquoted

    remappings = []
    for stream in with_parent_topics(replay.streams):
        remappings += zip(stream.settings.input_topics, stream.topics, strict=True)
    return Node(
        package='rot_axis_angle',
        executable='axis_angle_node',
        parameters=[params_file],
        remappings=remappings,
        **replay.process_options,
    )


def player(replay: Replay, rate: str, delay: str) -> ExecuteProcess:
    # The player offers the QoS that it recorded, which may be too weak for a reliable input.
    streams = with_parent_topics(replay.streams)
    profiles = {topic: dict(LOSSLESS) for stream in streams for topic in stream.topics}
    for stream in streams:
        if stream.settings.reads_tf:
            _, tf_static = stream.topics
            profiles[tf_static]['durability'] = 'transient_local'
    command = ['ros2', 'bag', 'play', replay.bag, '--clock']
    command += ['--rate', rate, '--delay', delay]
    command += ['--wait-for-all-acked', str(ACKNOWLEDGEMENT_TIMEOUT_MS)]
    command += ['--disable-keyboard-controls']
    command += ['--qos-profile-overrides-path', replay.write_qos('qos.yaml', profiles)]
    command += ['--topics', *profiles]
    return ExecuteProcess(cmd=command, name='player', **replay.process_options)


def recorder(replay: Replay) -> ExecuteProcess:
    if os.path.lexists(replay.record):
        raise UserError(f'record must name a new folder; {replay.record} exists')
    # The recorder's own queue holds only ten messages.
    profiles = {
        topic: {**LOSSLESS, 'durability': 'transient_local'} for topic in replay.output_topics()
    }
    command = ['ros2', 'bag', 'record', '--use-sim-time', '--output', replay.record]
    command += ['--qos-profile-overrides-path', replay.write_qos('recorder_qos.yaml', profiles)]
    command += ['--regex', f'^({"|".join(profiles)})$']  # Humble has no --topics here
    return ExecuteProcess(cmd=command, name='recorder', **replay.process_options)


class Check:
    """Compares the counts of the bag, the converter and the recording.

    Its `process` gets the converter's counts from the diagnostics, and leaves them in a file.
    """

    def __init__(self, replay: Replay) -> None:
        if not os.path.exists(replay.bag):
            raise UserError(f'bag must name a bag; {replay.bag} does not exist')
        counts = rosbag2_check.bag_counts(replay.bag)
        streams = with_parent_topics(replay.streams)
        input_topics = {topic for stream in streams for topic in stream.topics}
        self._record = replay.record
        self._expected: dict[str, int] = {}  # by stream: its messages in the bag
        self._outputs: dict[str, list[str]] = {}  # by stream: those that have to be recorded whole
        for stream in streams:
            name = stream.settings.name
            self._expected[name] = sum(counts.get(topic, 0) for topic in stream.topics)
            self._outputs[name] = counted_outputs(stream, input_topics) if replay.record else []

        self._file = replay.scratch / 'counts.json'
        self._file.write_text(json.dumps([self._expected, self._outputs]))
        command = [sys.executable, '-m', rosbag2_check.__name__, str(self._file)]
        self.process = ExecuteProcess(cmd=command, name='check', **replay.process_options)

    def conclude(self) -> list[Action]:
        """Return the actions that end a good run, or raise UserError."""
        statuses = json.loads(self._file.read_text())
        published = {
            f'/{stream}/{output}': int(statuses[stream].get('converted', 0))
            for stream, outputs in self._outputs.items()
            for output in outputs
        }
        recorded = rosbag2_check.bag_counts(self._record) if self._record else {}
        faults = [
            *rosbag2_check.input_faults(self._expected, statuses),
            *rosbag2_check.recording_faults(published, recorded),
        ]
        if faults:
            raise UserError('the replay failed: ' + '. '.join(faults))
        return [LogInfo(msg='No message was lost'), Shutdown(reason='the bag has ended')]


def counted_outputs(stream: OfflineStream, input_topics: set[str]) -> list[str]:
    """Return the stream's outputs that have one message for each converted input."""
    names = []
    for output in outputs_of(stream.settings):
        is_also_input = f'/{stream.settings.name}/{output.topic}' in input_topics
        may_skip_samples = output is ANGULAR_VELOCITY  # a sample may have no velocity
        if not is_also_input and not may_skip_samples:
            names.append(output.topic)
    return names


class Sequencer:
    """Launch's event handlers, which start and stop each process in its turn."""

    def __init__(self, player: ExecuteProcess, recorder: ExecuteProcess | None, check: Check):
        self._player = player
        self._recorder = recorder
        self._check = check
        self._has_started = False

    def on_converter_output(self, event: ProcessIO) -> list[Action]:
        """Start the recorder and the player, once the converter logs that it has subscribed."""
        if self._has_started or b'listening on' not in event.text:
            return []
        self._has_started = True
        if self._recorder is None:
            return [self._player]
        return [self._recorder, self._player]

    def on_exit(self, event: ProcessExited, context: LaunchContext) -> list[Action]:
        """Take the next step after a process has ended, or fail if it should not have."""
        if context.is_shutdown:
            return []
        has_succeeded = not event.returncode
        if event.action is self._player and has_succeeded:
            return [self._check.process]
        if event.action is self._check.process and has_succeeded:
            if self._recorder is None:
                return self._check.conclude()
            return [self._stop_recorder()]
        is_checked = self._check.process.return_code == 0
        if event.action is self._recorder and is_checked:  # it was stopped, so its code is no fault
            return self._check.conclude()
        raise UserError(f'{event.process_name} exited with code {event.returncode}')

    def _stop_recorder(self) -> Action:
        is_recorder = matches_action(self._recorder)
        interrupt = SignalProcess(signal_number=signal.SIGINT, process_matcher=is_recorder)
        return TimerAction(period=RECORDER_GRACE_SECONDS, actions=[EmitEvent(event=interrupt)])


def absolute_path(argument: str) -> str:
    """An empty argument stays empty."""
    return os.path.abspath(os.path.expanduser(argument)) if argument else ''


def read_streams(given: dict[str, str]) -> list[OfflineStream]:
    """Return the streams that the arguments `params_file` and `remap` describe."""

    def urdf_in_bag(topic: str) -> Urdf:
        from rot_axis_angle.bags.robot_description import read_urdf

        return read_urdf(Path(absolute_path(given['bag'])), topic)

    params_file = existing_params_file(given['params_file'])
    params_files = [params_file] if params_file else []
    warn = get_logger('replay').warning
    streams = streams_from_node(
        params_files, given['remap'].split(), warn, UrdfSources(None, urdf_in_bag)
    )
    for warning in unused_remaps(streams):
        warn(warning)
    return streams


def start(context: LaunchContext) -> list[Action]:
    """Prepare all the processes, and start the converter."""
    given = context.launch_configurations
    streams = read_streams(given)
    resources = ExitStack()  # held until launch shuts down
    domain = given['domain_id'] or str(resources.enter_context(free_domain()))
    environment = {**local_environment(), 'ROS_DOMAIN_ID': domain}
    replay = Replay(
        bag=absolute_path(given['bag']),
        record=absolute_path(given['record']),
        streams=streams,
        scratch=Path(resources.enter_context(TemporaryDirectory())),
        process_options={'env': environment, 'output': 'screen'},
    )
    check = Check(replay)
    node = converter(replay)
    sequencer = Sequencer(
        player=player(replay, given['rate'], given['delay']),
        recorder=recorder(replay) if replay.record else None,
        check=check,
    )
    on_output = sequencer.on_converter_output
    return [
        LogInfo(msg=f'Replaying on the local ROS domain {domain}'),
        RegisterEventHandler(
            OnProcessIO(target_action=node, on_stdout=on_output, on_stderr=on_output)
        ),
        RegisterEventHandler(OnProcessExit(on_exit=sequencer.on_exit)),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: resources.close())),
        node,
    ]


def generate_launch_description() -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in ARGUMENTS
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])
