"""The executable `rot_axis_angle`."""

import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import UserError, one_line
from ..export.staging import staged
from .arguments import chosen_streams, parse_arguments
from .requirements import optional_imports

if TYPE_CHECKING:
    from ..bags.bag_pipeline import BagPipeline


def main(arguments: list[str] | None = None) -> int:
    """Return 0, 1 for a failed replay, 2 for bad input, or 130 if interrupted."""
    # So that SIGTERM, too, removes a half-written output and stops the node.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        options = parse_arguments(arguments)
        commands = {'demo': _demo, 'convert': _convert, 'plot': _plot, 'replay': _replay}
        with optional_imports():
            return commands[options.command](options)
    except UserError as error:
        _tell(str(error))
        return 2
    except OSError as error:
        _tell(one_line(error))
        return 2
    except KeyboardInterrupt:
        _tell('interrupted')
        return 130
    finally:
        signal.signal(signal.SIGTERM, before)


def _demo(options: Namespace) -> int:
    from ..demo.comparison import run_demo, save_demo_picture

    if options.output is None:
        run_demo()
        return 0
    _require_picture_suffix(options.output)
    with staged(options.output, force=options.force) as draft:
        save_demo_picture(run_demo(), draft)
    print(f'\nwrote {options.output}')
    return 0


def _convert(options: Namespace) -> int:
    from ..export.bag_file import write_bag
    from ..export.csv_file import write_csv

    suffix = options.output.suffix
    if suffix.lower() == '.csv':
        return _write(options, write_csv)
    if suffix[1:2].isalpha() and suffix not in ('.mcap', '.db3'):
        raise UserError(
            f'cannot write {suffix}; give a .csv, .mcap or .db3 file, or no suffix for a bag folder'
        )
    return _write(options, write_bag)


def _plot(options: Namespace) -> int:
    from ..export.plot import write_plot

    _require_picture_suffix(options.output)
    return _write(options, write_plot)


def _replay(options: Namespace) -> int:
    from ..replay.player import replay

    with _pipeline(options) as pipeline:
        passed = replay(pipeline, rate=options.rate, loops=options.loop, domain=options.domain_id)
    return 0 if passed else 1


def _write(options: Namespace, write: Callable[['BagPipeline', Path], None]) -> int:
    with (
        _pipeline(options) as pipeline,
        staged(options.output, force=options.force, source=options.bag) as draft,
    ):
        write(pipeline, draft)
    print(*pipeline.summaries.values(), sep='\n')
    print(f'wrote {options.output}')
    return 0


@contextmanager
def _pipeline(options: Namespace) -> Iterator['BagPipeline']:
    from ..bags.bag import open_bag
    from ..bags.bag_pipeline import BagPipeline

    streams = chosen_streams(options, _tell)
    with open_bag(options.bag) as bag:
        yield BagPipeline(bag, streams, _tell)


def _require_picture_suffix(output: Path) -> None:
    if output.suffix.lower() not in ('.png', '.svg'):
        raise UserError(f'cannot draw {output}; give a .png or .svg file')


def _tell(message: str) -> None:
    print(f'rot_axis_angle: {message}', file=sys.stderr)
