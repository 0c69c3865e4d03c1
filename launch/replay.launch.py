"""Plays a bag through the converter with rosbag2, on a local ROS domain, and fails on any loss."""

import json
import os
import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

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
from launch.events.process import SignalProcess
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from rot_axis_angle.commands.isolation.domain import free_domain, local_environment
from rot_axis_angle.commands.replay import rosbag2_check
from rot_axis_angle.core.errors import UserError
from rot_axis_angle.pipeline.outputs import ANGULAR_VELOCITY, outputs_of
from rot_axis_angle.settings.flat_parameters import stream_parameters
from rot_axis_angle.settings.launch_arguments import existing_params_file
from rot_axis_angle.settings.offline import (
    OfflineStream,
    streams_from_node,
    unused_remaps,
    with_parent_topics,
)

ARGUMENTS = [
    ('bag', None, 'The bag to play.'),
    ('params_file', '', "The node's parameter file; empty for the defaults."),
    ('remap', '', 'Remap rules such as vision/rotation_matrix:=/pose, separated by spaces.'),
    ('record', '', 'A new bag folder to record the outputs in; empty for none.'),
    ('rate', '1.0', 'A multiple of real time.'),
    ('delay', '3.0', 'Seconds for the player to be discovered before its first message.'),
    ('domain_id', '', 'The ROS domain, for other nodes to join; empty for an unused one.'),
]
QUEUE_DEPTH = 1000
LOSSLESS = {'reliability': 'reliable', 'history': 'keep_last', 'depth': QUEUE_DEPTH}


def launch_values(parameters: dict[str, object]) -> dict[str, object]:
    """Keep text as text, which launch would otherwise parse as YAML."""
    return {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in parameters.items()
    }


def output_topics(sources: list[OfflineStream]) -> list[str]:
    return [
        f'/{each.settings.name}/{output.topic}'
        for each in sources
        for output in outputs_of(each.settings)
    ]


def converter(sources: list[OfflineStream], is_recorded: bool, **process: Any) -> Node:
    streams = [source.settings for source in sources]
    parameters = stream_parameters(streams, reliability='reliable', queue_depth=QUEUE_DEPTH)
    # The recorder subscribes only after the first /clock, so the first outputs are kept for it.
    for topic in output_topics(sources) if is_recorded else ():
        parameters[f'qos_overrides.{topic}.publisher.durability'] = 'transient_local'
    return Node(
        package='rot_axis_angle',
        executable='axis_angle_node',
        parameters=[{**launch_values(parameters), 'use_sim_time': True}],
        remappings=[
            pair
            for each in with_parent_topics(sources)
            for pair in zip(each.settings.input_topics, each.topics, strict=True)
        ],
        **process,
    )


def player(
    given: Any, sources: list[OfflineStream], scratch: Path, **process: Any
) -> ExecuteProcess:
    # The player offers the QoS that it recorded, which may be too weak for a reliable input.
    sources = with_parent_topics(sources)
    profiles = {topic: dict(LOSSLESS) for source in sources for topic in source.topics}
    for _, static in (source.topics for source in sources if source.settings.reads_tf):
        profiles[static]['durability'] = 'transient_local'
    (scratch / 'qos.yaml').write_text(yaml.safe_dump(profiles))
    command = [
        *('ros2', 'bag', 'play', given['bag'], '--clock'),
        *('--rate', given['rate'], '--delay', given['delay']),
        *('--wait-for-all-acked', '5000', '--disable-keyboard-controls'),
        *('--qos-profile-overrides-path', str(scratch / 'qos.yaml'), '--topics', *profiles),
    ]
    return ExecuteProcess(cmd=command, name='player', **process)


