import re

import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')
pytest.importorskip('matplotlib', reason='the plot extra is not installed')


def test_demo_counts_flips_and_saves_a_picture(command, tmp_path):
    code, out, _ = command('demo', '-o', tmp_path / 'demo.png')
    ours, theirs = zip(
        *re.findall(r'flips: rot_axis_angle (\d+), transforms3d (\d+)', out), strict=True
    )
    assert (code, ours) == (0, ('0', '0'))
    assert sum(map(int, theirs)) > 0
    assert (tmp_path / 'demo.png').read_bytes().startswith(b'\x89PNG')
