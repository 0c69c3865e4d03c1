from contextlib import ExitStack

import pytest

from rot_axis_angle.cli.main import main
from rot_axis_angle.live.isolation import isolated


@pytest.fixture
def domain():
    """A ROS domain of this test's own, with discovery kept on this machine."""
    with isolated() as domain_id:
        yield domain_id


@pytest.fixture
def rig(domain):
    from .support.rig import Rig

    with ExitStack() as stack:
        yield Rig(stack)


@pytest.fixture
def command(capfd):
    """Runs `rot_axis_angle` in this process; returns the exit code, stdout and stderr."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capfd.readouterr()

    return run
