"""The pipeline wired to arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from heapq import merge

import numpy as np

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

_BLOCK = 2048


class ArrayPipeline:
    def __init__(self, settings: StreamSettings, samples: Samples, parent: Samples | None) -> None:
        self._inputs = [samples] if parent is None else [samples, parent]
        self.streams = create_streams(
            replace(each, format=given.format)
            for each, given in zip(with_parents([settings]), self._inputs, strict=True)
        )

    def run(self) -> Iterator[list[TrackedSample]]:
        """Yield the first stream's results in blocks. Each has the number of its row."""
        feeds = list(map(_feed, self.streams, self._inputs))
        steps: Iterator[object] = feeds[0]
        if len(feeds) > 1:
            keys = map(_arrivals, self.streams, self._inputs)
            order = merge(*([(key, side) for key in each] for side, each in enumerate(keys)))
            steps = (next(feeds[side]) for _, side in order)
        for number, _ in enumerate(steps, 1):
            if not number % _BLOCK:
                yield self._results()
        finish_streams(self.streams)
        yield self._results()

    def _results(self) -> list[TrackedSample]:
        results = [each for each in self.streams[0].outcomes if type(each) is TrackedSample]
        for stream in self.streams:
            stream.outcomes.clear()
        return results


def _feed(stream: Stream, samples: Samples) -> Iterator[None]:
    """Give the stream one row at each step."""
    assert isinstance(stream.input, FieldInput)
    read_row, observe, add = stream.input.read_row, stream.input.stuck_stamps.observe, stream.add
    for start in range(0, len(samples.rows), _BLOCK):
        block = slice(start, start + _BLOCK)
        stamps, has_times = samples.stamps_ns[block], np.isfinite(samples.times[block])
        known = _quaternions(samples.rows[block], stream.settings)
        for number, (xyzw, stamp_ns, has_time) in enumerate(
            zip(known, stamps.tolist(), has_times.tolist(), strict=True), start
        ):
            try:
                if not has_time:
                    raise InvalidRotation('bad stamp', 'the time is not finite')
                if xyzw is None:
                    rotation = read_row(samples.rows[number].tolist())
                else:
                    rotation = StampedRotation(xyzw, stamp_ns)
            except InvalidRotation as refusal:
                stream.refuse(refusal)
            else:
                rotation.stamp_ns, rotation.number = stamp_ns, number
                observe(stamp_ns)
                add(rotation)
            yield


def _quaternions(rows: Floats, settings: StreamSettings) -> Sequence[QuaternionXyzw | None]:
    """Convert plain matrices together, with the same digits. None stands for any other row."""
    if rows.shape[1] != 9 or settings.format == 'column_major':
        return [None] * len(rows)
    xyzw, valid = nearest_quaternions(np.ascontiguousarray(rows.T), settings.tolerance)
    pairs = zip(zip(*xyzw.tolist(), strict=True), valid.tolist(), strict=True)
    return [each if is_valid else None for each, is_valid in pairs]


def _arrivals(stream: Stream, samples: Samples) -> list[float]:
    """Return times that never run back, so that two sensors can take turns as they would live."""
    clock, is_known = Clock(), np.isfinite(samples.times)
    intervals = np.zeros(len(is_known))
    intervals[is_known] = [
        clock.tick(each).seconds for each in samples.stamps_ns[is_known].tolist()
    ]
    start = samples.times[is_known][:1].sum() + stream.settings.time_offset
    # An odd stamp that lies ahead is taken back by the interval after it.
    times: list[float] = np.minimum.accumulate((start + np.cumsum(intervals))[::-1])[::-1].tolist()
    return times
