"""Starts the converter, with arguments for the topics and settings of its two default streams.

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
from rot_axis_angle.settings.launch_arguments import existing_params_file, stream_arguments
from rot_axis_angle.settings.table import INPUT_TOPIC, NODE_NAME, STREAM_SETTINGS, NodeSettings

# Argument name -> the topic that it remaps, such as vision_axis_angle -> vision/axis_angle.
TOPICS = {
    f'{stream}_{topic}': f'{stream}/{topic}'
    for stream in NodeSettings().streams
    for topic in (INPUT_TOPIC, *(output.topic for output in OUTPUTS))
}
# These are listed by --show-args. Any other setting of a stream is accepted too.
COMMON_SETTINGS = (
    'sign',
    'joint_axis',
    'unwrap',
    'max_step',
    'zero_rpy',
    'field',
    'format',
    'velocity',
)


def parameter_file(path: Path, context: LaunchContext) -> Path | ParameterFile:
    if b'$(' not in path.read_bytes():
        return path
    try:
        perform_substitutions(context, parse_substitution(path.read_text(encoding='utf-8')))
    except Exception as error:  # launch's parser and its substitutions share no base class
        # The file may be a plain one, with $( in a comment or in another node's text.
        get_logger(NODE_NAME).warning(f'reading {path} without substitutions: {one_line(error)}')
        return path
    return ParameterFile(path, allow_substs=True)


def given_settings(given: dict[str, str], path: Path | None) -> dict[str, object]:
    # Launch would parse plain text as YAML.
    settings = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in stream_arguments(given, path).items()
    }
    if given['use_sim_time']:
        settings['use_sim_time'] = SWITCH.checked(given['use_sim_time'], 'use_sim_time')
    return settings


def namespace(given: dict[str, str]) -> str:
    """Leave out a namespace that the parent has both pushed and left in the argument."""
    pushed, own = given.get('ros_namespace') or '/', given['namespace']
    is_pushed = f'/{pushed.strip("/")}'.endswith(f'/{own.rstrip("/")}')
    return own if own and not is_pushed else f'/{pushed.strip("/")}'


def start_node(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    path = existing_params_file(given['params_file'])
    settings = given_settings(given, path)
    return [
        Node(
            package='rot_axis_angle',
            executable='axis_angle_node',
            namespace=namespace(given),
            name=given['name'],
            parameters=[
                each for each in (path and parameter_file(path, context), settings) if each
            ],
            remappings=[(old, given[name]) for name, old in TOPICS.items() if given[name] != old],
            output='screen',
        )
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ('namespace', '', "The node's namespace, which applies to its relative topics."),
        ('name', NODE_NAME, "The node's name."),
        ('params_file', '', 'A parameter file, such as config/example.yaml; empty for none.'),
        ('streams', '', 'The streams, such as [joint]; empty leaves it to the parameter file.'),
        ('use_sim_time', '', 'true to follow /clock; empty leaves it to the parameter file.'),
        *(
            (name, topic, f'The {"input" if INPUT_TOPIC in topic else "output"} topic {topic}.')
            for name, topic in TOPICS.items()
        ),
        *(
            (f'{stream}.{name}', '', STREAM_SETTINGS[name].description)
            for stream in NodeSettings().streams
            for name in COMMON_SETTINGS
        ),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    # The group keeps our defaults out of the parent's arguments.
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=start_node)])])
