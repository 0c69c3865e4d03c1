"""Draws a bag's streams."""

from pathlib import Path

from ...bags.bag_pipeline import BagPipeline
from ...core.errors import UserError
from ...core.quaternion import axis_angle_from_quaternion
from ...pipeline.samples import TrackedSample
from .picture import Trace, save_picture

MAX_STREAMS = 32


def write_plot(pipeline: BagPipeline, path: Path) -> None:
    if len(pipeline.streams) > MAX_STREAMS:
        raise UserError(
            f'{len(pipeline.streams)} streams are over the limit of {MAX_STREAMS} for one plot; '
            'draw them in several'
        )
    traces = {
        stream: Trace(
            f'{summary.source} {stream.settings.field}'.strip(),
            has_velocity=stream.settings.velocity,
        )
        for stream, summary in pipeline.summaries.items()
    }
    # The time of recording is used because it never runs back, and refused messages have it too.
    start_ns = None
    for result in pipeline.run():
        start_ns = result.time_ns if start_ns is None else start_ns
        seconds, trace, outcome = (
            (result.time_ns - start_ns) / 1e9,
            traces[result.stream],
            result.outcome,
        )
        if isinstance(outcome, TrackedSample):
            memoryless = axis_angle_from_quaternion(outcome.quaternion_xyzw)
            trace.add(seconds, outcome.axis_angle, memoryless, *(outcome.velocity or ())[:1])
            stream = result.stream
            counts = {
                'reversals': stream.reversals,
                'uncertain turns': stream.uncertain_turns.count,
            }
            for name, count in counts.items():
                if count > len(trace.events[name]):
                    trace.events[name].append(seconds)
        else:
            trace.events['jumps' if outcome.cause == 'jump' else 'refused'].append(seconds)
    for stream, trace in traces.items():  # the last gap is judged when the bag ends
        marks = trace.events['uncertain turns']
        marks += [seconds] * (stream.uncertain_turns.count - len(marks))
    save_picture(list(traces.values()), path)
