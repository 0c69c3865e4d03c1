"""The command line of `rot_axis_angle`. The flags for a stream come from the settings table."""

import argparse
import math
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, NoReturn

from ...core.errors import UserError
from ...settings import kinds
from ...settings.table import GROUPS, STREAM_SETTINGS, Setting, flag_name
from ..isolation.domain import DOMAINS


class GivenFlag(NamedTuple):
    """One flag as it stood on the command line."""

    name: str  # with underscores, as in joint_axis
    value: object


def parse_arguments(arguments: Sequence[str] | None, warn: Callable[[str], None]) -> Namespace:
    """Return the options, or raise UserError.

    Besides the last value of each flag, they have the list `given`, with a GivenFlag for each use.
    `streams.py` shares out the streams' settings from that list.
    """
    options = _parser().parse_args(arguments)
    other_flags = [flag for flag in options.given if flag.name not in STREAM_SETTINGS]
    for flag in dict.fromkeys(other_flags):
        if flag.value != getattr(options, flag.name):
            warn(f'{flag_name(flag.name)} is given twice, so {flag.value} is ignored')
    return options


class _StoreInOrder(argparse.Action):
    """Stores a flag's value and lists it in `given`, since order and repetition have a meaning."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, value: object, flag: str | None = None
    ) -> None:
        if self.nargs == 0:  # a switch, such as --unwrap or --no-unwrap
            is_negated = flag is not None and flag.startswith('--no-')
            value = not is_negated
        setattr(options, self.dest, value)
        options.given = [*options.given, GivenFlag(self.dest, value)]


class _PrintVersion(argparse.Action):
    """Looks the version up only when it is asked for, unlike argparse's own action."""

    def __call__(self, parser: ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import PackageNotFoundError, version  # slow to import

        try:
            print(f'rot_axis_angle {version("rot_axis_angle")}')
        except PackageNotFoundError:
            print('rot_axis_angle, not installed')
        parser.exit()


class _Parser(ArgumentParser):
    """A parser that keeps the order of the flags, and whose errors are a UserError of one line."""

    def __init__(self, prog: str, description: str, **_: object) -> None:
        # An abbreviation would break as soon as a new flag shared it.
        super().__init__(prog, description=description, allow_abbrev=False)
        # Before Python 3.14, -1e-3 would be taken for a flag.
        self._negative_number_matcher = re.compile(r'-\.?\d')
        self.register('action', None, _StoreInOrder)  # for every flag that names no other action
        self.set_defaults(given=[])

    def error(self, message: str) -> NoReturn:
        raise UserError(f'{message}; see {self.prog} --help')


def _parser() -> ArgumentParser:
    parser = _Parser('rot_axis_angle', 'Rotations to a continuous axis and angle.')
    parser.add_argument(
        '--version', action=_PrintVersion, nargs=0, help='print the version and exit'
    )
    commands = parser.add_subparsers(dest='command', required=True)

    def add_command(name: str, summary: str) -> ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary)

    demo = add_command('demo', 'Send simulated sensors through the real node.')
    _add_output(demo, 'also save a picture: .png or .svg', required=False)
    demo.add_argument('--bag', help='also save the sensors: a .mcap or .db3 file, or a bag folder')

    inspect = add_command('inspect', 'List the rotations in a bag, and find their settings.')
    _add_bag_and_streams(inspect)
    _add_output(inspect, 'also write a parameter file; - for standard output', required=False)

    convert = add_command('convert', 'Convert a bag to CSV or to a new bag.')
    _add_output(
        convert,
        'a .csv, .mcap or .db3 file; a name with no suffix for a bag folder; or - for CSV on '
        'standard output',
    )
    _add_bag_and_streams(convert)

    plot = add_command('plot', 'Draw a bag beside what a converter with no memory gives.')
    _add_output(plot, 'a .png or .svg file')
    _add_bag_and_streams(plot)

    replay = add_command(
        'replay', 'Check the real node on a bag; exit with 1 on any loss or difference.'
    )
    _add_replay_flags(replay)
    _add_bag_and_streams(replay)

    compare = add_command('compare', 'Fit the second of two streams to the first.')
    _add_output(compare, 'also write a .json, .png or .svg file', required=False)
    _add_compare_flags(compare)
    _add_bag_and_streams(compare)
    return parser


