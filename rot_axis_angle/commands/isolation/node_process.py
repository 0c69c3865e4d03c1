"""The node in a process of its own."""

import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ...settings.parameter_file import write_parameters

NODE_COMMAND = (sys.executable, '-m', 'rot_axis_angle.commands.cli.node_main')


class NodeProcess:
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

    def stop(self, number: int = signal.SIGINT) -> int:
        """Return the exit code."""
        self.process.send_signal(number)
        try:
            return self.process.wait(timeout=15)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()


@contextmanager
def node_process(
    parameters: Mapping[str, object],
    ros_arguments: Sequence[str] = (),
    command: Sequence[str] = NODE_COMMAND,
) -> Iterator[NodeProcess]:
    with TemporaryDirectory() as scratch:
        arguments = ['--ros-args', *ros_arguments]
        if parameters:
            write_parameters(Path(scratch, 'parameters.yaml'), parameters)
            arguments += ['--params-file', str(Path(scratch, 'parameters.yaml'))]
        node = NodeProcess([*command, *arguments], Path(scratch, 'node.log'))
        try:
            yield node
        finally:
            node.stop()
