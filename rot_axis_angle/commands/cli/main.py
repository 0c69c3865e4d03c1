"""The executable `rot_axis_angle`: runs one command, and turns its errors into exit codes."""

import gc
import io
import os
import sys

from ...core.errors import UserError, one_line
from ...node.process.signals import interrupting_once
from .requirements import optional_imports

_BAD_INPUT = 2
_INTERRUPTED = 130  # as a shell reports Ctrl-C
# Their exit code is a verdict, so it must not be 0 if they could not finish.
_CHECKING_COMMANDS = ('replay', 'compare')


def run() -> int:
    """Run `main` as a whole process, with little garbage collection.

    Collecting during the imports and at the exit would cost a tenth of the time.
    """
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()


def main(arguments: list[str] | None = None) -> int:
    """Run a command line. Return 0, 1 for a failed check, 2 for bad input, or 130 if stopped."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a frame's name may not fit the locale
        sys.stdout.reconfigure(errors='backslashreplace')
    try:
        with interrupting_once(), optional_imports():
            # These imports are slow, so Ctrl-C has to be handled by now.
            from .arguments import parse_arguments
            from .commands import COMMANDS

            options = parse_arguments(arguments, warn=_tell)
            command = COMMANDS[options.command]
            exit_code = command(options, _tell)
            sys.stdout.flush()  # so that a closed pipe shows here, and not at the exit
            return exit_code
    except UserError as error:
        _tell(str(error))
        return _BAD_INPUT
    except BrokenPipeError:  # the reader, such as head, has had enough
        _discard_standard_output()
        return 1 if options.command in _CHECKING_COMMANDS else 0
    except OSError as error:
        _tell(one_line(error))
        return _BAD_INPUT
    except KeyboardInterrupt:
        _tell('interrupted')
        return _INTERRUPTED


def _tell(message: str) -> None:
    print(f'rot_axis_angle: {message}', file=sys.stderr)


def _discard_standard_output() -> None:
    """Keep Python's last flush from failing on the closed pipe again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