def recorder(
    folder: str, sources: list[OfflineStream], scratch: Path, **process: Any
) -> ExecuteProcess:
    if os.path.lexists(folder):
        raise UserError(f'record must name a new folder; {folder} exists')
    # The recorder's own queue holds only ten messages.
    profiles = {
        topic: {**LOSSLESS, 'durability': 'transient_local'} for topic in output_topics(sources)
    }
    (scratch / 'recorder_qos.yaml').write_text(yaml.safe_dump(profiles))
    command = [
        *('ros2', 'bag', 'record', '--use-sim-time', '--output', folder),
        *('--qos-profile-overrides-path', str(scratch / 'recorder_qos.yaml')),
        *('--regex', f'^({"|".join(profiles)})$'),  # Humble has no --topics here
    ]
    return ExecuteProcess(cmd=command, name='recorder', **process)


class Check:
    """After the player has ended: wait for the node, stop the recorder, and compare the counts."""

    def __init__(self, given: Any, sources: list[OfflineStream], file: Path) -> None:
        if not os.path.exists(given['bag']):
            raise UserError(f'bag must name a bag; {given["bag"]} does not exist')
        counts, sources = rosbag2_check.bag_counts(given['bag']), with_parent_topics(sources)
        self._file, self._record = file, given['record']
        self._expected = {
            each.settings.name: sum(counts.get(topic, 0) for topic in each.topics)
            for each in sources
        }
        # A sample may have no velocity, and an output is left out if it is also an input.
        inputs = {topic for each in sources for topic in each.topics}
        self._outputs = {
            each.settings.name: [
                output.topic
                for output in (outputs_of(each.settings) if self._record else ())
                if output is not ANGULAR_VELOCITY
                and f'/{each.settings.name}/{output.topic}' not in inputs
            ]
            for each in sources
        }
        file.write_text(json.dumps([self._expected, self._outputs]))

    def process(self, **options: Any) -> ExecuteProcess:
        command = [sys.executable, '-m', rosbag2_check.__name__, str(self._file)]
        return ExecuteProcess(cmd=command, name='check', **options)

    def verdict(self) -> list[Action]:
        """Launch exits with a failure only after an exception."""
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


def start(context: LaunchContext) -> list[Action]:
    given = dict(context.launch_configurations)
    for name in ('bag', 'record'):
        given[name] = given[name] and os.path.abspath(os.path.expanduser(given[name]))
    params_file = existing_params_file(given['params_file'])
    warn = get_logger('replay').warning
    sources = streams_from_node([params_file] if params_file else [], given['remap'].split(), warn)
    for warning in unused_remaps(sources):
        warn(warning)

    resources = ExitStack()
    domain = given['domain_id'] or str(resources.enter_context(free_domain()))
    scratch = Path(resources.enter_context(TemporaryDirectory()))
    process = {'env': {**local_environment(), 'ROS_DOMAIN_ID': domain}, 'output': 'screen'}
    check = Check(given, sources, scratch / 'counts.json')
    node = converter(sources, bool(given['record']), **process)
    playing, checking = player(given, sources, scratch, **process), check.process(**process)
    recording = given['record'] and recorder(given['record'], sources, scratch, **process)
    waiting = [recording, playing] if recording else [playing]

    def after_exit(event: Any, context: LaunchContext) -> list[Action]:
        if context.is_shutdown:
            return []
        if event.action is recording and checking.return_code == 0:
            return check.verdict()
        if event.returncode or event.action not in (playing, checking):
            raise UserError(f'{event.process_name} exited with code {event.returncode}')
        if event.action is playing:
            return [checking]
        if not recording:
            return check.verdict()
        stop = SignalProcess(signal_number=signal.SIGINT, process_matcher=matches_action(recording))
        # The node has published every output by now, but the recorder may not have taken them all.
        return [TimerAction(period=1.0, actions=[EmitEvent(event=stop)])]

    def once_listening(event: Any) -> list[ExecuteProcess]:
        if b'listening on' not in event.text:
            return []
        released = waiting.copy()
        waiting.clear()
        return released

    return [
        LogInfo(msg=f'Replaying on the local ROS domain {domain}'),
        RegisterEventHandler(
            OnProcessIO(target_action=node, on_stdout=once_listening, on_stderr=once_listening)
        ),
        RegisterEventHandler(OnProcessExit(on_exit=after_exit)),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: resources.close())),
        node,
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, default, description in ARGUMENTS
            ),
            OpaqueFunction(function=start),
        ]
    )
