"""The text of `axis_angle_node --help`."""

from collections.abc import Iterable, Iterator
from textwrap import fill

from ...pipeline.outputs import OUTPUTS
from ...settings.flat_parameters import parameter_value
from ...settings.parameter_file import yaml_value
from ...settings.table import GROUPS, INPUT_TOPIC, NODE_SETTINGS, Setting

_WIDTH = 100
_DESCRIPTION_INDENT = ' ' * 6


def node_help() -> str:
    lines = [
        'usage: axis_angle_node [--ros-args [--params-file FILE] [-p NAME:=VALUE] [-r FROM:=TO]]',
        '',
        'Converts rotation topics to a continuous axis, angle and velocity.',
        '',
        'topics of each stream S:',
        f'  {"S/" + INPUT_TOPIC:<20} in   any type that holds a rotation',
        *(f'  {"S/" + output.topic:<20} out  {output.type_name}' for output in OUTPUTS),
        '',
        'of the node:',
        f'  {"~/home":<20} in   sensor_msgs/msg/JointState with the true angles',
        f'  {"~/joint_states":<20} out  sensor_msgs/msg/JointState, with in_joint_states',
        f'  {"~/reset":<20} srv  std_srvs/srv/Trigger',
        '',
        'parameters, with their defaults; S stands for the name of a stream',
    ]
    for title, settings in GROUPS.items():
        lines += _parameter_lines(title, settings, prefix='S.')
    lines += _parameter_lines('The node', NODE_SETTINGS.values(), prefix='')
    return '\n'.join(lines)


def _parameter_lines(title: str, settings: Iterable[Setting], prefix: str) -> Iterator[str]:
    yield ''
    yield title
    for setting in settings:
        default = yaml_value(parameter_value(setting.default))
        yield f'  {prefix}{setting.name}: {default}'
        yield fill(
            f'{setting.description} Takes {setting.kind.allowed}.',
            width=_WIDTH,
            initial_indent=_DESCRIPTION_INDENT,
            subsequent_indent=_DESCRIPTION_INDENT,
        )
