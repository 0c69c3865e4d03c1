"""Writes a conversion as a picture."""

from pathlib import Path

from ..picture import Trace, save_picture
from .conversion import Conversion


def write_plot(conversion: Conversion, path: Path) -> None:
    traces = {feed: Trace(feed.topic.name) for feed in conversion.feeds}
    for feed, trace in traces.items():
        if feed.settings.field:
            trace.title += f' {feed.settings.field}'
    # The time of recording, since it never runs back and a refused message has it too.
    start_ns = None
    for feed, time_ns, _, outcome in conversion.run():
        start_ns = time_ns if start_ns is None else start_ns
        seconds = (time_ns - start_ns) / 1e9
        if isinstance(outcome, tuple):
            traces[feed].add(seconds, outcome[0], outcome[1])
        elif outcome is not None:
            traces[feed].refusals.append(seconds)
    save_picture(list(traces.values()), path)
