"""Reads the two streams of a comparison."""

from array import array
from collections.abc import Callable, Sequence

import numpy as np

from ...analysis.choices import for_comparison, has_axis
from ...analysis.series import SensorKind, Series
from ...bags.bag import Bag
from ...bags.bag_pipeline import BagPipeline
from ...core.errors import UserError
from ...pipeline.samples import TrackedSample
from ...pipeline.stream import Stream
from ...settings.offline import OfflineStream
from ...settings.table import STREAM_SETTINGS, StreamSettings
from ..inspection.survey import survey_streams


def read_pair(
    bag: Bag, streams: Sequence[OfflineStream], warn: Callable[[str], None]
) -> tuple[Series, Series]:
    """A stream that only serves as another's parent is not one of the two."""
    parents = {each.settings.relative_to for each in streams} if len(streams) > 2 else set()
    names = [each.settings.name for each in streams if each.settings.name not in parents]
    if len(names) != 2:
        raise UserError(
            f'compare takes exactly two streams, as in --topic A --topic B; got {", ".join(names)}'
        )
    streams, free = _with_axes(bag, streams, names)
    pipeline = BagPipeline(bag, streams, warn)
    by_name = {stream.settings.name: stream for stream in pipeline.streams}
    if missing := [name for name in names if name not in by_name]:
        raise UserError(f'the bag has no input for the stream {missing[0]}')
    rows, origin_ns = {by_name[name]: array('d') for name in names}, None
    for result in pipeline.run():
        if type(sample := result.outcome) is TrackedSample and result.stream in rows:
            origin_ns = result.time_ns if origin_ns is None else origin_ns
            seconds = (result.stamp_ns(sample) - origin_ns) / 1e9
            rows[result.stream].extend(
                (seconds, sample.axis_angle[3], *sample.source.quaternion_xyzw)
            )
    for stream in rows:
        if not stream.converted:
            raise UserError(f'nothing to compare: {pipeline.why_empty(stream)}')
        for advice in (
            each for each in stream.advice if each.count and each.is_warning and not free
        ):
            warn(f'{stream.settings.name}: {advice.text(stream.settings)}')
    first, second = (
        _series(stream, rows.pop(stream), stream.settings.name in free) for stream in list(rows)
    )
    return first, second


def _with_axes(
    bag: Bag, streams: Sequence[OfflineStream], names: list[str]
) -> tuple[list[OfflineStream], set[str]]:
    """Let `inspect` choose the settings of a stream with no axis. Also return the free bodies."""
    lacking = {each.settings.name for each in streams if not has_axis(each.settings)} & {*names}
    needed = lacking | {each.settings.relative_to for each in streams}
    surveyed = [each for each in streams if each.settings.name in needed]
    rotations = survey_streams(bag, surveyed, lambda _: None).rotations if lacking else []
    has_encoder = any(each.settings.format == 'angle' for each in streams)
    inspected = {
        each.found.name: for_comparison(each.settings, each.motion.kind == 'free', has_encoder)
        for each in rotations
        if each.found.name in lacking
    }

    def completed(settings: StreamSettings) -> StreamSettings:
        chosen = inspected[settings.name][0] if settings.name in inspected else {}
        values = {'unwrap': settings.sign != 'positive_angle', **chosen}
        if 'joint_axis' in chosen:  # it belongs to the zero pose that was found with it
            settings = settings.with_values({'zero_on_first': False, 'zero_rpy': (0.0, 0.0, 0.0)})
        return settings.with_values(
            {
                name: value
                for name, value in values.items()
                if getattr(settings, name) == STREAM_SETTINGS[name].default
            }
        )

    free = {name for name, (_, is_free) in inspected.items() if is_free}
    return [each._replace(settings=completed(each.settings)) for each in streams], free


def _series(stream: Stream, numbers: 'array[float]', is_free: bool) -> Series:
    settings, rows = stream.settings, np.frombuffer(numbers).reshape(-1, 6)
    kind: SensorKind = (
        'free' if is_free else 'encoder' if settings.format == 'angle' else 'one axis'
    )
    return Series(settings.name, kind, rows, stream.refused.total())
