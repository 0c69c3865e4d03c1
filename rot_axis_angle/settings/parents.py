"""Finds the parent stream for each `relative_to` and each `goal`.

Both name a stream or a topic. A topic gets a stream of its own, which has no outputs.
"""

import dataclasses
from collections.abc import Container, Sequence

from ..core.errors import UserError
from .table import StreamSettings, names_with
from .traits import Trait


def with_parents(streams: Sequence[StreamSettings]) -> list[StreamSettings]:
    """Return the streams with `parent` set, and after them one for each parent that is a topic."""
    by_name = {stream.name: stream for stream in streams}
    for child in streams:
        if not child.second_input:
            continue
        if child.second_input not in by_name:
            _check_parent_topic(child)
            suffix = 'goal' if child.goal else 'parent'
            parent = topic_parent(child, distinct_name(f'{child.name}_{suffix}', by_name))
            by_name[parent.name] = parent
            by_name[child.name] = dataclasses.replace(child, parent=parent.name)
        elif not child.parent:
            by_name[child.name] = dataclasses.replace(child, parent=child.second_input)
    for child in list(by_name.values()):
        _refuse_circle(child, by_name)
        if child.goal:
            by_name[child.parent] = dataclasses.replace(by_name[child.parent], is_goal=True)
    return list(by_name.values())


def topic_parent(child: StreamSettings, name: str) -> StreamSettings:
    """Return the settings of the stream that reads the topic in a child's `second_input`."""
    inherited = set(names_with(Trait.INHERITED))
    if child.format == 'angle':  # a bare angle needs the axis to become a rotation
        inherited |= {'joint_axis', 'zero_rpy'} if child.goal else {'joint_axis'}
    if child.goal:
        inherited -= set(names_with(Trait.OF_SENSOR))
    values = {setting: getattr(child, setting) for setting in inherited}
    if child.goal:
        values.update(is_goal=True, restamp=True)  # its stamps mean nothing
    return StreamSettings(name, child.origin, owner=child.name, topic=child.second_input, **values)


def distinct_name(name: str, taken: Container[str]) -> str:
    """Return the first of name, name_2, name_3 and so on that is not taken."""
    candidate = name
    number = 1
    while candidate in taken:
        number += 1
        candidate = f'{name}_{number}'
    return candidate


def _check_parent_topic(child: StreamSettings) -> None:
    setting = child.spell(child.second_input_setting)
    if child.reads_tf and child.relative_to:
        raise UserError(f'{setting} of a TF stream must name a stream; got {child.relative_to!r}')
    if child.second_input.lstrip('/') == child.input_topics[0].lstrip('/'):
        raise UserError(f"{setting} is {child.name}'s own input; name the other sensor")


def _refuse_circle(child: StreamSettings, by_name: dict[str, StreamSettings]) -> None:
    """Raise UserError if the stream is among its own ancestors."""
    lineage = [child.name]
    ancestor = child.parent
    while ancestor and ancestor not in lineage:
        lineage.append(ancestor)
        ancestor = by_name[ancestor].parent
    if ancestor == child.name:
        circle = ' -> '.join([*lineage, ancestor])
        raise UserError(
            f'{child.spell(child.second_input_setting)} leads in a circle ({circle}); '
            'one of the streams must have no parent'
        )
