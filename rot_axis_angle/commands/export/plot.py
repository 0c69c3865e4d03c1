"""The plot command: draws a bag's streams beside what a converter with no memory gives."""

from math import nan
from pathlib import Path

from ...bags.bag_pipeline import BagPipeline
from ...core.errors import UserError
from ...core.quaternion import axis_angle_from_quaternion
from ...pipeline.samples import TrackedSample
from ...pipeline.stream import Stream
from ...tracking.euler import next_euler_angles
from .picture import Trace, save_picture

MAX_STREAMS = 32


def write_plot(pipeline: BagPipeline, path: Path) -> None:
    if len(pipeline.streams) > MAX_STREAMS:
        raise UserError(
            f'{len(pipeline.streams)} streams are over the limit of {MAX_STREAMS} for one plot; '
            'draw them in several'
        )
    save_picture(_read_traces(pipeline), path)


def _read_traces(pipeline: BagPipeline) -> list[Trace]:
    """Run the bag through the pipeline, and return each stream's samples and events."""
    traces = {}
    for stream, summary in pipeline.summaries.items():
        title = f'{summary.source} {stream.settings.field}'.strip()
        settings = stream.settings
        traces[stream] = Trace(
            title, has_velocity=settings.velocity, euler_order=settings.euler_order
        )

    # The time of recording is used because it never runs back, and refused messages have it too.
    start_ns = None
    seconds = 0.0
    for result in pipeline.run():
        if start_ns is None:
            start_ns = result.time_ns
        seconds = (result.time_ns - start_ns) / 1e9
        trace = traces[result.stream]
        if isinstance(result.outcome, TrackedSample):
            _add_sample(trace, seconds, result.outcome)
            _add_new_events(trace, seconds, result.stream)
        elif result.outcome.cause == 'jump':
            trace.events['jumps'].append(seconds)
        else:
            trace.events['refused'].append(seconds)

    for stream, trace in traces.items():  # the last gap is judged when the bag ends
        marks = trace.events['uncertain turns']
        while len(marks) < stream.report.uncertain_turns.count:
            marks.append(seconds)
    return list(traces.values())


def _add_sample(trace: Trace, seconds: float, sample: TrackedSample) -> None:
    memoryless = axis_angle_from_quaternion(sample.quaternion_xyzw)
    angle_rate = nan
    if sample.velocity:
        angle_rate, _, _, _ = sample.velocity
    trace.add(seconds, sample.axis_angle, memoryless, angle_rate)
    if sample.euler_angles is not None:
        plain = next_euler_angles(sample.quaternion_xyzw, trace.euler_order, None, unwrap=False)
        trace.euler_angles.extend((*sample.euler_angles, *plain))


def _add_new_events(trace: Trace, seconds: float, stream: Stream) -> None:
    """Mark this time for each of the stream's counts that is ahead of its marks."""
    counts = {
        'reversals': stream.report.reversals,
        'uncertain turns': stream.report.uncertain_turns.count,
    }
    for name, count in counts.items():
        if count > len(trace.events[name]):
            trace.events[name].append(seconds)
