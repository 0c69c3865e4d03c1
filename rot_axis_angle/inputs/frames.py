"""Finds the header and the child frame that belong to a rotation in a message."""

from operator import attrgetter

from ..messages.description import FieldName, Message
from .field_path import FieldPath, Getter, Step


def child_frame_getter(path: FieldPath) -> Getter | None:
    """Return the getter of the first child_frame_id on the path, if the type has one."""
    with_frame = [
        index
        for index, step in enumerate(path.steps)
        if step.source.has('string', 'child_frame_id')
    ]
    if not with_frame:
        return None
    outermost = with_frame[0]
    step = path.steps[outermost]
    get_owner = FieldPath(step.source, step.source_name, path.steps[:outermost]).getter()
    name = (*step.source_name, 'child_frame_id')
    return Getter(lambda message: get_owner(message).child_frame_id, {name})


def header_getter(path: FieldPath) -> Getter | None:
    """Return the getter of the innermost non-empty header on the path, if the type has a header.

    On the path poses[0].pose of a Path, that is the pose's own header. If the publisher has left
    it blank, as many do for the elements of a list, it is the header of the whole message.
    """
    # The target may have a header too, so it gets a step that is never taken.
    steps = [*path.steps, Step(path.target, path.name, take=lambda target: None)]
    with_header = [index for index, step in enumerate(steps) if step.source.has_header]
    if not with_header:
        return None
    fields: set[FieldName] = set()
    for index in with_header:
        fields.add((*steps[index].source_name, 'header', 'stamp'))
        fields.add((*steps[index].source_name, 'header', 'frame_id'))
    innermost = with_header[-1]
    if innermost == 0:
        return Getter(attrgetter('header'), fields)

    def get(part: Message) -> Message:
        header = None
        for index in range(innermost + 1):
            if index in with_header:
                own = part.header
                is_filled = own.stamp.sec or own.stamp.nanosec or own.frame_id
                if is_filled or header is None:
                    header = own
            if index < innermost:
                part = steps[index].take(part)
        return header

    return Getter(get, fields)
