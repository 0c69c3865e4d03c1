"""Unpacks the files and the messages that rosbag2 has compressed."""

import shutil
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import one_line
from .extra import require_extra
from .storage import CutShort, Damaged
from .zeros import written_size

if TYPE_CHECKING:
    from zstandard import ZstdDecompressor

MAGIC = b'\x28\xb5\x2f\xfd'
_PIECE_BYTES = 1 << 17


def unpack_file(path: Path, copy: Path) -> None:
    """Unpack a file as far as it goes. Then raise CutShort if zeros at its end stopped that."""
    decompressor = _decompressor()
    from zstandard import ZstdError

    with path.open('rb') as source, copy.open('wb') as target:
        unpacker = decompressor.stream_writer(target)
        size = written_size(source)
        source.seek(0)
        try:
            for offset in range(0, size, _PIECE_BYTES):
                unpacker.write(source.read(min(_PIECE_BYTES, size - offset)))
        except ZstdError as error:
            raise Damaged(one_line(error)) from None
        try:
            shutil.copyfileobj(source, unpacker)  # a whole file may end in zeros too
        except ZstdError:
            raise CutShort('it ends in zeros') from None


def unpack_message(data: bytes) -> bytes:
    decompressor = _decompressor()
    try:
        return decompressor.decompressobj().decompress(data)
    except Exception:  # zstandard's own error, which is not imported for each message
        return data  # it will be refused as unreadable


@cache
def _decompressor() -> 'ZstdDecompressor':
    require_extra('a compressed file without its folder and metadata.yaml')
    from zstandard import ZstdDecompressor

    return ZstdDecompressor()
