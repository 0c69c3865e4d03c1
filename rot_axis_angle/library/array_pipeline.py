"""Feeds the rows of arrays to the pipeline, as the node feeds it messages."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from heapq import merge
from itertools import repeat

import numpy as np

from ..analysis.rotation_log import each_quaternion
from ..core.batch import nearest_quaternions
from ..core.errors import InvalidRotation
from ..core.quaternion import QuaternionXyzw
from ..core.validation import Floats
from ..inputs.field_input import FieldInput
from ..inputs.interface import StampedRotation
from ..pipeline.samples import TrackedSample
from ..pipeline.stream import Stream
from ..pipeline.wiring import create_streams, finish_streams
from ..settings.parents import with_parents
from ..settings.table import StreamSettings
from ..tracking.clock import Clock
from .samples import Samples

_BLOCK_ROWS = 2048  # that are read, and whose results are held, at once
_MATRIX_ENTRIES = 9


class ArrayPipeline:
    """A stream that reads arrays, with its parent's stream if it is relative to a second sensor."""

    def __init__(self, settings: StreamSettings, samples: Samples, parent: Samples | None) -> None:
        self._inputs = [samples] if parent is None else [samples, parent]
        self.streams = create_streams(
            replace(stream_settings, format=given.format)
            for stream_settings, given in zip(with_parents([settings]), self._inputs, strict=True)
        )
        self.stream = self.streams[0]  # the one that has results

    def run(self) -> Iterator[list[TrackedSample]]:
        """Yield the results in blocks. Each result's `source.number` is that of its row."""
        for fed_rows, _ in enumerate(self._feed_all(), start=1):
            if fed_rows % _BLOCK_ROWS == 0:
                yield self._take_results()
        finish_streams(self.streams)
        yield self._take_results()

    def _feed_all(self) -> Iterator[None]:
        """Return an iterator that feeds one row at each step. Two sensors take turns by time."""
        sensors = list(zip(self.streams, self._inputs, strict=True))
        feeds = [_feed(stream, samples) for stream, samples in sensors]
        if len(feeds) == 1:
            return feeds[0]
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


def _feed(stream: Stream, samples: Samples) -> Iterator[None]:
    """Give the stream one row, or one refusal, at each step of the iterator."""
    assert isinstance(stream.input, FieldInput)
    # The inner loop runs for every row, so it is written out, and its methods are looked up once.
    read_row = stream.input.read_row
    observe_stamp = stream.input.stuck_stamps.observe
    add = stream.add
    for start in range(0, len(samples.rows), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        rows = zip(
            _converted_matrices(samples.rows[block], stream.settings),
            samples.stamps_ns[block].tolist(),
            np.isfinite(samples.times[block]).tolist(),
            strict=True,
        )
        for number, (xyzw, stamp_ns, has_time) in enumerate(rows, start):
            try:
                if not has_time:
                    raise InvalidRotation('bad stamp', 'the time is not finite')
                if xyzw is None:
                    rotation = read_row(samples.rows[number].tolist())
                    rotation.stamp_ns = stamp_ns
                else:
                    rotation = StampedRotation(xyzw, stamp_ns)
            except InvalidRotation as refusal:
                stream.refuse(refusal)
            else:
                rotation.number = number
                observe_stamp(stamp_ns)
                add(rotation)
            yield


def _converted_matrices(rows: Floats, settings: StreamSettings) -> Sequence[QuaternionXyzw | None]:
    """Convert valid row-major 3x3 matrices together, which is faster and gives the same digits.

    None stands for any other row, which the stream's input has to read or refuse.
    """
    if rows.shape[1] != _MATRIX_ENTRIES or settings.format == 'column_major':
        return [None] * len(rows)
    batch = nearest_quaternions(np.ascontiguousarray(rows.T), settings.tolerance)
    pairs = zip(each_quaternion(batch.xyzw), batch.valid.tolist(), strict=True)
    return [xyzw if is_valid else None for xyzw, is_valid in pairs]


def _arrival_times(stream: Stream, samples: Samples) -> list[float]:
    """Return when each row would have arrived live. Unlike the stamps, these never run back."""
    has_time = np.isfinite(samples.times)
    clock = Clock()
    intervals = np.zeros(len(has_time))
    intervals[has_time] = [
        clock.tick(stamp_ns).seconds for stamp_ns in samples.stamps_ns[has_time].tolist()
    ]
    first_time = samples.times[has_time][0] if has_time.any() else 0.0
    times = first_time + stream.settings.time_offset + np.cumsum(intervals)
    # An odd stamp that lies ahead is taken back by the interval after it, so each row gets the
    # earliest time from it on.
    arrivals: list[float] = np.minimum.accumulate(times[::-1])[::-1].tolist()
    return arrivals
