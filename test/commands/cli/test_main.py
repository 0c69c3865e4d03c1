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
