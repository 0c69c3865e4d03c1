"""Creates streams with their inputs, and joins children to their parents."""

from collections.abc import Iterable

from ..inputs.field_input import FieldInput
from ..inputs.interface import RotationInput
from ..inputs.tf_input import TfInput
from ..inputs.tf_tree import TfTree
from ..settings.table import StreamSettings
from .parent_history import ParentHistory
from .stream import Stream


def create_streams(all_settings: Iterable[StreamSettings]) -> list[Stream]:
    """Return a stream for each of the settings, which must have passed through `with_parents`."""
    all_settings = list(all_settings)
    parent_names = {each.parent for each in all_settings}
    histories = {
        each.name: ParentHistory(each) for each in all_settings if each.name in parent_names
    }
    trees: dict[tuple[object, ...], TfTree] = {}

    def input_for(settings: StreamSettings) -> RotationInput:
        if not settings.reads_tf:
            return FieldInput(settings, is_parent=settings.name in parent_names)
        # TF streams that share a subscription share one tree.
        key = settings.input_topics, settings.rewind_reset, settings.restamp, settings.queue_depth
        tree = trees.setdefault(key, TfTree(settings.rewind_reset, settings.restamp))
        return TfInput(settings, tree)

    streams = [
        Stream(
            settings,
            input_for(settings),
            own_history=histories.get(settings.name),
            parent_history=histories.get(settings.parent),
        )
        for settings in all_settings
    ]
    for stream in streams:
        name = stream.settings.name
        if name in parent_names:
            stream.children = [each for each in streams if each.settings.parent == name]
    return streams


def finish_streams(streams: Iterable[Stream]) -> None:
    """Flush the streams. Parents come first, since they may hold what their children wait for."""
    for stream in sorted(streams, key=lambda each: not each.children):
        stream.flush()