def _add_output(parser: ArgumentParser, help: str, required: bool = True) -> None:
    parser.add_argument('-o', '--output', required=required, metavar='OUT', help=help)
    parser.add_argument('--force', action='store_true', help='replace an output that exists')


def _add_replay_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        '--expect', type=Path, metavar='FILE', help='compare with a CSV that convert wrote earlier'
    )
    _add_limit(parser, '--within', 'the largest difference that --expect allows (default: 1e-9)')
    _add_junit(parser)
    parser.add_argument(
        '--rate',
        type=_number_type(float, 'a number above 0', lowest=1e-6),
        nargs='?',
        const=1.0,
        help='play at this multiple of real time (default: as fast as the node can take it)',
    )
    parser.add_argument(
        '--loop',
        type=_number_type(int, 'a whole number, 1 or more', lowest=1),
        default=1,
        metavar='N',
        help='play the bag N times',
    )
    lowest = DOMAINS[0]
    highest = DOMAINS[-1]
    parser.add_argument(
        '--domain-id',
        type=_number_type(int, f'from {lowest} to {highest}', lowest, highest),
        help='the local ROS domain, so that other tools can watch (default: an unused one)',
    )


def _add_compare_flags(parser: ArgumentParser) -> None:
    _add_limit(
        parser,
        '--within',
        'exit with 1 above this RMS of the angle, or for free bodies the rotation',
    )
    _add_junit(parser)
    _add_limit(parser, '--rotation-within', 'exit with 1 above this RMS of the whole rotation')


def _add_limit(parser: ArgumentParser, flag: str, help: str) -> None:
    radians = _number_type(float, 'a number, 0 or more', lowest=0)
    parser.add_argument(flag, type=radians, metavar='RAD', help=help)


def _add_junit(parser: ArgumentParser) -> None:
    parser.add_argument('--junit', type=Path, metavar='FILE', help='also write a JUnit report')


def _add_bag_and_streams(parser: ArgumentParser) -> None:
    """Add what all bag commands share: the bag, the choice of streams, and their settings."""
    parser.usage = '%(prog)s BAG [options]'  # argparse's own would list every setting
    parser.add_argument('bag', type=Path, metavar='BAG', help='a bag folder, .mcap, .db3 or .bag')
    parser.add_argument(
        '--recover', action='store_true', help='read what is whole in a bag that was cut short'
    )
    parser.add_argument(
        '--definitions',
        type=_folder,
        action='append',
        default=[],
        metavar='FOLDER',
        help='search here for PACKAGE/msg/*.msg of types that the bag does not define; repeatable',
    )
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
    streams.add_argument(
        '--urdf',
        type=Path,
        metavar='FILE',
        help='the robot, for from_urdf (default: robot_description in the parameters or the bag)',
    )
    for title, settings in GROUPS.items():
        _add_settings(parser, title, settings)


def _add_settings(parser: ArgumentParser, title: str, settings: Sequence[Setting]) -> None:
    """Add a section of the help, with those of a group's settings that are flags."""
    with_flags = [setting for setting in settings if setting.has_flag]
    if not with_flags:
        return
    group = parser.add_argument_group(title.rstrip('?').lower())
    for setting in with_flags:
        flag = flag_name(setting.name)
        with_allowed = f'{setting.description} Takes {setting.kind.allowed}.'
        if setting.kind is kinds.SWITCH:
            negated = '--no-' + flag.removeprefix('--')
            group.add_argument(flag, negated, nargs=0, help=setting.description)
        elif setting.kind in (kinds.VECTOR, kinds.DIRECTION):
            group.add_argument(flag, nargs='+', metavar='N', help=with_allowed)
        elif setting.kind is kinds.TEXT:
            group.add_argument(flag, help=setting.description)
        else:
            group.add_argument(flag, help=with_allowed)


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f'must be a folder; got {text!r}')
    return Path(text)


def _number_type(
    convert: Callable[[str], float], allowed: str, lowest: float, highest: float = math.inf
) -> Callable[[str], float]:
    """Return a `type` for argparse that takes a number in a range, which `allowed` describes."""

    def parse(text: str) -> float:
        with suppress(ValueError):
            number = convert(text)
            if lowest <= number <= highest:
                return number
        raise argparse.ArgumentTypeError(f'must be {allowed}; got {text!r}')

    return parse
