"""Turns the flags of a bag command into streams."""

import dataclasses
import re
from argparse import Namespace
from collections.abc import Callable, Sequence

from ...core.errors import UserError
from ...settings.offline import (
    OfflineStream,
    stream_name,
    streams_from_node,
    unused_remaps,
)
from ...settings.parents import distinct_name
from ...settings.remapping import NameResolver
from ...settings.table import STREAM_SETTINGS, StreamSettings, flag_name
from .arguments import GivenFlag

_Values = dict[str, object]
# `compare` reads two different sensors, so there these belong to the --topic before them.
_OF_ONE_SENSOR = (
    *('field', 'format', 'degrees', 'stamp_field', 'stamp_unit', 'time_offset'),
    *('parent_frame', 'child_frame', 'relative_to', 'correct_heading'),
)


def names_streams(options: Namespace) -> bool:
    """Tell whether the flags say more about the streams than their topics."""
    settings = {flag.name for flag in options.given} & STREAM_SETTINGS.keys()
    return bool(options.params_file or options.remap or settings - {'topic'})


def chosen_streams(options: Namespace, warn: Callable[[str], None]) -> list[OfflineStream]:
    flags: list[GivenFlag] = [each for each in options.given if each.name in STREAM_SETTINGS]
    names = {flag.name for flag in flags}
    if 'topic' in names:
        if options.params_file or options.remap:
            raise UserError('give either --topic, or --params-file and -r S/rotation_matrix:=TOPIC')
        own = _OF_ONE_SENSOR if options.command == 'compare' else ()
        return _named_streams(_values_of_each(flags, 'topic', warn, own), NameResolver())

    streams = streams_from_node(options.params_file, options.remap, warn)
    if names & {'parent_frame', 'child_frame'} and not options.params_file:
        streams = _named_streams(_values_of_each(flags, 'child_frame', warn), streams[0].names)
    else:
        (values,) = _values_of_each(flags, '', warn)  # these override the file, for every stream
        streams = [each._replace(settings=each.settings.with_values(values)) for each in streams]
    for warning in unused_remaps(streams):
        warn(warning)
    return streams


def _values_of_each(
    flags: Sequence[GivenFlag],
    opener: str,
    warn: Callable[[str], None],
    unshared: Sequence[str] = (),
) -> list[_Values]:
    """Share out the flags among the streams that the flag `opener` starts.

    A flag that is given once applies to all. One that is given once for each stream goes to them
    in order. Otherwise a value goes to the stream before it, or to all if it comes first. So does
    one of the `unshared` flags that is given once.
    """
    count = sum(flag.name == opener for flag in flags) or 1
    shared: _Values = {}
    own: list[_Values] = [{} for _ in range(count)]
    for name in dict.fromkeys(flag.name for flag in flags):
        places = [place for place, flag in enumerate(flags) if flag.name == name]
        for order, place in enumerate(places):
            opened = sum(flag.name == opener for flag in flags[:place])
            if len(places) == count:
                values = own[order]
            else:
                is_own = len(places) > 1 or name in unshared
                values = own[opened - 1] if opened and is_own and count > 1 else shared
            value = _parsed(flags[place])
            if values.get(name, value) != value:
                warn(
                    f'{flag_name(name)} is given twice for one stream, so {values[name]} is '
                    'ignored; for a second stream, repeat --topic'
                )
            values[name] = value
    return [{**shared, **values} for values in own]


def _parsed(flag: GivenFlag) -> object:
    if flag.name == 'topic':  # a bag may hold names that ROS 2 would refuse
        return '/' + str(flag.value).lstrip('/')
    value = ' '.join(flag.value) if isinstance(flag.value, list) else flag.value
    return STREAM_SETTINGS[flag.name].kind.checked(value, flag_name(flag.name))


def _named_streams(all_values: list[_Values], resolver: NameResolver) -> list[OfflineStream]:
    """Name each stream after its topic or frame: /cam/pose becomes cam_pose."""
    distinct = [
        values for place, values in enumerate(all_values) if values not in all_values[:place]
    ]
    topics = [values.get('topic') for values in distinct]
    streams: dict[str, OfflineStream] = {}
    for values, topic in zip(distinct, topics, strict=True):
        settings = StreamSettings('', 'flags').with_values(values)
        selected = re.findall(r'=([^\]]*)\]', settings.field) if topics.count(topic) > 1 else []
        name = distinct_name(
            stream_name(settings.child_frame or settings.topic, *selected), streams
        )
        streams[name] = OfflineStream(dataclasses.replace(settings, name=name), resolver)
    return list(streams.values())
