"""Collects the rotations of streams that the user has named, as `convert` reads them."""

from collections.abc import Callable, Sequence
from typing import BinaryIO

from ...analysis.motion import CHOSEN
from ...analysis.rotation_log import RotationLog
from ...bags.bag import Bag
from ...bags.bag_pipeline import BagPipeline
from ...pipeline.samples import TrackedSample
from ...settings.offline import OfflineStream
from ...settings.table import RELIABLE_QUEUE_DEPTH, STREAM_SETTINGS, StreamSettings
from .found import Found


def scan_streams(
    bag: Bag, streams: Sequence[OfflineStream], file: BinaryIO, warn: Callable[[str], None]
) -> tuple[list[Found], list[str]]:
    """Return what was found, and a note for each stream that gave nothing."""
    plain = [each._replace(settings=_without_chosen(each.settings)) for each in streams]
    pipeline = BagPipeline(bag, plain, warn)
    logs = {stream: RotationLog(file) for stream in pipeline.streams}
    for result in pipeline.run():
        if type(sample := result.outcome) is TrackedSample:
            logs[result.stream].add(result.time_ns, sample.stamp_ns, sample.quaternion_xyzw)
    found = [
        Found(
            name=stream.settings.name,
            topic=next(iter(pipeline.inputs[stream].values())),
            settings=_given(stream.settings),
            log=log,
            refused=stream.refused.total(),
            remarks=[each.text(stream.settings) for each in stream.input.advice if each.count],
            kept=_kept(stream.settings),
        )
        for stream, log in logs.items()
        if log.count
    ]
    return found, [f'passed over {pipeline.why_empty(each)}' for each in logs if not each.converted]


def _without_chosen(settings: StreamSettings) -> StreamSettings:
    chosen = set(CHOSEN) - set(_kept(settings))
    return settings.with_values({name: STREAM_SETTINGS[name].default for name in chosen})


def _kept(settings: StreamSettings) -> tuple[str, ...]:
    """Some settings act on the input itself, so a trial on the result cannot choose them."""
    guard = ('max_step', 'jump_samples') if settings.relative_to else ()
    if settings.correct_heading or settings.format == 'angle':
        return (
            *guard,
            'sign',
            'joint_axis',
            'zero_rpy',
            'zero_on_first',
            'center_angle',
            'max_off_axis',
        )
    return guard


def _given(settings: StreamSettings) -> dict[str, object]:
    """The topic and the type are left out, since the bag gives them."""
    if settings.queue_depth == RELIABLE_QUEUE_DEPTH and settings.reads_tf:  # it is the default
        settings = settings.with_values({'queue_depth': STREAM_SETTINGS['queue_depth'].default})
    return {
        name: getattr(settings, name)
        for name, setting in STREAM_SETTINGS.items()
        if name not in ('topic', 'type') and getattr(settings, name) != setting.default
    }
