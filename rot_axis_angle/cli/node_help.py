"""The text of `axis_angle_node --help`."""

from textwrap import fill

from ..pipeline.outputs import OUTPUTS
from ..settings.flat_parameters import parameter_value
from ..settings.parameter_file import yaml_value
from ..settings.table import INPUT_TOPIC, NODE_SETTINGS, STREAM_SETTINGS


def node_help() -> str:
    lines = [
        'usage: axis_angle_node [--ros-args [--params-file FILE] [-p NAME:=VALUE] [-r FROM:=TO]]',
        '',
        'Converts rotation topics to a continuous axis and angle.',
        '',
        'topics of each stream S:',
        f'  {"S/" + INPUT_TOPIC:<20} in   any type that holds a rotation',
        *(f'  {"S/" + output.topic:<20} out  {output.type_name}' for output in OUTPUTS),
        '',
        'parameters, with their defaults:',
    ]
    for prefix, table in (('', NODE_SETTINGS), ('S.', STREAM_SETTINGS)):
        for name, setting in table.items():
            text = f'{setting.description} Takes {setting.kind.allowed}.'
            lines.append(f'  {prefix}{name}: {yaml_value(parameter_value(setting.default))}')
            lines.append(fill(text, 100, initial_indent=' ' * 6, subsequent_indent=' ' * 6))
    return '\n'.join(lines)
