"""The command line of `rot_axis_angle`."""

import argparse
import math
import re
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NoReturn

from ..core.errors import UserError
from ..isolation.domain import DOMAINS
from ..settings import kinds
from ..settings.offline import OfflineStream, streams_from_node, streams_from_topics
from ..settings.table import STREAM_SETTINGS, flag_name


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would break as soon as a new flag shared it.
        super().__init__(allow_abbrev=False, **options)
        # Before Python 3.14, -1e-3 would pass for a flag.
        self._negative_number_matcher = re.compile(r'-\.?\d')

    def error(self, message: str) -> NoReturn:
        raise UserError(f'{message}; see {self.prog} --help')


def parse_arguments(arguments: list[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog='rot_axis_angle', description='Rotation matrices to axis-angle, with no axis flips.'
    )
    parser.add_argument('--version', action='version', version=_version())
    commands = parser.add_subparsers(dest='command', required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary)

    demo = command('demo', 'Send simulated vision and joint sensors through the real node.')
    _add_output(demo, 'also save a picture: .png or .svg', required=False)

    convert = command('convert', 'Convert a bag to CSV or to a new bag; needs no ROS.')
    _add_output(convert, 'a .csv, .mcap or .db3 file, or a name with no suffix for a bag folder')
    _add_streams(convert)

    plot = command('plot', 'Draw a bag beside its memoryless conversion; needs no ROS.')
    _add_output(plot, 'a .png or .svg file')
    _add_streams(plot)

    replay = command('replay', 'Check the real node on a bag; exit 1 on any loss or difference.')
    replay.add_argument(
        '--rate',
        type=_bounded(float, 1e-6, math.inf, 'a number above 0'),
        nargs='?',
        const=1.0,
        help='play at this multiple of real time (default: as fast as the node takes it)',
    )
    replay.add_argument(
        '--loop',
        type=_bounded(int, 1, math.inf, 'a whole number, 1 or more'),
        default=1,
        metavar='N',
        help='play the bag N times',
    )
    replay.add_argument(
        '--domain-id',
        type=_bounded(int, DOMAINS[0], DOMAINS[-1], f'from {DOMAINS[0]} to {DOMAINS[-1]}'),
        help='the local ROS domain, so that other tools can watch (default: an unused one)',
    )
    _add_streams(replay)
    return parser.parse_args(arguments)


def chosen_streams(options: argparse.Namespace, warn: Callable[[str], None]) -> list[OfflineStream]:
    """Return the streams that the options name. A flag overrides the file, for every stream."""
    if not options.topic:
        sources = streams_from_node(options.params_file, options.remap, warn)
    elif options.params_file or options.remap:
        raise UserError('give either --topic, or --params-file and -r S/rotation_matrix:=TOPIC')
    else:
        sources = streams_from_topics(options.topic)

    given = {name: getattr(options, name, None) for name in STREAM_SETTINGS}
    flags = {
        name: STREAM_SETTINGS[name].kind.checked(
            ' '.join(value) if isinstance(value, list) else value, flag_name(name)
        )
        for name, value in given.items()
        if value is not None
    }
    return [source._replace(settings=source.settings.with_values(flags)) for source in sources]


def _add_output(parser: argparse.ArgumentParser, forms: str, required: bool = True) -> None:
    parser.add_argument('-o', '--output', type=Path, required=required, metavar='OUT', help=forms)
    parser.add_argument('--force', action='store_true', help='replace OUT if it exists')


def _add_streams(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('bag', type=Path, metavar='BAG', help='a bag folder, .mcap, .db3 or .bag')
    streams = parser.add_argument_group('streams')
    streams.add_argument('--topic', action='append', help='a topic to convert; repeatable')
    streams.add_argument('--params-file', type=Path, metavar='FILE', help="the node's parameters")
    streams.add_argument(
        '-r',
        '--remap',
        action='append',
        default=[],
        metavar='FROM:=TO',
        help='S/rotation_matrix:=TOPIC, __ns:=NAMESPACE or __node:=NAME; repeatable',
    )
    settings = parser.add_argument_group('settings of every stream')
    for setting in STREAM_SETTINGS.values():
        if not setting.flag:
            continue
        form: dict[str, Any] = {'help': f'{setting.description} Takes {setting.kind.allowed}.'}
        if setting.kind is kinds.SWITCH:
            form = {'help': setting.description, 'action': argparse.BooleanOptionalAction}
        elif setting.kind in (kinds.VECTOR, kinds.DIRECTION):
            form.update(nargs='+', metavar='N')
        elif setting.kind is kinds.TEXT:
            form['help'] = setting.description
        settings.add_argument(flag_name(setting.name), **form)


def _bounded(kind: Any, lowest: float, highest: float, allowed: str) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if lowest <= kind(text) <= highest:
                return kind(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f'must be {allowed}; got {text!r}')

    return parse


def _version() -> str:
    try:
        return f'rot_axis_angle {version("rot_axis_angle")}'
    except PackageNotFoundError:
        return 'rot_axis_angle, not installed'
