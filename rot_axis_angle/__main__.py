"""`python -m rot_axis_angle` is the command `rot_axis_angle`."""

import sys

from .cli.main import run

sys.exit(run())
