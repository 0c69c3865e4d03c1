"""The test that users copy for their own stack passes, and fails for a stack that loses turns."""

import shutil
import subprocess
import sys

import pytest

from ..support.markdown import ROOT
from ..support.optional import require


@pytest.fixture(autouse=True)
def needs_rosbag2():
    require('launch_pytest'), require('ros2bag')


@pytest.mark.parametrize(('max_gap', 'outcome'), [('2.0', '1 passed'), ('0.1', 'assert [82.')])
def test_example(launch_folder, domain, tmp_path, monkeypatch, command, max_gap, outcome):
    assert command('demo', '--bag', tmp_path / 'demo.mcap')[0] == 0
    launch_file = shutil.copytree(ROOT / 'examples', tmp_path / 'examples') / 'stack.launch.xml'
    launch_file.write_text(launch_file.read_text().replace('"2.0"', f'"{max_gap}"'))
    monkeypatch.setenv('TEST_DOMAIN_ID', str(domain))
    arguments = [sys.executable, '-m', 'pytest', 'examples/test_stack.py']
    result = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, timeout=150)
    assert outcome in result.stdout, result.stdout
