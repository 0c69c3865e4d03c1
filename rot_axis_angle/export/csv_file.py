"""Writes the results as CSV."""

import re
from functools import lru_cache
from pathlib import Path

from ..bags.bag_pipeline import BagPipeline
from ..pipeline.stream import TrackedSample

COLUMNS = 'stream,stamp_ns,frame_id,axis_x,axis_y,axis_z,angle'

# What a spreadsheet would take for a formula, number, date or truth value. A leading apostrophe
# gets one too, so that a reader can always drop the first.
_NOT_TEXT = re.compile(r"[-+=@'\s\d]|[.,($]\d|(true|false)$", re.IGNORECASE)


def write_csv(pipeline: BagPipeline, path: Path) -> None:
    with path.open('w', encoding='utf-8', newline='') as file:
        file.write(f'{COLUMNS}\n')
        for message in pipeline.run():
            for stream, sample in message.outcomes:
                if isinstance(sample, TrackedSample):
                    x, y, z, angle = sample.axis_angle
                    stamp = message.time_ns if sample.stamp_ns is None else sample.stamp_ns
                    name, frame = _text(stream.settings.name), _text(sample.frame_id)
                    file.write(f'{name},{stamp},{frame},{x!r},{y!r},{z!r},{angle!r}\n')


@lru_cache(maxsize=256)
def _text(text: str) -> str:
    if _NOT_TEXT.match(text):
        text = f"'{text}"
    # Also for ; and tab, on which a spreadsheet may split.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
