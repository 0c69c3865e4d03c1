"""Finds the files that SQLite keeps beside a database, and applies a write-ahead log.

A recorder that crashes may leave one of two. A write-ahead log (`NAME-wal`) has pages that are
newer than the database's. A rollback journal (`NAME-journal`) has the pages as they were before the
last batch of messages, of which the database holds only a part.

A log is a header and then frames. A frame is a head and one page. Each head has the log's salt and
a checksum that goes on from the one before. `pages` links to the details.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from struct import Struct, iter_unpack
from typing import BinaryIO, NamedTuple

_LOG_SUFFIX = '-wal'
JOURNAL_SUFFIX = '-journal'
_JOURNAL_MAGIC = b'\xd9\xd5\x05\xf9\x20\xa1\x63\xd7'  # SQLite erases it when a batch is complete
_LOG_MODE = b'\2\2'  # in the header of a database that is written through a log
_LOG_MODE_BYTES = slice(18, 20)

_LOG_HEADER = Struct('>4s12x8s8s')  # magic, salt and checksum
_BYTE_ORDERS = {b'\x37\x7f\x06\x82': '<', b'\x37\x7f\x06\x83': '>'}  # of the checksums, by magic
_FRAME_HEAD = Struct('>II8s8s')  # the page's number, a size that marks a commit, salt and checksum
_CHECKED_HEAD_SIZE = 8
_CHECKSUM = Struct('>II')
_LOW_32_BITS = 0xFFFFFFFF


class _Frame(NamedTuple):
    page_number: int
    page: bytes
    ends_a_commit: bool
    salt: bytes
    is_whole: bool


def _files_beside(database: Path, suffix: str) -> list[Path]:
    """Return the database's logs or journals. For a symlink, they may lie at either end."""
    paths = (each.with_name(each.name + suffix) for each in (database.resolve(), database))
    return [path for path in paths if path.is_file()]


def unmerged_log(database: Path) -> Path | None:
    for path in _files_beside(database, _LOG_SUFFIX):
        if path.stat().st_size:
            return path
    return None


def absent_log(database: Path) -> str:
    """Return the name of the log if the database was written through one that is gone, or ''.

    A recorder that ends well removes its log, so this alone is no sign of a loss.
    """
    with database.open('rb') as file:
        header = file.read(_LOG_MODE_BYTES.stop)
    if header[_LOG_MODE_BYTES] != _LOG_MODE or _files_beside(database, _LOG_SUFFIX):
        return ''
    return database.name + _LOG_SUFFIX


def unfinished_journal(database: Path) -> Path | None:
    for path in _files_beside(database, JOURNAL_SUFFIX):
        with path.open('rb') as file:
            if file.read(len(_JOURNAL_MAGIC)) == _JOURNAL_MAGIC:
                return path
    return None


def apply_log(log: Path, database: BinaryIO, page_size: int) -> int:
    """Write the log's whole pages into the database. Return how many committed ones are damaged.

    SQLite itself would stop in silence at the first damaged frame, and refuses a cut database.
    """
    damaged_count = 0
    committed_damaged_count = 0
    with log.open('rb') as file:
        magic, salt, checksum = _LOG_HEADER.unpack(
            file.read(_LOG_HEADER.size).ljust(_LOG_HEADER.size, b'\0')
        )
        knows_salt = magic in _BYTE_ORDERS
        for frame in _frames(file, page_size, checksum, _BYTE_ORDERS.get(magic, '<')):
            if not frame.is_whole:
                damaged_count += 1
                continue
            if not knows_salt:
                salt = frame.salt
                knows_salt = True
            if frame.salt != salt:
                break  # SQLite reuses the file, and the rest is left from an earlier log
            database.seek((frame.page_number - 1) * page_size)
            database.write(frame.page)
            if frame.ends_a_commit:
                committed_damaged_count = damaged_count
    return committed_damaged_count


def _frames(file: BinaryIO, page_size: int, checksum: bytes, byte_order: str) -> Iterator[_Frame]:
    frame_size = _FRAME_HEAD.size + page_size
    for data in iter(partial(file.read, frame_size), b''):
        if len(data) < frame_size:
            return
        page_number, commit_size, salt, stated_checksum = _FRAME_HEAD.unpack_from(data)
        page = data[_FRAME_HEAD.size :]
        checksum = _checksum(checksum, data[:_CHECKED_HEAD_SIZE] + page, byte_order)
        is_whole = page_number > 0 and checksum == stated_checksum
        yield _Frame(page_number, page, commit_size > 0, salt, is_whole)
        checksum = stated_checksum  # so that the frames after a damaged one can be checked


def _checksum(previous: bytes, data: bytes, byte_order: str) -> bytes:
    first, second = _CHECKSUM.unpack(previous)
    for even_word, odd_word in iter_unpack(f'{byte_order}II', data):
        first = (first + even_word + second) & _LOW_32_BITS
        second = (second + odd_word + first) & _LOW_32_BITS
    return _CHECKSUM.pack(first, second)
