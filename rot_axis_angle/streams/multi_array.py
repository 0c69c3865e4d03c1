"""The numbers of a MultiArray, whose layout is often empty or wrong."""

from typing import Any

from ..settings.table import StreamSettings
from .formats import Decoded, decode_numbers
from .shapes import MATRIX_SIZES


def decode_multi_array(message: Any, settings: StreamSettings) -> Decoded:
    layout, numbers, format = message.layout, message.data, settings.format
    if offset := layout.data_offset:
        numbers = numbers[offset:]
    dimensions = layout.dim
    if len(dimensions) > 2:
        dimensions = [dimension for dimension in dimensions if dimension.size != 1]
    if len(dimensions) == 2:
        outer, inner = dimensions
        if format == 'auto' and (
            outer.label.lower().startswith(('col', 'width'))
            or inner.label.lower().startswith(('row', 'height'))
        ):
            format = 'column_major'
        numbers = _without_padding(numbers, outer.size, inner.size, inner.stride)
    return decode_numbers(numbers, format, settings)


def _without_padding(numbers: Any, lines: int, width: int, stride: int) -> Any:
    """Follow the stride where it agrees with the data; otherwise the count of numbers decides."""
    count = len(numbers)
    if (
        count == lines * width
        or lines * width not in MATRIX_SIZES
        or stride < width
        or (stride == width and count in MATRIX_SIZES)
        or not (lines - 1) * stride + width <= count <= (lines + 1) * stride
    ):
        return numbers
    return tuple(float(numbers[stride * i + j]) for i in range(lines) for j in range(width))
