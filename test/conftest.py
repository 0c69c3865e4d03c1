import gc
import signal
from contextlib import ExitStack

import pytest

from rot_axis_angle.commands.cli.main import main
from rot_axis_angle.commands.isolation.domain import isolated

from .support.bags import read_csv
from .support.optional import require


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    """Mark every seed of a property but the first as exhaustive."""
    for item in items:
        if hasattr(item, 'callspec') and item.callspec.params.get('seed'):
            item.add_marker(pytest.mark.exhaustive)


def pytest_collection_finish():
    """Spare the tests the collector's walks over long-lived objects: a fifth of their time."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(autouse=True, scope='session')
def children_take_sigint():
    """Lets tests interrupt the processes that they start, also in a background job.

    A script starts a background job with SIGINT ignored. A child inherits an ignored signal, but
    gets the default action for one that its parent handles.
    """
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def domain():
    """A ROS domain of this test's own, with discovery kept on this machine."""
    with isolated() as domain_id:
        yield domain_id


@pytest.fixture
def rig(domain):
    require('rclpy')
    from .support.rig import Rig

    with ExitStack() as stack:
        yield Rig(stack)


@pytest.fixture
def command(capfd):
    """Runs `rot_axis_angle` in this process; returns the exit code, stdout and stderr."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        out, error = capfd.readouterr()
        assert 'internal error' not in out + error
        return code, out, error

    return run


@pytest.fixture
def to_csv(command, tmp_path):
    """Converts a bag that must be good; returns rows, their numbers, and the summary."""

    def convert(bag, *flags):
        code, out, error = command('convert', bag, '-o', tmp_path / 'out.csv', '--force', *flags)
        assert code == 0, error
        return *read_csv(tmp_path / 'out.csv'), out

    return convert


@pytest.fixture
def refusal(command, tmp_path):
    """Converts a bag that must be bad; returns the one line that says why."""

    def convert(bag, *flags):
        before = set(tmp_path.iterdir())
        code, _, error = command('convert', bag, '-o', tmp_path / 'refused.csv', *flags)
        assert (code, set(tmp_path.iterdir())) == (2, before)
        (line,) = error.splitlines()
        return line

    return convert
