"""Starts the converter, with arguments for its topics and settings.

An included launch file sees all its parent's arguments. In a stack that has a `name`, `namespace`,
`streams` or `params_file` of its own, start the node directly instead, as two_arms.launch.xml does.
"""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.frontend.parse_substitution import parse_substitution
from launch.logging import get_logger
from launch.utilities import perform_substitutions
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile, ParameterValue

from rot_axis_angle.core.errors import one_line
from rot_axis_angle.pipeline.outputs import OUTPUTS
from rot_axis_angle.settings.kinds import SWITCH
from rot_axis_angle.settings.launch_arguments import LaunchArguments, existing_params_file
from rot_axis_angle.settings.table import (
    INPUT_TOPIC,
    NODE_NAME,
    NODE_SETTINGS,
    STREAM_SETTINGS,
    NodeSettings,
)

DEFAULT_STREAMS = NodeSettings().streams
STREAM_TOPICS = (INPUT_TOPIC, *(output.topic for output in OUTPUTS))
NODE_TOPICS = ('joint_states', 'home')
RESPAWN_DELAY_SECONDS = 1.0  # so that a node that cannot start does not take a whole core
# Argument name -> the topic that it remaps, such as vision_axis_angle -> vision/axis_angle.
TOPICS = {
    f'{stream}_{topic}': f'{stream}/{topic}'
    for stream in DEFAULT_STREAMS
    for topic in STREAM_TOPICS
}
# These are listed by --show-args. Any other setting of a stream is accepted too.
COMMON_SETTINGS = (
    'sign',
    'joint_axis',
    'unwrap',
    'max_angle',
    'marker_normal',
    'max_step',
    'zero_rpy',
    'field',
    'format',
    'velocity',
    'euler_order',
)


def parameter_file(path: Path, context: LaunchContext) -> Path | ParameterFile:
    """Have launch expand the file's substitutions, such as $(var robot), if it has working ones."""
    if b'$(' not in path.read_bytes():
        return path
    try:
        perform_substitutions(context, parse_substitution(path.read_text(encoding='utf-8')))
    except Exception as error:  # launch's parser and its substitutions share no base class
        # The file may be a plain one, with $( in a comment or in another node's text.
        get_logger(NODE_NAME).warning(f'reading {path} without substitutions: {one_line(error)}')
        return path
    return ParameterFile(path, allow_substs=True)


def given_settings(given: dict[str, str], arguments: LaunchArguments) -> dict[str, object]:
    """Return the parameters that were given as launch arguments."""
    settings = arguments.parameters()
    for name, value in settings.items():
        if isinstance(value, str):  # launch would parse plain text as YAML
            settings[name] = ParameterValue(value, value_type=str)
    if given['use_sim_time']:
        settings['use_sim_time'] = SWITCH.checked(given['use_sim_time'], 'use_sim_time')
    return settings


def namespace(given: dict[str, str]) -> str:
    """Return the node's namespace.

    A parent may both push `robot` and leave it in its own argument `namespace`. That gives /robot,
    and not /robot/robot.
    """
    pushed = '/' + (given.get('ros_namespace') or '').strip('/')
    argument = given['namespace']
    is_already_pushed = pushed.endswith('/' + argument.rstrip('/'))
    if argument and not is_already_pushed:
        return argument
    return pushed


def start_node(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    path = existing_params_file(given['params_file'])
    file = parameter_file(path, context) if path else None
    expanded_path = file.evaluate(context) if isinstance(file, ParameterFile) else file
    arguments = LaunchArguments(given, expanded_path)
    for warning in arguments.ignored(STREAM_TOPICS):
        get_logger(NODE_NAME).warning(warning)

    remappings = list(arguments.remappings(STREAM_TOPICS, NODE_TOPICS))
    remappings += [(topic, given[name]) for name, topic in TOPICS.items() if given[name] != topic]
    overrides = given_settings(given, arguments)
    node = Node(
        package='rot_axis_angle',
        executable='axis_angle_node',
        namespace=namespace(given),
        name=given['name'],
        parameters=[each for each in (file, overrides) if each],  # the later one wins
        remappings=remappings,
        respawn=SWITCH.checked(given['node.respawn'], 'node.respawn'),
        respawn_delay=RESPAWN_DELAY_SECONDS,
        output='screen',
    )
    return [node]


def declare_arguments() -> list[DeclareLaunchArgument]:
    arguments = [  # name, default and description
        ('namespace', '', "The node's namespace, which applies to its relative topics."),
        ('name', NODE_NAME, "The node's name."),
        ('params_file', '', 'A parameter file, such as config/example.yaml; empty for none.'),
        ('streams', '', 'The streams, such as [joint]; empty leaves it to the parameter file.'),
        ('use_sim_time', '', 'true to follow /clock; empty leaves it to the parameter file.'),
    ]
    arguments.append(('node.respawn', 'false', 'true to start the node again if it dies.'))
    for setting in ('robot_description', 'turns_file'):
        arguments.append((f'node.{setting}', '', NODE_SETTINGS[setting].description))
    for topic in NODE_TOPICS:
        arguments.append((f'node.remap.{topic}', '', f'Another name for the topic ~/{topic}.'))
    for name, topic in TOPICS.items():
        direction = 'input' if INPUT_TOPIC in topic else 'output'
        arguments.append((name, topic, f'The {direction} topic {topic}.'))
    for stream in DEFAULT_STREAMS:
        for setting in COMMON_SETTINGS:
            arguments.append((f'{stream}.{setting}', '', STREAM_SETTINGS[setting].description))
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]


def generate_launch_description() -> LaunchDescription:
    # The group keeps our defaults out of the parent's arguments.
    group = GroupAction([*declare_arguments(), OpaqueFunction(function=start_node)])
    return LaunchDescription([group])
