"""Writes the results as CSV, with one row for each converted message."""

import re
from functools import lru_cache
from pathlib import Path
from typing import TextIO

from ...bags.bag_pipeline import BagPipeline
from ...pipeline.samples import TrackedSample

COLUMNS = ('stream', 'stamp_ns', 'frame_id', 'axis_x', 'axis_y', 'axis_z', 'angle')
VELOCITY_COLUMNS = ('velocity', 'angular_velocity_x', 'angular_velocity_y', 'angular_velocity_z')
EULER_COLUMNS = ('euler_1', 'euler_2', 'euler_3')
_THREE_FLOATS = '%r,%r,%r'
_THREE_EMPTY_CELLS = ',,'
_FOUR_FLOATS = '%r,%r,%r,%r'  # repr gives digits that read back to the last bit
_FOUR_EMPTY_CELLS = ',,,'

# Text that a spreadsheet would take for a formula, number, date or truth value gets a leading
# apostrophe. So does text that starts with one, so that a reader can always drop the first.
_NEEDS_APOSTROPHE = re.compile(r"[-+=@'\s\d]|[.,($]\d|(true|false)$", re.IGNORECASE)
# Besides a comma, a spreadsheet may split on a semicolon or a tab.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def write_csv(pipeline: BagPipeline, path: Path) -> None:
    with path.open('w', encoding='utf-8', newline='') as file:
        write_rows(pipeline, file)


def write_rows(pipeline: BagPipeline, file: TextIO) -> None:
    """Run the bag through the pipeline, and write the header and the rows to an open file."""
    has_velocity = any(stream.settings.velocity for stream in pipeline.streams)
    has_euler = any(stream.settings.euler_order for stream in pipeline.streams)
    columns = list(COLUMNS)
    if has_velocity:
        columns += VELOCITY_COLUMNS
    if has_euler:
        columns += EULER_COLUMNS
    file.write(','.join(columns) + '\n')
    for result in pipeline.run():
        sample = result.outcome
        if not isinstance(sample, TrackedSample):
            continue
        name = _text_cell(result.stream.settings.name)
        frame = _text_cell(sample.frame_id)
        numbers = _FOUR_FLOATS % sample.axis_angle
        if has_velocity:
            rates = _FOUR_FLOATS % sample.velocity if sample.velocity else _FOUR_EMPTY_CELLS
            numbers += ',' + rates
        if has_euler:
            euler = sample.euler_angles
            numbers += ',' + (_THREE_FLOATS % euler if euler else _THREE_EMPTY_CELLS)
        file.write(f'{name},{result.stamp_ns(sample)},{frame},{numbers}\n')


@lru_cache(maxsize=256)  # the same few names recur in every row
def _text_cell(text: str) -> str:
    """Escape a name, so that a spreadsheet shows it as text in one cell."""
    if _NEEDS_APOSTROPHE.match(text):
        text = f"'{text}"
    if _NEEDS_QUOTES.search(text):
        text = '"' + text.replace('"', '""') + '"'
    return text
