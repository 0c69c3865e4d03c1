"""Feeds the rows of arrays to the pipeline, as the node feeds it messages."""

from collections.abc import Iterator
from dataclasses import replace
from heapq import merge
from itertools import chain, count, islice, repeat
from math import isfinite

import numpy as np
from numpy.typing import NDArray

from ..analysis.rotation_log import RotationLog
from ..core.errors import InvalidRotation
from ..core.formats import FORMATS
from ..core.validation import Floats
from ..inputs.field_input import FieldInput
from ..inputs.interface import StampedRotation
from ..pipeline.samples import TrackedSample
from ..pipeline.stream import Stream
from ..pipeline.wiring import create_streams, finish_streams
from ..settings.parents import with_parents
from ..settings.table import StreamSettings
from ..tracking.clock import Clock
from ..tracking.period import SHORTEST_INTERVAL
from .block_reading import read_block
from .samples import Inputs, Samples

_BLOCK_ROWS = 512  # that are read, and whose results are held, at once; more are slower

_Input = StampedRotation | InvalidRotation


class ArrayPipeline:
    """A stream that reads arrays, with the stream of its parent or its goal, if it has one."""

    def __init__(self, settings: StreamSettings, samples: Samples, parent: Samples | None) -> None:
        self._inputs = [samples] if parent is None else [samples, parent]
        self.streams = create_streams(
            _for_format(stream_settings, given.format)
            for stream_settings, given in zip(with_parents([settings]), self._inputs, strict=True)
        )
        self.stream = self.streams[0]  # the one that has results

    def run(self) -> Iterator[list[TrackedSample]]:
        """Yield the results in blocks. Each result's `source.number` is that of its row."""
        inputs = self._inputs_by_time()
        while block := list(islice(inputs, _BLOCK_ROWS)):
            for stream, rotation in block:
                if isinstance(rotation, StampedRotation):
                    stream.add(rotation)
                else:
                    stream.refuse(rotation)
            yield self._take_results()
        finish_streams(self.streams)
        yield self._take_results()

    def _inputs_by_time(self) -> Iterator[tuple[Stream, _Input]]:
        """Return each row's rotation or refusal, with its stream, in the order of arrival."""
        sensors = list(zip(self.streams, self._inputs, strict=True))
        feeds = [zip(repeat(stream), _read_rows(stream, samples)) for stream, samples in sensors]
        if len(feeds) == 1:
            return feeds[0]
        own_ns, other_ns = (samples.times.stamps_ns for samples in self._inputs)
        if self.stream.settings.goal and np.array_equal(own_ns, other_ns):  # a goal for each row
            return chain.from_iterable(zip(*reversed(feeds), strict=True))
        # Each row's time of arrival, with the index of its feed.
        schedules = [
            zip(_arrival_times(stream, samples), repeat(index))
            for index, (stream, samples) in enumerate(sensors)
        ]
        return (next(feeds[index]) for _, index in merge(*schedules))

    def _take_results(self) -> list[TrackedSample]:
        results = [outcome for outcome in self.stream.outcomes if type(outcome) is TrackedSample]
        for stream in self.streams:
            stream.outcomes.clear()
        return results


def _for_format(settings: StreamSettings, format: str) -> StreamSettings:
    """Return the settings for one sensor's format. A SciPy Rotation always gives quaternions."""
    degrees = settings.degrees and FORMATS[format].holds_angles
    return replace(settings, format=format, degrees=degrees)


def record(inputs: Inputs, log: RotationLog) -> Stream:
    """Run the pipeline, log its rotations, and return its stream.

    The caller's times stand for those of arrival.
    """
    log.has_times = inputs.samples.times.is_given
    if inputs.parent is not None:
        log.parent_count = len(inputs.parent.rows)
    pipeline = ArrayPipeline(inputs.settings, inputs.samples, inputs.parent)
    for results in pipeline.run():
        for sample in results:
            assert sample.stamp_ns is not None  # rows with no times were given some
            log.add(
                time_ns=sample.stamp_ns,
                stamp_ns=None,
                xyzw=sample.quaternion_xyzw,
                parent=sample.source.parent_xyzw,
                position=sample.source.position,
            )
    log.note_input(pipeline.stream)
    return pipeline.stream


