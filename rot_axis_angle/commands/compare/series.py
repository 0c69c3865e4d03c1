"""Reads the two streams of a comparison from a bag, in one pass."""

from array import array
from collections.abc import Callable, Sequence
from math import inf
from tempfile import TemporaryFile
from typing import BinaryIO

import numpy as np

from ...analysis.compare_sensors.compared_sensor import (
    ComparedSensor,
    hinge_of,
    with_chosen_settings,
)
from ...analysis.compare_sensors.series import ROW_LENGTH, SensorKind, Series
from ...analysis.find_settings.choices import has_axis, without_chosen
from ...analysis.rotation_log import RotationLog
from ...bags.bag import Bag
from ...bags.bag_pipeline import BagPipeline
from ...core.errors import UserError
from ...pipeline.samples import TrackedSample
from ...pipeline.stream import Stream
from ...pipeline.wording import word, word_all
from ...settings.offline import OfflineStream
from ...settings.table import StreamSettings


def read_pair(
    bag: Bag, streams: Sequence[OfflineStream], warn: Callable[[str], None]
) -> tuple[ComparedSensor, ComparedSensor]:
    """Convert the two streams, with the settings of `inspect` for one that has no axis."""
    names = _compared_names(streams)
    given = {stream.settings.name: stream.settings for stream in streams}
    prepared = [
        stream._replace(settings=_for_reading(stream.settings))
        if stream.settings.name in names
        else stream
        for stream in streams
    ]
    pipeline = BagPipeline(bag, prepared, warn)
    compared = [_stream_named(name, pipeline) for name in names]
    has_encoder = any(stream.settings.format == 'angle' for stream in compared)

    with TemporaryFile() as log_file:
        samples = _Samples(pipeline, compared, log_file)
        for stream in compared:
            if not stream.report.converted:
                raise UserError(f'nothing to compare: {pipeline.why_empty(stream)}')
        first, second = (
            samples.take_sensor(stream, given[stream.settings.name], has_encoder)
            for stream in compared
        )

    if 'free' not in (first.series.kind, second.series.kind):  # otherwise no angles are compared
        for sensor in (first, second):
            for text in sensor.warnings:
                warn(f'{sensor.series.name}: {text}')
    return first, second


def _compared_names(streams: Sequence[OfflineStream]) -> list[str]:
    """Return the two streams' names. Of more than two, those that are parents do not count."""
    names = [stream.settings.name for stream in streams]
    if len(names) > 2:
        parents = {stream.settings.second_input for stream in streams}
        names = [name for name in names if name not in parents]
    if len(names) != 2:
        raise UserError(
            f'compare takes exactly two streams, as in --topic A --topic B; got {", ".join(names)}'
        )
    return names


def _stream_named(name: str, pipeline: BagPipeline) -> Stream:
    for stream in pipeline.streams:
        if stream.settings.name == name:
            return stream
    raise UserError(f'the bag has no input for the stream {name}')


def _for_reading(settings: StreamSettings) -> StreamSettings:
    """Unwrap a stream that has an axis. Any other is read plainly, so that one can be chosen."""
    if not has_axis(settings):
        return without_chosen(settings)
    return settings.with_values({'unwrap': settings.sign != 'positive_angle', 'max_angle': inf})


class _Samples:
    """Runs the bag through the pipeline, and keeps what the compared streams give.

    A stream that has an axis gives the rows of its `Series`. Any other gives a log of rotations.
    """

    def __init__(self, pipeline: BagPipeline, streams: list[Stream], log_file: BinaryIO) -> None:
        self._rows = {stream: array('d') for stream in streams if has_axis(stream.settings)}
        self._logs = {
            stream: RotationLog(log_file, keeps_angles=True)
            for stream in streams
            if stream not in self._rows
        }
        # Times count from the first result, so that they keep their digits as seconds.
        origin_ns = None
        for result in pipeline.run():
            sample = result.outcome
            if not isinstance(sample, TrackedSample):
                continue
            if origin_ns is None:
                origin_ns = result.time_ns
            if result.stream in self._logs:
                self._logs[result.stream].add_sample(result.time_ns, sample)
            elif result.stream in self._rows:
                seconds = (result.stamp_ns(sample) - origin_ns) / 1e9
                _, _, _, angle = sample.axis_angle
                self._rows[result.stream].extend((seconds, angle, *sample.source.quaternion_xyzw))
        self._origin_ns = origin_ns or 0

    def take_sensor(
        self, stream: Stream, given: StreamSettings, has_encoder: bool
    ) -> ComparedSensor:
        """Return a stream's side of the comparison, and free its rows."""
        if stream in self._logs:
            log = self._logs[stream]
            log.parent_count = stream.source.parent_count
            log.note_input(stream)
            return with_chosen_settings(stream, log, given, has_encoder, self._origin_ns)

        rows = np.frombuffer(self._rows.pop(stream)).reshape(-1, ROW_LENGTH)
        kind: SensorKind = 'encoder' if given.format == 'angle' else 'one axis'
        findings = stream.report.final_findings()
        return ComparedSensor(
            series=Series(given.name, kind, rows),
            refused=dict(stream.report.refused),
            advice=word_all(findings, given),
            hinge=hinge_of(given, rows),
            warnings=[word(each, given) for each in findings if each.is_warning],
        )
