"""Chooses the pieces of each stream, and joins children to their parents.

What kind of stream it is gets decided here, once. No step of a sample asks that again.
"""

from collections.abc import Iterable

from ..inputs.field_input import FieldInput
from ..inputs.interface import RotationInput
from ..inputs.tf_input import TfInput
from ..inputs.tf_tree import TfTree
from ..settings.table import StreamSettings
from ..tracking.clock import Clock
from .encoder.motion import EncoderMotion
from .encoder.sensor import Encoder
from .goal import GoalSource, LatestGoal
from .homing.homed_stream import HomedStream
from .homing.memory import HomingMemory
from .marker_sensor import MarkerSensor
from .memory import Memory
from .motion_tracker import MotionTracker
from .parent_history import ParentHistory
from .report import Report
from .sensor import Sensor
from .sources import Listener, PairedSource, SharedSource, Source
from .stream import HiddenParent, Stream


def create_streams(all_settings: Iterable[StreamSettings]) -> list[Stream]:
    """Return a stream for each of the settings, which must have passed through `with_parents`."""
    by_name = {settings.name: settings for settings in all_settings}
    parent_names = {settings.parent for settings in by_name.values() if settings.relative_to}
    inputs = _create_inputs(by_name.values(), parent_names)
    histories = {
        name: ParentHistory(by_name[name], inputs[name].is_static) for name in parent_names
    }
    goals = {name: LatestGoal(each) for name, each in by_name.items() if each.is_goal}

    streams = {
        name: _create_stream(settings, inputs[name], _create_source(settings, histories, goals))
        for name, settings in by_name.items()
    }
    for stream in streams.values():
        if stream.settings.relative_to:
            streams[stream.settings.parent].children.append(stream)
    return list(streams.values())


def finish_streams(streams: Iterable[Stream]) -> None:
    """Flush the streams. Parents come first, since they may hold what their children wait for."""
    for stream in sorted(streams, key=lambda each: not each.children):
        stream.flush()


def _create_inputs(
    all_settings: Iterable[StreamSettings], parent_names: set[str]
) -> dict[str, RotationInput]:
    inputs: dict[str, RotationInput] = {}
    trees: dict[tuple[object, ...], TfTree] = {}
    for settings in all_settings:
        name = settings.name
        if not settings.reads_tf:
            inputs[name] = FieldInput(settings, is_parent=name in parent_names)
            continue
        # TF streams that share a subscription share one tree.
        key = settings.input_topics, settings.rewind_reset, settings.restamp, settings.queue_depth
        tree = trees.setdefault(key, TfTree(settings.rewind_reset, settings.restamp))
        inputs[name] = TfInput(settings, tree)
    return inputs


def _create_stream(
    settings: StreamSettings, rotation_input: RotationInput, source: Source
) -> Stream:
    is_encoder = settings.format == 'angle'
    clock = Clock(settings.rewind_reset)
    report = Report(settings, rotation_input, source, clock)
    memory_class = HomingMemory if settings.origin == 'node' else Memory
    memory = memory_class(settings, EncoderMotion if is_encoder else MotionTracker, report)
    stream_class = _stream_class(settings)
    return stream_class(settings, rotation_input, source, clock, memory, report)


def _stream_class(settings: StreamSettings) -> type[Stream]:
    if settings.owner:
        return HiddenParent
    return HomedStream if settings.require_homing else Stream


def _create_sensor(settings: StreamSettings) -> Sensor:
    if settings.format == 'angle':
        return Encoder(settings)
    return MarkerSensor(settings) if settings.marker_normal else Sensor(settings)


def _create_source(
    settings: StreamSettings, histories: dict[str, ParentHistory], goals: dict[str, LatestGoal]
) -> Source:
    """`histories` has one for each stream that is a parent, and `goals` for each that is a goal."""
    sensor = _create_sensor(settings)
    shared = histories.get(settings.name), goals.get(settings.name)
    listeners: list[Listener] = [each for each in shared if each is not None]
    if settings.relative_to:
        return PairedSource(sensor, settings, listeners, histories[settings.parent])
    if settings.goal:
        return GoalSource(sensor, settings, listeners, goals[settings.parent])
    return SharedSource(sensor, settings, listeners) if listeners else Source(sensor)