def _read_rows(stream: Stream, samples: Samples) -> Iterator[_Input]:
    starts = range(0, len(samples.rows), _BLOCK_ROWS)
    return chain.from_iterable(_read_from(start, stream, samples) for start in starts)


def _read_from(start: int, stream: Stream, samples: Samples) -> list[_Input]:
    """Return the rotation or the refusal of each row in one block."""
    assert isinstance(stream.input, FieldInput)
    block = slice(start, start + _BLOCK_ROWS)
    rows = samples.rows[block]
    # Most rows are read together. The others have None here, and are read one by one.
    quaternions = read_block(rows, stream.settings)
    for index in np.flatnonzero(~np.isfinite(samples.times.seconds[block])):
        quaternions[index] = None
    stamps_ns = samples.times.stamps_ns[block].tolist()

    observe_stamp = stream.input.stuck_stamps.observe
    unlabelled_rows = samples.unlabelled_rows
    inputs: list[_Input] = []
    for number, xyzw, stamp_ns in zip(count(start), quaternions, stamps_ns):
        if xyzw is not None and number not in unlabelled_rows:
            rotation = StampedRotation(xyzw, stamp_ns)
        else:
            try:
                rotation = _read_row(number, stream.input, samples)
            except InvalidRotation as refusal:
                inputs.append(refusal.with_traceback(None))  # it would keep the block alive
                continue
            rotation.stamp_ns = stamp_ns
        rotation.number = number
        observe_stamp(stamp_ns)
        inputs.append(rotation)
    if samples.format == 'angle':
        _add_encoder_values(inputs, rows)
    if samples.positions is not None:
        stream.input.has_separate_position = True
        if stream.settings.reads_position:
            _add_positions(inputs, samples.positions[block])
    return inputs


def _read_row(number: int, field_input: FieldInput, samples: Samples) -> StampedRotation:
    if not isfinite(samples.times.seconds[number]):
        raise InvalidRotation('bad stamp', 'the time is not finite')
    if number in samples.unlabelled_rows:
        raise InvalidRotation('no episode', 'the label in episodes is missing')
    return field_input.read_row(samples.rows[number].tolist())


def _add_encoder_values(inputs: list[_Input], rows: Floats) -> None:
    """Give each rotation that was read with its block the value that it came from."""
    for rotation, value in zip(inputs, rows[:, 0].tolist(), strict=True):
        if isinstance(rotation, StampedRotation) and rotation.angle is None:
            rotation.angle = value


def _add_positions(inputs: list[_Input], positions: Floats) -> None:
    for rotation, position in zip(inputs, positions.tolist(), strict=True):
        if isinstance(rotation, StampedRotation):
            rotation.position = position


def _arrival_times(stream: Stream, samples: Samples) -> list[float]:
    """Return when each row would have arrived live. Unlike the stamps, these never run back."""
    has_time = np.isfinite(samples.times.seconds)
    intervals = np.zeros(len(has_time))
    intervals[has_time] = _intervals(samples.times.stamps_ns[has_time])
    first_time = samples.times.seconds[has_time][0] if has_time.any() else 0.0
    times = first_time + stream.settings.time_offset + np.cumsum(intervals)
    if stream.settings.is_goal:  # it counts for a row of the same time, despite any rounding
        times -= SHORTEST_INTERVAL / 2
    # An odd stamp that lies ahead is taken back by the interval after it, so each row gets the
    # earliest time from it on.
    arrivals: list[float] = np.minimum.accumulate(times[::-1])[::-1].tolist()
    return arrivals


def _intervals(stamps_ns: NDArray[np.int64]) -> Floats:
    """Return the seconds before each stamp, as a stream's clock judges them."""
    if (stamps_ns[1:] > stamps_ns[:-1]).all():  # there is nothing to judge
        seconds: Floats = np.diff(stamps_ns, prepend=stamps_ns[:1]) / 1e9
        return seconds
    clock = Clock()
    return np.array([clock.tick(stamp_ns).seconds for stamp_ns in stamps_ns.tolist()])
