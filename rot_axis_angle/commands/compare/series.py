"""Reads the two streams of a comparison."""

from array import array
from collections.abc import Callable, Sequence

import numpy as np

from ...analysis.choices import has_axis
from ...analysis.comparison import Series, series_of
from ...bags.bag import Bag
from ...bags.bag_pipeline import BagPipeline
from ...core.errors import UserError
from ...pipeline.samples import TrackedSample
from ...pipeline.stream import Stream
from ...settings.offline import OfflineStream
from ...settings.table import STREAM_SETTINGS, StreamSettings
from ..inspection.survey import survey_streams

# A stamp whose distance from the time of recording is this many seconds off the usual one is odd.
_ODD_STAMP = 5.0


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
            stamp, recorded = result.stamp_ns(sample) - origin_ns, result.time_ns - origin_ns
            rows[result.stream].extend(
                (stamp / 1e9, recorded / 1e9, sample.axis_angle[3], *sample.quaternion_xyzw)
            )
    for stream in rows:
        if not stream.converted:
            raise UserError(f'nothing to compare: {pipeline.why_empty(stream)}')
        for advice in (
            each for each in stream.advice if each.count and each.is_warning and not free
        ):
            warn(f'{stream.settings.name}: {advice.text(stream.settings)}')
    first, second = (
        _series(stream, each, stream.settings.name in free) for stream, each in rows.items()
    )
    return first, second


def _with_axes(
    bag: Bag, streams: Sequence[OfflineStream], names: list[str]
) -> tuple[list[OfflineStream], set[str]]:
    """Let `inspect` choose the settings of a stream with no axis. Also return the free bodies."""
    lacking = {each.settings.name for each in streams if not has_axis(each.settings)} & {*names}
    rotations = survey_streams(bag, streams, lambda _: None).rotations if lacking else []
    inspected = {each.found.name: each for each in rotations if each.found.name in lacking}

    def completed(settings: StreamSettings) -> StreamSettings:
        chosen = inspected[settings.name].settings if settings.name in inspected else {}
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

    free = {name for name, each in inspected.items() if each.motion.kind == 'free'}
    return [each._replace(settings=completed(each.settings)) for each in streams], free


def _series(stream: Stream, numbers: 'array[float]', is_free: bool) -> Series:
    rows = np.frombuffer(numbers).reshape(-1, 7)
    latencies = rows[:, 1] - rows[:, 0]
    rows = rows[np.abs(latencies - np.sort(latencies)[len(rows) // 2]) <= _ODD_STAMP]
    return series_of(stream.settings.name, rows[:, 0], rows[:, 2], rows[:, 3:], is_free)
