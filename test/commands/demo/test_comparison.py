import re
import subprocess
import sys

from rot_axis_angle.commands.demo.simulation import is_sent, true_angle

from ...support.optional import require, require_library
from ...support.rotations import assert_close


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


def test_settings_from_the_demo_bag_give_the_true_angles(command, to_csv, tmp_path):
    require('rclpy'), require('rosbags')
    bag, params = tmp_path / 'demo.mcap', tmp_path / 'params.yaml'
    assert command('demo', '--bag', bag)[0] == 0
    assert command('inspect', bag, '-o', params)[0] == 0
    rows, results, _ = to_csv(bag, '--params-file', params)
    for stream in ('joint', 'wheel'):
        own = [number for number, row in enumerate(rows) if row['stream'].startswith(stream)]
        truth = [true_angle(stream, step) for step in range(1200) if is_sent(stream, step)]
        assert_close(results[own, 3], truth, 0.02)
    assert command('demo', '--bag', bag)[0] == command('demo', '--bag', 'a.csv')[0] == 2
