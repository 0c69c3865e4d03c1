"""Draws a bag's streams."""

from pathlib import Path

from ..bags.bag_pipeline import BagPipeline
from ..core.quaternion import axis_angle_from_quaternion
from ..pipeline.stream import TrackedSample
from .picture import Trace, save_picture


def write_plot(pipeline: BagPipeline, path: Path) -> None:
    traces = {
        stream: Trace(f'{summary.source} {stream.settings.field}'.strip())
        for stream, summary in pipeline.summaries.items()
    }
    # The time of recording is used because it never runs back, and refused messages have it too.
    start_ns = None
    for message in pipeline.run():
        start_ns = message.time_ns if start_ns is None else start_ns
        seconds = (message.time_ns - start_ns) / 1e9
        for stream, outcome in message.outcomes:
            if isinstance(outcome, TrackedSample):
                memoryless = axis_angle_from_quaternion(outcome.quaternion_xyzw)
                traces[stream].add(seconds, outcome.axis_angle, memoryless)
            elif outcome is not None:
                traces[stream].refusals.append(seconds)
    save_picture(list(traces.values()), path)
