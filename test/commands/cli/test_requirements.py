import re
import subprocess
import sys

import pytest

from rot_axis_angle.commands.cli.requirements import install_advice

from ...support.markdown import code_blocks
from ...support.optional import require

HIDE = 'import sys; sys.modules.update(dict.fromkeys(sys.argv.pop(1).split())); '


@pytest.mark.parametrize(
    ('hidden', 'module', 'arguments', 'remedy'),
    [
        ('rosbags rclpy', 'main', 'convert bag -o out.csv', 'pip install '),
        ('matplotlib', 'main', 'plot bag -o out.png', 'pip install '),
        ('rclpy', 'main', 'demo', 'source a ROS 2 distribution'),
        ('rclpy', 'node_main', '', 'pip install ".[ros]"'),
    ],
)
def test_missing_package_gets_the_install_command(domain, hidden, module, arguments, remedy):
    if hidden == 'matplotlib':
        require('rosbags')
    script = f'{HIDE} from rot_axis_angle.commands.cli.{module} import main; sys.exit(main())'
    command = [sys.executable, '-c', script, hidden, *arguments.split()]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    (line,) = result.stderr.splitlines()
    assert result.returncode
    assert remedy in line


def test_system_python_gets_the_command_of_the_manual_with_our_version_bounds():
    def words(command):
        return [
            sorted(word.split(','))
            for word in re.sub(r'(?<=\w)(?=[<>])', ',', command).replace("'", '').split()
        ]

    advice = install_advice('bags', in_venv=False)
    if 'in the rot_axis_angle clone' in advice:
        pytest.skip('rot_axis_angle is not installed, so its requirements are not known')
    (manual,) = (each for each in code_blocks('sh') if '--system-site-packages' in each)
    assert "'rosbags" in advice
    for line in manual.splitlines()[:2]:
        assert all(word in words(advice) for word in words(line.partition('#')[0]))
