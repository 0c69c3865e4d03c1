"""Reads the numbers of a MultiArray, whose layout is often empty or wrong."""

from collections.abc import Sequence

from ..core.formats import MATRIX_SIZES
from ..messages.description import FieldType, Message, plain_numbers


def is_multi_array(field_type: FieldType) -> bool:
    """Tell whether a type has the fields of std_msgs' Float64MultiArray and its kin."""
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
    layout = message.layout
    numbers = plain_numbers(message.data)
    if offset := layout.data_offset:
        numbers = numbers[offset:]
    dimensions = layout.dim
    if len(dimensions) > 2:
        dimensions = [dimension for dimension in dimensions if dimension.size != 1]
    if len(dimensions) != 2:
        return numbers, False
    outer, inner = dimensions
    if len(numbers) != outer.size * inner.size:
        numbers = _without_padding(numbers, outer.size, inner.size, inner.stride)
    outer_is_columns = outer.label.lower().startswith(('col', 'width'))
    is_column_major = outer_is_columns or inner.label.lower().startswith(('row', 'height'))
    return numbers, is_column_major


def _without_padding(
    numbers: Sequence[float], lines: int, width: int, stride: int
) -> Sequence[float]:
    """Return the first `width` numbers of each line, where a line starts every `stride` numbers.

    For example, 3 lines of width 3 and stride 4 leave out the 4th, 8th and 12th number. A layout
    that does not agree with the data is ignored, so that the count of numbers decides.
    """
    count = len(numbers)
    describes_matrix = lines * width in MATRIX_SIZES and stride >= width
    is_other_matrix = stride == width and count in MATRIX_SIZES
    fits_data = (lines - 1) * stride + width <= count <= (lines + 1) * stride
    if not describes_matrix or is_other_matrix or not fits_data:
        return numbers
    return [numbers[stride * line + place] for line in range(lines) for place in range(width)]
