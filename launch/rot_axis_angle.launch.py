"""Starts the converter, with arguments for the topics of its two default streams."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from rot_axis_angle.pipeline.outputs import OUTPUTS
from rot_axis_angle.settings.kinds import SWITCH
from rot_axis_angle.settings.launch_arguments import existing_params_file
from rot_axis_angle.settings.table import INPUT_TOPIC, NODE_NAME, NodeSettings

# Argument name -> the topic that it remaps, such as vision_axis_angle -> vision/axis_angle.
TOPICS = {
    f'{stream}_{topic}': f'{stream}/{topic}'
    for stream in NodeSettings().streams
    for topic in (INPUT_TOPIC, *(output.topic for output in OUTPUTS))
}


def start_node(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    params_file = existing_params_file(given['params_file'])
    parameters: list[object] = [params_file] if params_file else []
    if given['use_sim_time']:
        parameters.append({'use_sim_time': SWITCH.checked(given['use_sim_time'], 'use_sim_time')})
    return [
        Node(
            package='rot_axis_angle',
            executable='axis_angle_node',
            namespace=given['namespace'] or None,
            name=given['name'],
            parameters=parameters,
            remappings=[(old, given[name]) for name, old in TOPICS.items() if given[name] != old],
            output='screen',
        )
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ('namespace', '', "The node's namespace, and so that of its relative topics."),
        ('name', NODE_NAME, "The node's name."),
        ('params_file', '', 'A parameter file, such as config/example.yaml; empty for none.'),
        ('use_sim_time', '', 'true to follow /clock; empty leaves it to the parameter file.'),
        *(
            (name, topic, f'The {"input" if INPUT_TOPIC in topic else "output"} topic {topic}.')
            for name, topic in TOPICS.items()
        ),
    ]
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, default, description in arguments
            ),
            OpaqueFunction(function=start_node),
        ]
    )
