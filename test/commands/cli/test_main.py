import subprocess
import sys

import pytest

WRAPPING_COMMAND = """
import signal, sys
from rot_axis_angle.commands.cli.commands import COMMANDS, UserError
from rot_axis_angle.commands.cli.main import main

def command(options, warn):
    try:
        signal.raise_signal(signal.SIGTERM)
    except KeyboardInterrupt:
        raise {error}('something else')

COMMANDS['demo'] = command
sys.exit(main(['demo']))
"""


@pytest.mark.parametrize('error', ['SystemError', 'OSError', 'UserError'])
def test_interruption_that_became_another_error_is_still_an_interruption(error):
    command = [sys.executable, '-c', WRAPPING_COMMAND.format(error=error)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert (result.returncode, result.stderr) == (130, 'rot_axis_angle: interrupted\n')


def test_interruption_inside_generated_code_gives_our_exit_code(tmp_path):
    """Dataclasses and rosbags generate code, and run it with exec."""
    (tmp_path / 'interrupted.py').write_text(
        'import signal, sys\n'
        'from rot_axis_angle.commands.cli import commands, main\n'
        "commands.COMMANDS['demo'] = lambda *_: exec('signal.raise_signal(signal.SIGINT)')\n"
        "sys.exit(main.main(['demo']))\n"
    )
    result = subprocess.run([sys.executable, '-m', 'interrupted'], cwd=tmp_path, timeout=60)
    assert result.returncode == 130
