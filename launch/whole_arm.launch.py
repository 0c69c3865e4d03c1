"""An example for a whole arm, from the poses of its links to joint_states. Copy it and adapt."""

from pathlib import Path

from launch import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

# These apply to each joint of the URDF.
DEFAULTS = {
    'from_urdf': True,
    'in_joint_states': True,
    'topic': 'mocap/{child}/pose',
    'type': 'geometry_msgs/msg/PoseStamped',
    'relative_to': 'mocap/{parent}/pose',
}


def generate_launch_description() -> LaunchDescription:
    urdf = Path(__file__).parents[1] / 'config' / 'arm.urdf'
    parameters = {
        'robot_description': ParameterValue(urdf.read_text(encoding='utf-8'), value_type=str),
        'defaults': DEFAULTS,
        'shoulder.relative_to': '',  # the base stands at the world's origin, and has no topic
    }
    node = Node(
        package='rot_axis_angle',
        executable='axis_angle_node',
        parameters=[parameters],
        remappings=[('~/joint_states', 'joint_states')],
        output='screen',
    )
    return LaunchDescription([node])
