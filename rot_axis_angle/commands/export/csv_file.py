"""Writes the results as CSV."""

import re
from functools import lru_cache
from pathlib import Path
from typing import TextIO

from ...bags.bag_pipeline import BagPipeline
from ...pipeline.samples import TrackedSample

COLUMNS = ('stream', 'stamp_ns', 'frame_id', 'axis_x', 'axis_y', 'axis_z', 'angle')
VELOCITY_COLUMNS = ('velocity', *(f'angular_velocity_{axis}' for axis in 'xyz'))
_FOUR_FLOATS = '%r,%r,%r,%r'

# Text that a spreadsheet would take for a formula, number, date or truth value gets a leading
# apostrophe. So does text that starts with one, so that a reader can always drop the first.
_NOT_TEXT = re.compile(r"[-+=@'\s\d]|[.,($]\d|(true|false)$", re.IGNORECASE)


def write_csv(pipeline: BagPipeline, path: Path) -> None:
    with path.open('w', encoding='utf-8', newline='') as file:
        write_rows(pipeline, file)


def write_rows(pipeline: BagPipeline, file: TextIO) -> None:
    has_velocity = any(stream.settings.velocity for stream in pipeline.streams)
    file.write(','.join(COLUMNS + VELOCITY_COLUMNS * has_velocity) + '\n')
    for result in pipeline.run():
        sample = result.outcome
        if type(sample) is TrackedSample:
            name, frame = _text(result.stream.settings.name), _text(sample.frame_id)
            numbers = _FOUR_FLOATS % sample.axis_angle
            if has_velocity:
                numbers += ',' + (_FOUR_FLOATS % sample.velocity if sample.velocity else ',,,')
            file.write(f'{name},{result.stamp_ns(sample)},{frame},{numbers}\n')


@lru_cache(maxsize=256)
def _text(text: str) -> str:
    if _NOT_TEXT.match(text):
        text = f"'{text}"
    # A spreadsheet may also split on a semicolon or a tab.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
