"""Finds the position that belongs to a rotation in a message, which `marker_normal` needs."""

from collections.abc import Callable, Sequence
from operator import attrgetter

from ..core.formats import Format
from ..messages.description import FieldType, Message, plain_numbers
from .field_path import FieldPath, Getter
from .numbers import joined_reader
from .rotation_search import is_vector

_POSITION_NAMES = 'position', 'translation', 'tvec'


def position_getter(path: FieldPath) -> Getter | None:
    """Return the getter of the position in the pose or transform that holds a rotation, if any."""
    for index, step in reversed(list(enumerate(path.steps))):
        if step.source.element is not None:  # a position above a list is not its element's
            return None
        for name in _POSITION_NAMES:
            if read := _three_numbers(step.source.part(name)):
                position = FieldPath(step.source, step.source_name, path.steps[:index])
                position.add_step(attrgetter(name), step.source.part(name))
                position.name += (name,)
                return _getter_of(position, read)
    return None


def may_be_pose_matrix(paths: list[FieldPath], format: Format) -> bool:
    """Tell whether the type allows a 3x4 or 4x4 matrix, whose last column is a position."""
    reader = joined_reader([(path.getter(), path.target) for path in paths])
    if reader is None or not format.position_places:
        return False
    return reader.size is None or reader.size in format.position_places


def _three_numbers(part: FieldType) -> Callable[[Message], Sequence[float]] | None:
    if is_vector(part):
        return attrgetter(*'xyz')
    return plain_numbers if part.is_number_list and part.length == 3 else None


def _getter_of(position: FieldPath, read: Callable[[Message], Sequence[float]]) -> Getter:
    take = position.getter()
    return Getter(lambda message: read(take(message)), {position.name})
