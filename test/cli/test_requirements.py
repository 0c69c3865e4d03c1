import subprocess
import sys

import pytest

from ..support.optional import require

HIDE = 'import sys; sys.modules[sys.argv.pop(1)] = None; '


@pytest.mark.parametrize(
    ('hidden', 'module', 'arguments', 'remedy'),
    [
        ('rosbags', 'main', 'convert bag -o out.csv', 'pip install ".[bags]"'),
        ('matplotlib', 'main', 'plot bag -o out.png', 'pip install ".[plot]"'),
        ('rclpy', 'main', 'demo', 'source a ROS 2 distribution'),
        ('rclpy', 'node_main', '', 'pip install ".[ros]"'),
    ],
)
def test_missing_package_gets_the_install_command(domain, hidden, module, arguments, remedy):
    if hidden == 'matplotlib':
        require('rosbags')
    script = f'{HIDE} from rot_axis_angle.cli.{module} import main; sys.exit(main())'
    command = [sys.executable, '-c', script, hidden, *arguments.split()]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    (line,) = result.stderr.splitlines()
    assert result.returncode
    assert remedy in line
