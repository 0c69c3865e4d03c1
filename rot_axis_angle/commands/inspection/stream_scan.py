"""Collects the rotations of streams that the user has named, as `convert` reads them."""

from collections.abc import Callable, Sequence
from typing import BinaryIO

from ...analysis.choices import given_settings, without_chosen
from ...analysis.rotation_log import RotationLog
from ...bags.bag import Bag
from ...bags.bag_pipeline import BagPipeline
from ...pipeline.samples import TrackedSample
from ...settings.offline import OfflineStream
from .found import Found


def scan_streams(
    bag: Bag, streams: Sequence[OfflineStream], file: BinaryIO, warn: Callable[[str], None]
) -> tuple[list[Found], list[str]]:
    """Return what was found, and a note for each stream that gave nothing."""
    plain = [each._replace(settings=without_chosen(each.settings)) for each in streams]
    pipeline = BagPipeline(bag, plain, warn)
    logs = {stream: RotationLog(file) for stream in pipeline.streams}
    for result in pipeline.run():
        if type(sample := result.outcome) is TrackedSample:
            parent = sample.source.parent_xyzw
            logs[result.stream].add(result.time_ns, sample.stamp_ns, sample.quaternion_xyzw, parent)
    for stream, log in logs.items():
        log.parent_count = stream.parent.count if stream.parent else 0
    found = [
        Found(
            name=stream.settings.name,
            topic=next(iter(pipeline.inputs[stream].values())),
            settings=given_settings(stream.settings),
            log=log,
            refused=stream.refused.total(),
            remarks=[each.text(stream.settings) for each in stream.input.advice if each.count],
            given=stream.settings,
        )
        for stream, log in logs.items()
        if log.count
    ]
    return found, [f'passed over {pipeline.why_empty(each)}' for each in logs if not each.converted]
