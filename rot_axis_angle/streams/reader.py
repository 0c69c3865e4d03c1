"""Reads the rotation and its header out of any object with the right attributes."""

from collections.abc import Callable
from typing import Any

from ..core.errors import UserError
from ..settings.table import StreamSettings
from .formats import Decoded, decode_numbers, decode_quaternion, size_advice
from .multi_array import decode_multi_array
from .paths import Step, parse_path
from .shapes import Shape, named_parts_fit, rotation_paths, sizes_for

Decoder = Callable[[Any, StreamSettings], Decoded]


class Reader:
    """Made once for a message type; raises UserError where the settings do not fit the type."""

    def __init__(self, shape: Shape, settings: StreamSettings) -> None:
        try:
            steps = _steps_to_rotation(shape, settings)
        except UserError as error:
            raise UserError(f'{settings.spell("field")}: {error}') from None
        leaf = steps[-1].target if steps else shape
        self._decode = _decoder(leaf, settings)
        self._steps = [(step.source.has_header, step.take) for step in steps]
        if leaf.has_header:
            self._steps.append((True, lambda message: message))

    def read(self, message: Any, settings: StreamSettings) -> tuple[Decoded, Any] | None:
        """Return the matrix and the header nearest to it, or None if a selector finds nothing."""
        header = None
        for has_header, take in self._steps:
            if has_header:
                own = message.header
                # The elements of a list often leave their own header blank.
                if header is None or own.stamp.sec or own.stamp.nanosec or own.frame_id:
                    header = own
            message = take(message)
            if message is None:
                return None
        return self._decode(message, settings), header


def _steps_to_rotation(shape: Shape, settings: StreamSettings) -> list[Step]:
    field = settings.field.strip()
    steps = parse_path(field, shape)
    if steps:
        shape = steps[-1].target
        if shape.is_numbers and steps[-1].source.is_multi_array:
            return steps[:-1]  # `data` means little without the layout beside it
    if shape.is_numbers or shape.is_quaternion or shape.is_vector:
        return steps

    paths = list(rotation_paths(shape, settings.format))
    if len(paths) == 1 and '[' not in paths[0]:
        return steps + parse_path(paths[0], shape)
    if paths:
        choices = ' or '.join(f'{field}.{path}'.lstrip('.').replace('.[', '[') for path in paths)
        raise UserError(f'say which rotation of {shape.name} to read, such as {choices}')
    how = '' if settings.format == 'auto' else f' in format {settings.format}'
    fields = f'; it has {", ".join(shape.fields)}' if shape.fields else ''
    raise UserError(f'found no rotation{how} in {shape.name}{fields}')


def _decoder(leaf: Shape, settings: StreamSettings) -> Decoder:
    format = settings.format
    if leaf.is_multi_array:
        return decode_multi_array
    if named_parts_fit(leaf, format):
        if leaf.is_quaternion:
            return lambda q, now: decode_quaternion((q.w, q.x, q.y, q.z), now.tolerance)
        return lambda vector, now: decode_numbers((vector.x, vector.y, vector.z), format, now)
    if leaf.is_numbers and leaf.length in (None, *sizes_for(format)):
        return lambda numbers, now: decode_numbers(numbers, format, now)
    count = leaf.length or (4 if leaf.is_quaternion else 3)
    raise UserError(f'cannot read {leaf.name} as {format}: {size_advice(count, settings)}')
