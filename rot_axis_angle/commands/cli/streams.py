"""Turns the flags of a bag command into streams."""

import re
from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ...core.errors import UserError
from ...settings.defaults import Defaults
from ...settings.offline import (
    OfflineStream,
    UrdfSources,
    stream_name,
    streams_from_node,
    unused_remaps,
)
from ...settings.parents import distinct_name
from ...settings.remapping import NameResolver
from ...settings.table import STREAM_SETTINGS, StreamSettings, flag_name, names_with
from ...settings.traits import Group, Trait
from ...settings.urdf import Urdf
from .arguments import GivenFlag

_Values = dict[str, object]  # checked, by the name of the setting
_SELECTED_VALUE = re.compile(r'=([^\]]*)\]')  # the 7 of markers[id=7]


class _Use(NamedTuple):
    """One appearance of a flag on the command line."""

    flag: GivenFlag
    streams_before: int  # how many streams were opened to its left


def names_streams(options: Namespace) -> bool:
    """Tell whether the flags say more about the streams than their topics."""
    has_settings = any(flag.name != 'topic' for flag in _setting_flags(options))
    return has_settings or bool(options.params_file or options.remap)


def settings_for_search(options: Namespace) -> _Values:
    """Return the flags' values for every rotation that `inspect` finds, or raise UserError."""
    flags = _setting_flags(options)
    for flag in flags:
        row = STREAM_SETTINGS[flag.name]
        is_for_any_input = row.group in (Group.COMMON, Group.ANGLE, Group.OUTPUTS)
        if flag.name == 'from_urdf' or not (is_for_any_input or Trait.CHOSEN in row.traits):
            raise UserError(f'{flag_name(flag.name)} describes one input; name it with --topic')
    return {flag.name: _checked_value(flag) for flag in flags}


def names_inputs(options: Namespace) -> bool:
    """Tell whether the flags say where a stream's rotations are."""
    names = {flag.name for flag in _setting_flags(options)}
    return bool(names & {'topic', 'child_frame'} or options.params_file or options.remap)


def chosen_streams(options: Namespace, warn: Callable[[str], None]) -> list[OfflineStream]:
    """Return a stream for each --topic, or else for each --child-frame, or else the node's own.

    The node's are those of --params-file, or the default ones, with the rules of --remap.
    """
    streams = _streams_from(options, warn)
    if options.urdf and not any(stream.settings.from_urdf for stream in streams):
        warn('--urdf has no effect, since no stream has from_urdf')
    return streams


def _streams_from(options: Namespace, warn: Callable[[str], None]) -> list[OfflineStream]:
    flags = _setting_flags(options)
    names = {flag.name for flag in flags}
    urdf_sources = UrdfSources(options.urdf, partial(_urdf_in_bag, options))
    if 'topic' in names:
        if options.params_file or options.remap:
            raise UserError('give either --topic, or --params-file and -r S/rotation_matrix:=TOPIC')
        unshared = names_with(Trait.PER_SENSOR) if options.command == 'compare' else ()
        all_values = _share_out(flags, warn, opener='topic', unshared=unshared)
        return _named_streams(all_values, NameResolver(), urdf_sources)

    names_frames = 'parent_frame' in names or 'child_frame' in names
    if names_frames and not options.params_file:
        all_values = _share_out(flags, warn, opener='child_frame')
        # The remap rules apply to /tf too.
        resolver = streams_from_node([], options.remap, warn)[0].names
        streams = _named_streams(all_values, resolver, urdf_sources)
    else:
        (overrides,) = _share_out(flags, warn, opener=None)
        streams = streams_from_node(
            options.params_file, options.remap, warn, urdf_sources, overrides
        )
    for warning in unused_remaps(streams):
        warn(warning)
    return streams


def _urdf_in_bag(options: Namespace, topic: str) -> Urdf:
    from ...bags.robot_description import read_urdf

    return read_urdf(options.bag, topic, options.recover)


def _setting_flags(options: Namespace) -> list[GivenFlag]:
    return [flag for flag in options.given if flag.name in STREAM_SETTINGS]


def _share_out(
    flags: Sequence[GivenFlag],
    warn: Callable[[str], None],
    opener: str | None,
    unshared: Sequence[str] = (),
) -> list[_Values]:
    """Return the values for each stream that the flag `opener` starts, or for a single one.

    A flag that is given as often as there are streams goes to them in order:
        --field x --topic a --field y --topic b               x for a, y for b
    A flag that is given once goes to all, unless it is `unshared`:
        --topic a --unwrap --topic b                          both unwrap
    Any other goes to the stream before it, or to all if it comes first:
        --unwrap --topic a --topic b --no-unwrap --topic c    a and c unwrap
    """
    opener_count = sum(flag.name == opener for flag in flags)
    stream_count = max(opener_count, 1)
    shared: _Values = {}
    own: list[_Values] = [{} for _ in range(stream_count)]
    for name, uses in _uses_by_name(flags, opener).items():
        may_differ = stream_count > 1 and (len(uses) > 1 or name in unshared)
        for number, use in enumerate(uses):
            if len(uses) == stream_count:
                values = own[number]
            elif may_differ and use.streams_before > 0:
                values = own[use.streams_before - 1]
            else:
                values = shared
            _set_value(values, use.flag, warn)
    return [{**shared, **values} for values in own]


def _uses_by_name(flags: Sequence[GivenFlag], opener: str | None) -> dict[str, list[_Use]]:
    uses: dict[str, list[_Use]] = {}
    streams_before = 0
    for flag in flags:
        uses.setdefault(flag.name, []).append(_Use(flag, streams_before))
        if flag.name == opener:
            streams_before += 1
    return uses


def _set_value(values: _Values, flag: GivenFlag, warn: Callable[[str], None]) -> None:
    """Store a flag's value, with a warning if it replaces a different one."""
    value = _checked_value(flag)
    if flag.name in values and values[flag.name] != value:
        warn(
            f'{flag_name(flag.name)} is given twice for one stream, so {values[flag.name]} is '
            'ignored; for a second stream, repeat --topic'
        )
    values[flag.name] = value


def _checked_value(flag: GivenFlag) -> object:
    if flag.name == 'topic':  # it is not checked, since a bag may hold names that ROS 2 refuses
        return '/' + str(flag.value).lstrip('/')
    value = flag.value
    if isinstance(value, list):  # the numbers of a vector
        value = ' '.join(value)
    return STREAM_SETTINGS[flag.name].kind.checked(value, flag_name(flag.name))


def _named_streams(
    all_values: list[_Values], resolver: NameResolver, urdf_sources: UrdfSources
) -> list[OfflineStream]:
    """Make a stream for each distinct set of values, named after its topic or child frame.

    /cam/pose becomes cam_pose. Streams that share a topic also get what their field selects, so
    /tf with transforms[child_frame_id=wheel] becomes tf_wheel.
    """
    distinct: list[_Values] = []
    for values in all_values:
        if values not in distinct:
            distinct.append(values)
    topics = [values.get('topic') for values in distinct]

    defaults = Defaults({}, partial(urdf_sources.load, {}, resolver))
    streams: dict[str, OfflineStream] = {}
    for values, topic in zip(distinct, topics, strict=True):
        shares_topic = topics.count(topic) > 1
        selected = _SELECTED_VALUE.findall(str(values.get('field', ''))) if shares_topic else []
        wanted_name = stream_name(str(values.get('child_frame') or topic or ''), *selected)
        name = distinct_name(wanted_name, streams)
        settings = defaults.complete(StreamSettings(name, 'flags'), values)
        streams[name] = OfflineStream(settings, resolver)
    return list(streams.values())
