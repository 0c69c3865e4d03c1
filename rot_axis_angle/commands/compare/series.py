"""Reads the two streams of a comparison from a bag."""

from array import array
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...analysis.choices import Settings, for_comparison, has_axis
from ...analysis.series import SensorKind, Series
from ...bags.bag import Bag
from ...bags.bag_pipeline import BagPipeline
from ...core.errors import UserError
from ...pipeline.samples import TrackedSample
from ...pipeline.stream import Stream
from ...settings.offline import OfflineStream
from ...settings.table import STREAM_SETTINGS, StreamSettings
from ..inspection.survey import survey_streams

_ROW_LENGTH = 6  # as `Series` takes it: the time, the angle, and the input's quaternion


class _Inspected(NamedTuple):
    """What `inspect` makes of a stream for which the user gave no axis."""

    settings: Settings
    is_free: bool  # the body turns about no single axis


def read_pair(
    bag: Bag, streams: Sequence[OfflineStream], warn: Callable[[str], None]
) -> tuple[Series, Series]:
    """Convert the two streams, with the settings of `inspect` for one that has no axis."""
    names = _compared_names(streams)
    inspected = _inspect_without_axis(bag, streams, names)
    free_names = {name for name, result in inspected.items() if result.is_free}
    completed = [
        stream._replace(settings=_completed(stream.settings, inspected)) for stream in streams
    ]
    pipeline = BagPipeline(bag, completed, warn)
    first, second = (_stream_named(name, pipeline) for name in names)
    rows = _read_rows(pipeline, [first, second])

    for stream in (first, second):
        if not stream.converted:
            raise UserError(f'nothing to compare: {pipeline.why_empty(stream)}')
        if not free_names:  # with a free body, the streams' angles are not compared
            _pass_on_warnings(stream, warn)
    # `pop` frees the first stream's rows before the second's are copied.
    first_series = _series(first, rows.pop(first), free_names)
    second_series = _series(second, rows.pop(second), free_names)
    return first_series, second_series


def _compared_names(streams: Sequence[OfflineStream]) -> list[str]:
    """Return the two streams' names. Of more than two, those that are parents do not count."""
    names = [stream.settings.name for stream in streams]
    if len(names) > 2:
        parents = {stream.settings.relative_to for stream in streams}
        names = [name for name in names if name not in parents]
    if len(names) != 2:
        raise UserError(
            f'compare takes exactly two streams, as in --topic A --topic B; got {", ".join(names)}'
        )
    return names


def _inspect_without_axis(
    bag: Bag, streams: Sequence[OfflineStream], names: list[str]
) -> dict[str, _Inspected]:
    """Let `inspect` choose the settings for those of the named streams that have no axis."""
    without_axis = {
        stream.settings.name
        for stream in streams
        if stream.settings.name in names and not has_axis(stream.settings)
    }
    if not without_axis:
        return {}
    parents = {stream.settings.relative_to for stream in streams}
    needed = [stream for stream in streams if stream.settings.name in without_axis | parents]
    survey = survey_streams(bag, needed, warn=lambda _: None)  # the real pass will warn

    has_encoder = any(stream.settings.format == 'angle' for stream in streams)
    inspected = {}
    for rotation in survey.rotations:
        if rotation.found.name in without_axis:
            moves_freely = rotation.motion.kind == 'free'
            settings, is_free = for_comparison(rotation.settings, moves_freely, has_encoder)
            inspected[rotation.found.name] = _Inspected(settings, is_free)
    return inspected


def _completed(settings: StreamSettings, inspected: dict[str, _Inspected]) -> StreamSettings:
    """Add `unwrap` and what `inspect` chose, wherever the user has left the default."""
    additions: Settings = {'unwrap': settings.sign != 'positive_angle'}
    if settings.name in inspected:
        additions.update(inspected[settings.name].settings)
    if 'joint_axis' in additions:  # it belongs to the zero pose that was found with it
        settings = settings.with_values({'zero_on_first': False, 'zero_rpy': (0.0, 0.0, 0.0)})
    return settings.with_values(
        {
            name: value
            for name, value in additions.items()
            if getattr(settings, name) == STREAM_SETTINGS[name].default
        }
    )


def _stream_named(name: str, pipeline: BagPipeline) -> Stream:
    for stream in pipeline.streams:
        if stream.settings.name == name:
            return stream
    raise UserError(f'the bag has no input for the stream {name}')


def _read_rows(pipeline: BagPipeline, streams: list[Stream]) -> dict[Stream, 'array[float]']:
    """Run the bag through the pipeline, and return each stream's rows, one after another.

    The times are in seconds from the first sample of either stream, so that they keep their digits.
    """
    rows = {stream: array('d') for stream in streams}
    origin_ns = None
    for result in pipeline.run():
        sample = result.outcome
        if isinstance(sample, TrackedSample) and result.stream in rows:
            if origin_ns is None:
                origin_ns = result.time_ns
            seconds = (result.stamp_ns(sample) - origin_ns) / 1e9
            _, _, _, angle = sample.axis_angle
            rows[result.stream].extend((seconds, angle, *sample.source.quaternion_xyzw))
    return rows


def _pass_on_warnings(stream: Stream, warn: Callable[[str], None]) -> None:
    for advice in stream.advice:
        if advice.count and advice.is_warning:
            warn(f'{stream.settings.name}: {advice.text(stream.settings)}')


def _series(stream: Stream, numbers: 'array[float]', free_names: set[str]) -> Series:
    settings = stream.settings
    kind: SensorKind
    if settings.name in free_names:
        kind = 'free'
    elif settings.format == 'angle':
        kind = 'encoder'
    else:
        kind = 'one axis'
    rows = np.frombuffer(numbers).reshape(-1, _ROW_LENGTH)
    return Series(settings.name, kind, rows, stream.refused.total())
