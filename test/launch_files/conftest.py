import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope='session')
def prefix(tmp_path_factory):
    """This checkout, built with colcon, since launch finds executables in the ament index."""
    if not shutil.which('colcon'):
        pytest.skip('colcon is not installed')
    workspace = tmp_path_factory.mktemp('workspace')
    subprocess.run(['colcon', 'build', '--paths', ROOT], cwd=workspace, check=True, timeout=300)
    return workspace / 'install' / 'rot_axis_angle'


@pytest.fixture
def launch_folder(prefix, monkeypatch):
    modules = next(prefix.rglob('py.typed')).parents[1]
    monkeypatch.setenv('AMENT_PREFIX_PATH', str(prefix), prepend=os.pathsep)
    monkeypatch.setenv('PYTHONPATH', str(modules), prepend=os.pathsep)
    return prefix / 'share' / 'rot_axis_angle' / 'launch'
