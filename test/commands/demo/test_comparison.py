import re
import subprocess
import sys

from ...support.optional import require, require_library


def test_demo_follows_the_true_angle_and_saves_a_picture(command, tmp_path):
    require('rclpy'), require('matplotlib')
    code, out, _ = command('demo', '-o', tmp_path / 'demo.png')
    ours, theirs = zip(
        *re.findall(r'flips: rot_axis_angle (\d+), transforms3d\D+(\d+)', out), strict=True
    )
    assert (code, ours) == (0, ('0', '0', '0'))
    assert sum(map(int, theirs)) > 0
    errors = re.findall(r'angle: rot_axis_angle (\S+) rad, transforms3d\D+(\S+) rad', out)
    assert [float(ours) < 0.01 < float(theirs) for ours, theirs in errors] == [True] * 3
    assert (tmp_path / 'demo.png').read_bytes().startswith(b'\x89PNG')


def test_demo_runs_on_dds_if_the_user_has_chosen_zenoh(monkeypatch):
    require('rclpy')
    require_library('rmw_fastrtps_cpp')
    monkeypatch.setenv('RMW_IMPLEMENTATION', 'rmw_zenoh_cpp')
    command = [sys.executable, '-m', 'rot_axis_angle', 'demo']
    assert 'worst error' in subprocess.check_output(command, text=True, timeout=120)
