"""Starts and stops the node in a process of its own."""

import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ...settings.parameter_file import write_parameters

NODE_COMMAND = (sys.executable, '-m', 'rot_axis_angle.commands.cli.node_main')
# A node that has not exited this long after its signal is killed.
_STOP_TIMEOUT_SECONDS = 15


class NodeProcess:
    """A child process, whose output goes to a log file."""

    def __init__(self, command: Sequence[str], log: Path) -> None:
        self._log = log
        with log.open('wb') as file:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=file, stderr=subprocess.STDOUT
            )

    @property
    def log(self) -> str:
        return self._log.read_text(errors='replace')

    @property
    def running(self) -> bool:
        return self.process.poll() is None

    def stop(self, signal_number: int = signal.SIGINT) -> int:
        """Signal the process, wait for it to end, and return its exit code."""
        self.process.send_signal(signal_number)
        try:
            return self.process.wait(timeout=_STOP_TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()


@contextmanager
def node_process(
    parameters: Mapping[str, object],
    ros_arguments: Sequence[str] = (),
    command: Sequence[str] = NODE_COMMAND,
) -> Iterator[NodeProcess]:
    """Run the node with these parameters for the length of a `with` block."""
    with TemporaryDirectory() as scratch:
        arguments = ['--ros-args', *ros_arguments]
        if parameters:
            params_file = Path(scratch, 'parameters.yaml')
            write_parameters(params_file, parameters)
            arguments += ['--params-file', str(params_file)]
        node = NodeProcess([*command, *arguments], Path(scratch, 'node.log'))
        try:
            yield node
        finally:
            node.stop()
