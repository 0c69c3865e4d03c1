"""The command line of `rot_axis_angle`."""

import argparse
import math
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

from ...core.errors import UserError
from ...settings import kinds
from ...settings.groups import GROUPS
from ...settings.table import STREAM_SETTINGS, Setting, flag_name
from ..isolation.domain import DOMAINS


class GivenFlag(NamedTuple):
    name: str
    value: object


class _Store(argparse.Action):
    """Also lists each flag in `given`, since order and repetition have a meaning."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, value: object, flag: str | None = None
    ) -> None:
        if self.nargs == 0:
            value = not (flag or '').startswith('--no-')
        setattr(options, self.dest, value)
        options.given = [*options.given, GivenFlag(self.dest, value)]


class _Version(argparse.Action):
    def __call__(self, parser: ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import PackageNotFoundError, version  # slow to import

        try:
            print(f'rot_axis_angle {version("rot_axis_angle")}')
        except PackageNotFoundError:
            print('rot_axis_angle, not installed')
        parser.exit()


class _OneLineParser(ArgumentParser):
    def __init__(self, prog: str, description: str, **_: object) -> None:
        # An abbreviation would break as soon as a new flag shared it.
        super().__init__(prog, description=description, allow_abbrev=False)
        # Before Python 3.14, -1e-3 would be taken for a flag.
        self._negative_number_matcher = re.compile(r'-\.?\d')
        self.register('action', None, _Store)
        self.set_defaults(given=[])

    def error(self, message: str) -> NoReturn:
        raise UserError(f'{message}; see {self.prog} --help')


def parse_arguments(arguments: Sequence[str] | None, warn: Callable[[str], None]) -> Namespace:
    options = _parser().parse_args(arguments)
    for name, value in dict.fromkeys(
        each for each in options.given if each.name not in STREAM_SETTINGS
    ):
        if value != getattr(options, name):
            warn(f'{flag_name(name)} is given twice, so {value} is ignored')
    return options


def _parser() -> ArgumentParser:
    parser = _OneLineParser('rot_axis_angle', 'Rotations to a continuous axis and angle.')
    parser.add_argument('--version', action=_Version, nargs=0, help='print the version and exit')
    commands = parser.add_subparsers(dest='command', required=True)

    def command(name: str, summary: str) -> ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary)
        command.usage = None if name == 'demo' else '%(prog)s BAG [options]'
        return command

    demo = command('demo', 'Send simulated sensors through the real node.')
    _add_output(demo, 'also save a picture: .png or .svg', required=False)

    inspect = command('inspect', 'List the rotations in a bag, and find their settings.')
    _add_streams(inspect)
    _add_output(inspect, 'also write a parameter file; - for standard output', required=False)

    convert = command('convert', 'Convert a bag to CSV or to a new bag.')
    _add_output(
        convert,
        'a .csv, .mcap or .db3 file; a name with no suffix for a bag folder; or - for CSV on '
        'standard output',
    )
    _add_streams(convert)

    plot = command('plot', 'Draw a bag beside what a converter with no memory gives.')
    _add_output(plot, 'a .png or .svg file')
    _add_streams(plot)

    replay = command(
        'replay', 'Check the real node on a bag; exit with 1 on any loss or difference.'
    )
    _add_replay(replay)
    _add_streams(replay)

    compare = command('compare', 'Fit the second of two streams to the first.')
    _add_output(compare, 'also write a .json, .png or .svg file', required=False)
    _add_check(compare, 'exit with 1 above this RMS of the angle, or for free bodies the rotation')
    compare.add_argument(
        '--rotation-within',
        type=_LIMIT,
        metavar='RAD',
        help='exit with 1 above this RMS of the whole rotation',
    )
    _add_streams(compare)
    return parser


def _add_output(parser: ArgumentParser, forms: str, required: bool = True) -> None:
    parser.add_argument('-o', '--output', required=required, metavar='OUT', help=forms)
    parser.add_argument('--force', action='store_true', help='replace OUT if it exists')


def _add_bag(parser: ArgumentParser) -> None:
    parser.add_argument('bag', type=Path, metavar='BAG', help='a bag folder, .mcap, .db3 or .bag')
    parser.add_argument(
        '--recover', action='store_true', help='read what is whole in a bag that was cut short'
    )


def _add_check(parser: ArgumentParser, limit: str) -> None:
    parser.add_argument('--within', type=_LIMIT, metavar='RAD', help=limit)
    parser.add_argument('--junit', type=Path, metavar='FILE', help='also write a JUnit report')


def _add_replay(parser: ArgumentParser) -> None:
    parser.add_argument(
        '--expect', type=Path, metavar='FILE', help='compare with a CSV that convert wrote earlier'
    )
    _add_check(parser, 'the largest difference that --expect allows (default: 1e-9)')
    parser.add_argument(
        '--rate',
        type=_bounded(float, 1e-6, math.inf, 'a number above 0'),
        nargs='?',
        const=1.0,
        help='play at this multiple of real time (default: as fast as the node can take it)',
    )
    parser.add_argument(
        '--loop',
        type=_bounded(int, 1, math.inf, 'a whole number, 1 or more'),
        default=1,
        metavar='N',
        help='play the bag N times',
    )
    parser.add_argument(
        '--domain-id',
        type=_bounded(int, DOMAINS[0], DOMAINS[-1], f'from {DOMAINS[0]} to {DOMAINS[-1]}'),
        help='the local ROS domain, so that other tools can watch (default: an unused one)',
    )


def _add_streams(parser: ArgumentParser) -> None:
    _add_bag(parser)
    streams = parser.add_argument_group(
        'streams',
        'A setting below that is given once applies to all streams. To give streams different '
        'values, repeat it after each --topic.',
    )
    streams.add_argument('--topic', help='a topic to read; repeatable')
    streams.add_argument(
        '--params-file',
        type=Path,
        action='append',
        default=[],
        metavar='FILE',
        help="the node's parameters; repeatable",
    )
    streams.add_argument(
        '-r',
        '--remap',
        action='append',
        default=[],
        metavar='FROM:=TO',
        help='a remap rule, such as S/rotation_matrix:=TOPIC or __ns:=NAMESPACE; repeatable',
    )
    for title, settings in GROUPS.items():
        if flags := [each for each in settings if each.flag]:
            group = parser.add_argument_group(title.rstrip('?').lower())
            for setting in flags:
                _add_setting(group.add_argument, setting)


def _add_setting(add: Callable[..., object], setting: Setting) -> None:
    flag, text = flag_name(setting.name), f'{setting.description} Takes {setting.kind.allowed}.'
    if setting.kind is kinds.SWITCH:
        add(flag, f'--no-{flag[2:]}', nargs=0, help=setting.description)
    elif setting.kind in (kinds.VECTOR, kinds.DIRECTION):
        add(flag, nargs='+', metavar='N', help=text)
    else:
        add(flag, help=setting.description if setting.kind is kinds.TEXT else text)


def _bounded(
    kind: Callable[[str], float], lowest: float, highest: float, allowed: str
) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if lowest <= kind(text) <= highest:
                return kind(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f'must be {allowed}; got {text!r}')

    return parse


_LIMIT = _bounded(float, 0, math.inf, 'a number, 0 or more')
