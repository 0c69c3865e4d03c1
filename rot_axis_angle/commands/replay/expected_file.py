"""Reads a CSV that `convert` wrote, even after Windows or a spreadsheet has saved it."""

import csv
import io
import math
import re
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

from ...core.errors import UserError
from ...core.quaternion import AxisAngleTuple
from ..export.csv_file import COLUMNS, VELOCITY_COLUMNS

ROUNDED_STAMPS = (
    'a spreadsheet has rounded the stamps; write the file again with convert, or import stamp_ns '
    'as text'
)
_BYTE_ORDER_MARKS = {
    b'\xff\xfe\0\0': 'utf-32',
    b'\0\0\xfe\xff': 'utf-32',
    b'\xff\xfe': 'utf-16',
    b'\xfe\xff': 'utf-16',
}


class ExpectedRow(NamedTuple):
    line: int
    stream: str
    stamp_ns: int
    frame_id: str
    axis_angle: AxisAngleTuple
    velocity: (
        tuple[float, ...] | None
    )  # empty if the sample had none; None if the file does not say


def read_expected(path: Path) -> list[ExpectedRow]:
    text = _decoded(path)
    try:
        for delimiter in ',;\t':
            reader = csv.reader(io.StringIO(text, newline=''), delimiter=delimiter)
            # A title or a `sep=` line may stand above the header.
            headers = (
                [re.sub(r'[\s-]+', '_', cell.strip().lower()) for cell in row] for row in reader
            )
            if header := next((each for each in headers if len({*each} & {*COLUMNS}) > 1), None):
                break
        else:
            header = []
        columns = COLUMNS + VELOCITY_COLUMNS * bool({*header} & {*VELOCITY_COLUMNS})
        if missing := [name for name in columns if name not in header]:
            raise UserError(
                f'{path} has no column {", ".join(missing)}; give a CSV that convert wrote'
            )
        places = [header.index(name) for name in columns]
        return [
            _row(reader.line_num, [cells[place] for place in places])
            for cells in (row + [''] * len(header) for row in reader)
            if ''.join(cells).strip()
        ]
    except (csv.Error, _BadCell) as error:
        raise UserError(f'{path}, line {reader.line_num}: {error}') from None


class _BadCell(Exception):
    pass


def _decoded(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise UserError(f'cannot read {path}: {error.strerror}') from None
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    try:
        text = data.decode(next(marked, 'utf-8-sig'))
    except UnicodeDecodeError as error:
        line = data.count(b'\n', 0, error.start) + 1
        raise UserError(f'{path}, line {line}: the text is not UTF-8; save it as UTF-8') from None
    if '\0' in text[:100]:
        raise UserError(f'{path} is not UTF-8 text; save it as UTF-8')
    return text.rstrip('\x1a')  # old Windows programs mark the end of a file with it


def _row(line: int, cells: list[str]) -> ExpectedRow:
    (stream, stamp, frame_id, *numbers), rates = cells[: len(COLUMNS)], cells[len(COLUMNS) :]
    velocity: tuple[float, ...] | None = () if rates else None
    if ''.join(rates).strip():
        velocity = tuple(
            float(_number(*cell)) for cell in zip(VELOCITY_COLUMNS, rates, strict=True)
        )
    x, y, z, angle = (float(_number(*cell)) for cell in zip(COLUMNS[3:], numbers, strict=True))
    value = _number('stamp_ns', stamp)
    if value != value.to_integral_value() or 'e' in stamp.lower():
        raise _BadCell(f'stamp_ns is {stamp!r}: {ROUNDED_STAMPS}')
    stream, frame_id = (each.strip().removeprefix("'") for each in (stream, frame_id))
    return ExpectedRow(line, stream, int(value), frame_id, (x, y, z, angle), velocity)


def _number(column: str, cell: str) -> Decimal:
    text = cell.strip().lstrip("'").replace('\N{MINUS SIGN}', '-').replace(',', '.')
    try:
        if math.isfinite(value := Decimal(text)):
            return value
    except (InvalidOperation, ValueError):
        pass
    raise _BadCell(f'{column} must be a plain number; got {cell[:40]!r}')
