"""Reads a CSV that `convert` wrote, even after Windows or a spreadsheet has saved it."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

from ...core.errors import UserError
from ...core.quaternion import AxisAngleTuple
from ..export.csv_file import COLUMNS, EULER_COLUMNS, VELOCITY_COLUMNS

ROUNDED_STAMPS = (
    'a spreadsheet has rounded the stamps; write the file again with convert, or import stamp_ns '
    'as text'
)
_AXIS_ANGLE_COLUMNS = ('axis_x', 'axis_y', 'axis_z', 'angle')
_DELIMITERS = (',', ';', '\t')
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: 'utf-32',
    codecs.BOM_UTF32_BE: 'utf-32',
    codecs.BOM_UTF16_LE: 'utf-16',
    codecs.BOM_UTF16_BE: 'utf-16',
}
# A NUL among this many first characters shows a binary file, or UTF-16 that has no mark.
_SNIFFED_CHARACTERS = 100
# An error quotes this much of a bad cell.
_QUOTED_CHARACTERS = 40


class ExpectedRow(NamedTuple):
    line: int
    stream: str
    stamp_ns: int
    frame_id: str
    axis_angle: AxisAngleTuple
    # Each is empty if the sample had none, and None if the file has no such columns.
    velocity: tuple[float, ...] | None
    euler_angles: tuple[float, ...] | None


class _BadCell(Exception):
    """A cell cannot be read. `read_expected` adds the file and the line."""


def read_expected(path: Path) -> list[ExpectedRow]:
    """Return the file's rows, or raise UserError. Its columns may be in any order."""
    text = _read_text(path)
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text, newline=''), delimiter=delimiter)
        try:
            header = _read_header(reader)
            if header is None:
                continue
            places = _column_places(header, path)
            rows = []
            for cells in reader:
                if not _is_blank(cells):
                    rows.append(_parse_row(reader.line_num, _by_column(cells, places)))
            return rows
        except (csv.Error, _BadCell) as error:
            raise UserError(f'{path}, line {reader.line_num}: {error}') from None
    raise _missing_columns(path, COLUMNS)


def _read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise UserError(f'cannot read {path}: {error.strerror}') from None
    try:
        text = data.decode(_encoding_of(data))
    except UnicodeDecodeError as error:
        line = data.count(b'\n', 0, error.start) + 1
        raise UserError(f'{path}, line {line}: the text is not UTF-8; save it as UTF-8') from None
    if '\0' in text[:_SNIFFED_CHARACTERS]:
        raise UserError(f'{path} is not UTF-8 text; save it as UTF-8')
    return text.rstrip('\x1a')  # old Windows programs mark the end of a file with it


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    return 'utf-8-sig'  # with or without a mark


def _read_header(reader: Iterable[list[str]]) -> list[str] | None:
    """Read up to the first row that names at least two of our columns, and return its names.

    A title or a `sep=` line may stand above it. "Axis X" counts as axis_x. With the wrong
    delimiter, there is no such row.
    """
    for cells in reader:
        names = [re.sub(r'[\s-]+', '_', cell.strip().lower()) for cell in cells]
        if len(set(names) & set(COLUMNS)) >= 2:
            return names
    return None


def _column_places(header: list[str], path: Path) -> dict[str, int]:
    """Find the columns. Those of an optional value have to be there together, or not at all."""
    needed = list(COLUMNS)
    for optional in (VELOCITY_COLUMNS, EULER_COLUMNS):
        if any(name in header for name in optional):
            needed += optional
    missing = [name for name in needed if name not in header]
    if missing:
        raise _missing_columns(path, missing)
    return {name: header.index(name) for name in needed}


def _missing_columns(path: Path, names: Iterable[str]) -> UserError:
    return UserError(f'{path} has no column {", ".join(names)}; give a CSV that convert wrote')


def _is_blank(cells: Iterable[str]) -> bool:
    return not ''.join(cells).strip()


def _by_column(cells: list[str], places: Mapping[str, int]) -> dict[str, str]:
    """Name a row's cells. A row that ends early has empty ones."""
    return {name: cells[place] if place < len(cells) else '' for name, place in places.items()}


def _parse_row(line: int, cells: Mapping[str, str]) -> ExpectedRow:
    velocity = _parse_optional(cells, VELOCITY_COLUMNS)
    x, y, z, angle = (float(_parse_number(cells, column)) for column in _AXIS_ANGLE_COLUMNS)
    return ExpectedRow(
        line=line,
        stream=_parse_text(cells['stream']),
        stamp_ns=_parse_stamp(cells),
        frame_id=_parse_text(cells['frame_id']),
        axis_angle=(x, y, z, angle),
        velocity=velocity,
        euler_angles=_parse_optional(cells, EULER_COLUMNS),
    )


def _parse_optional(cells: Mapping[str, str], columns: Sequence[str]) -> tuple[float, ...] | None:
    if columns[0] not in cells:
        return None
    if _is_blank(cells[column] for column in columns):
        return ()
    return tuple(float(_parse_number(cells, column)) for column in columns)


def _parse_stamp(cells: Mapping[str, str]) -> int:
    cell = cells['stamp_ns']
    value = _parse_number(cells, 'stamp_ns')
    has_fraction = value != value.to_integral_value()
    has_exponent = 'e' in cell.lower()  # as in 1.7E+18
    if has_fraction or has_exponent:
        raise _BadCell(f'stamp_ns is {cell!r}: {ROUNDED_STAMPS}')
    return int(value)


def _parse_text(cell: str) -> str:
    """Drop the apostrophe with which `convert` tells a spreadsheet that a cell is text."""
    return cell.strip().removeprefix("'")


def _parse_number(cells: Mapping[str, str], column: str) -> Decimal:
    """Read a finite number, also with a decimal comma. A Decimal keeps all of a stamp's digits."""
    cell = cells[column]
    text = cell.strip().lstrip("'").replace('\N{MINUS SIGN}', '-').replace(',', '.')
    try:
        value = Decimal(text)
        if math.isfinite(value):
            return value
    except (InvalidOperation, ValueError):
        pass
    raise _BadCell(f'{column} must be a plain number; got {cell[:_QUOTED_CHARACTERS]!r}')
