"""The text of `axis_angle_node --help`."""

from textwrap import fill

from ...pipeline.outputs import OUTPUTS
from ...settings.flat_parameters import parameter_value
from ...settings.groups import GROUPS
from ...settings.parameter_file import yaml_value
from ...settings.table import INPUT_TOPIC, NODE_SETTINGS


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
        'parameters, with their defaults; S stands for the name of a stream',
    ]
    groups = [(title, 'S.', settings) for title, settings in GROUPS.items()]
    for title, prefix, settings in (*groups, ('The node', '', list(NODE_SETTINGS.values()))):
        lines += ['', title]
        for setting in settings:
            text = f'{setting.description} Takes {setting.kind.allowed}.'
            default = yaml_value(parameter_value(setting.default))
            lines.append(f'  {prefix}{setting.name}: {default}')
            lines.append(fill(text, 100, initial_indent=' ' * 6, subsequent_indent=' ' * 6))
    return '\n'.join(lines)
