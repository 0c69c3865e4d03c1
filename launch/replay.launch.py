"""Plays a bag through the converter with rosbag2, on a local ROS domain, and ends with the bag."""

import os
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessIO, OnShutdown
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from rot_axis_angle.core.errors import UserError
from rot_axis_angle.isolation.domain import free_domain, local_environment
from rot_axis_angle.pipeline.outputs import outputs_of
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
        *('ros2', 'bag', 'play', os.path.abspath(os.path.expanduser(given['bag'])), '--clock'),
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


def stop_with_process(event: Any, context: LaunchContext) -> Action | None:
    if context.is_shutdown:
        return None
    if event.returncode:  # launch exits with a failure only after an exception
        raise UserError(f'{event.process_name} exited with code {event.returncode}')
    # The node has acknowledged every input by now, but may still be converting the last ones.
    return TimerAction(period=1.0, actions=[Shutdown(reason='the bag has ended')])


def start(context: LaunchContext) -> list[Action]:
    given = dict(context.launch_configurations)
    params_file = existing_params_file(given['params_file'])
    warn = get_logger('replay').warning
    sources = streams_from_node([params_file] if params_file else [], given['remap'].split(), warn)
    for warning in unused_remaps(sources):
        warn(warning)

    resources = ExitStack()
    domain = given['domain_id'] or str(resources.enter_context(free_domain()))
    scratch = Path(resources.enter_context(TemporaryDirectory()))
    process = {
        'env': {**local_environment(), 'ROS_DOMAIN_ID': domain},
        'output': 'screen',
        'on_exit': stop_with_process,
    }
    node = converter(sources, bool(given['record']), **process)
    waiting = [player(given, sources, scratch, **process)]
    if given['record']:
        waiting.insert(
            0, recorder(os.path.expanduser(given['record']), sources, scratch, **process)
        )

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
