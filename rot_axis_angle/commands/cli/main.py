"""The executable `rot_axis_angle`."""

import gc
import io
import os
import sys

from ...core.errors import UserError, one_line
from ...node.process.signals import interrupting_once
from .requirements import optional_imports


def main(arguments: list[str] | None = None) -> int:
    """Return 0, 1 for a failed check, 2 for bad input, or 130 if interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a frame's name may not fit the locale
        sys.stdout.reconfigure(errors='backslashreplace')
    try:
        with interrupting_once(), optional_imports():
            from .arguments import parse_arguments
            from .commands import COMMANDS

            options = parse_arguments(arguments, tell)
            code = COMMANDS[options.command](options, tell)
            sys.stdout.flush()
            return code
    except UserError as error:
        tell(str(error))
        return 2
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0 if options.command not in ('replay', 'compare') else 1
    except OSError as error:
        tell(one_line(error))
        return 2
    except KeyboardInterrupt:
        tell('interrupted')
        return 130


def run() -> int:
    """Run as a whole process. Collecting garbage in imports and at the exit would cost a tenth."""
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()


def tell(message: str) -> None:
    print(f'rot_axis_angle: {message}', file=sys.stderr)
