"""Reads an MCAP file. `mcap_file` describes the format. This module needs no package from pip."""

from io import SEEK_END
from pathlib import Path

MAGIC = b'\x89MCAP0\r\n'


def has_footer(path: Path) -> bool:
    with path.open('rb') as file:
        size = file.seek(0, SEEK_END)
        file.seek(max(size - len(MAGIC), 1))  # at 0, the opening MAGIC would pass for the last
        return file.read() == MAGIC
