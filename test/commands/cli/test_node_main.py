import subprocess

import pytest

from rot_axis_angle.commands.isolation.node_process import NODE_COMMAND
from rot_axis_angle.settings.table import STREAM_SETTINGS


@pytest.mark.parametrize('flag', ['-h', '--help'])
def test_help_lists_topics_and_parameters_and_exits(domain, flag):
    out = subprocess.check_output([*NODE_COMMAND, flag], text=True, timeout=60)
    assert out.startswith('usage: axis_angle_node')
    assert all(f'S.{name}: ' in out for name in STREAM_SETTINGS)
    assert 'S/axis_angle' in out
