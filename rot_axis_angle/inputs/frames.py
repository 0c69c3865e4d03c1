"""Finds the header and the child frame that belong to a rotation in a message."""

from collections.abc import Callable
from operator import attrgetter

from ..messages.description import FieldName, Message
from .field_path import FieldPath, Step


def child_frame_finder(path: FieldPath, fields: set[FieldName]) -> Callable[[Message], str] | None:
    """Return a function that finds a child_frame_id on the path; add its field."""
    for index, step in enumerate(path.steps):
        if step.source.has('string', 'child_frame_id'):
            fields.add((*step.source_name, 'child_frame_id'))
            owner = FieldPath(step.source, step.source_name, path.steps[:index]).getter()
            return lambda message: owner(message).child_frame_id
    return None


def header_finder(path: FieldPath, fields: set[FieldName]) -> Callable[[Message], Message] | None:
    """Return a function that finds the innermost non-empty header on the path; add its fields."""
    steps = [*path.steps, Step(path.target, path.name, lambda message: None)]
    owners = [index for index, step in enumerate(steps) if step.source.has_header]
    for index in owners:
        fields.update((*steps[index].source_name, 'header', each) for each in ('stamp', 'frame_id'))
    if owners in ([], [0]):
        return attrgetter('header') if owners else None

    def find(message: Message) -> Message:
        header = None
        for index, step in enumerate(steps[: owners[-1] + 1]):
            if index in owners:
                own = message.header
                # The elements of a list often leave their own header blank.
                if header is None or own.stamp.sec or own.stamp.nanosec or own.frame_id:
                    header = own
            if index < owners[-1]:
                message = step.take(message)
        return header

    return find
