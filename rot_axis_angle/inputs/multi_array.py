"""Reads the numbers of a MultiArray, whose layout is often empty or wrong."""

from collections.abc import Sequence

from ..core.formats import MATRIX_SIZES
from ..messages.description import FieldType, Message, plain_numbers


def is_multi_array(field_type: FieldType) -> bool:
    layout = field_type.part('layout')
    dimension = layout.part('dim').element
    return (
        field_type.part('data').is_number_list
        and layout.has('integer', 'data_offset')
        and dimension is not None
        and dimension.has('integer', 'size', 'stride')
        and dimension.has('string', 'label')
    )


def read_multi_array(message: Message) -> tuple[Sequence[float], bool]:
    """Return the numbers without offset and padding, and whether the labels say column-major."""
    layout, numbers = message.layout, plain_numbers(message.data)
    if offset := layout.data_offset:
        numbers = numbers[offset:]
    dimensions = layout.dim
    if len(dimensions) > 2:
        dimensions = [dimension for dimension in dimensions if dimension.size != 1]
    if len(dimensions) != 2:
        return numbers, False
    outer, inner = dimensions
    return _without_padding(numbers, outer.size, inner.size, inner.stride), (
        outer.label.lower().startswith(('col', 'width'))
        or inner.label.lower().startswith(('row', 'height'))
    )


def _without_padding(
    numbers: Sequence[float], lines: int, width: int, stride: int
) -> Sequence[float]:
    """Follow the stride if it agrees with the data. Otherwise the count of numbers decides."""
    count = len(numbers)
    if (
        count == lines * width
        or lines * width not in MATRIX_SIZES
        or stride < width
        or (stride == width and count in MATRIX_SIZES)
        or not (lines - 1) * stride + width <= count <= (lines + 1) * stride
    ):
        return numbers
    return [numbers[stride * i + j] for i in range(lines) for j in range(width)]
