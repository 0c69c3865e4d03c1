"""Gives each `relative_to` a stream that it can name."""

import dataclasses
from collections.abc import Container, Sequence
from itertools import chain, count

from ..core.errors import UserError
from .table import StreamSettings

# A parent that is given as a topic is read with these settings of its child.
_INHERITED = (
    *('type', 'field', 'format', 'degrees', 'ignore_covariance', 'stamp_field', 'stamp_unit'),
    *('restamp', 'tolerance', 'max_step', 'jump_samples', 'reliability', 'queue_depth'),
    'rewind_reset',
)


def with_parents(streams: Sequence[StreamSettings]) -> list[StreamSettings]:
    """Return the streams, and after them one with an `owner` for each parent that is a topic."""
    by_name = {each.name: each for each in streams}
    for child in streams:
        if child.relative_to and child.relative_to not in by_name:
            _check_topic(child)
            parent = topic_parent(child, distinct_name(f'{child.name}_parent', by_name))
            by_name[parent.name] = parent
            by_name[child.name] = dataclasses.replace(child, parent=parent.name)
        elif child.relative_to and not child.parent:
            by_name[child.name] = dataclasses.replace(child, parent=child.relative_to)
    for child in by_name.values():
        _refuse_circle(child, by_name)
    return list(by_name.values())


def topic_parent(child: StreamSettings, name: str) -> StreamSettings:
    values = {setting: getattr(child, setting) for setting in _INHERITED}
    axis = child.joint_axis if child.format == 'angle' else None
    return StreamSettings(
        name, child.origin, owner=child.name, topic=child.relative_to, joint_axis=axis, **values
    )


def distinct_name(name: str, taken: Container[str]) -> str:
    numbered = (f'{name}_{number}' for number in count(2))
    return next(each for each in chain([name], numbered) if each not in taken)


def _check_topic(child: StreamSettings) -> None:
    setting = child.spell('relative_to')
    if child.reads_tf:
        raise UserError(f'{setting} of a TF stream must name a stream; got {child.relative_to!r}')
    if child.relative_to.lstrip('/') == child.input_topics[0].lstrip('/'):
        raise UserError(f"{setting} is {child.name}'s own input; name the other sensor")


def _refuse_circle(child: StreamSettings, by_name: dict[str, StreamSettings]) -> None:
    names = [child.name]
    while (name := by_name[names[-1]].parent) and name not in names:
        names.append(name)
    if name == child.name:
        raise UserError(
            f'{child.spell("relative_to")} leads in a circle ({" -> ".join([*names, name])}); '
            'one of the streams must have no parent'
        )
