"""`python -m rot_axis_angle` is the command `rot_axis_angle`."""

import sys

from .commands.cli.main import run

sys.exit(run())
