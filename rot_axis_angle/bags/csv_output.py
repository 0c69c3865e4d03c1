"""Writes a conversion as CSV."""

import re
from functools import lru_cache
from pathlib import Path

from ..streams.outputs import frame_of
from ..streams.stream import stamp_ns
from .conversion import Conversion

COLUMNS = 'stream,stamp_ns,frame_id,axis_x,axis_y,axis_z,angle'

# What a spreadsheet would take for a formula, number, date or truth value. A leading apostrophe
# gets one too, so that a reader can always drop the first.
_NOT_TEXT = re.compile(r"[-+=@'\s\d]|[.,($]\d|(true|false)$", re.IGNORECASE)


def write_csv(conversion: Conversion, path: Path) -> None:
    with path.open('w', encoding='utf-8', newline='') as file:
        file.write(f'{COLUMNS}\n')
        for feed, time_ns, _, outcome in conversion.run():
            if isinstance(outcome, tuple):
                (x, y, z, angle), _, header = outcome
                stamp = time_ns if header is None else stamp_ns(header)
                name, frame = _text(feed.settings.name), _text(frame_of(header, feed.settings))
                file.write(f'{name},{stamp},{frame},{x!r},{y!r},{z!r},{angle!r}\n')


@lru_cache(maxsize=256)
def _text(text: str) -> str:
    if _NOT_TEXT.match(text):
        text = f"'{text}"
    # Also for ; and tab, on which a spreadsheet may split.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
