"""Finds the files that SQLite keeps beside a database, and applies a write-ahead log.

A recorder that crashes may leave one of two. A write-ahead log (`NAME-wal`) has pages that are
newer than the database's. A rollback journal (`NAME-journal`) has the pages as they were before the
last batch of messages, of which the database holds only a part.

A log is a header and then frames. A frame is a head and one page. Each head has the log's salt, a
number that changes when SQLite starts the log afresh, and a checksum that goes on from the one
before. `pages` links to the details.
"""

from collections.abc import Iterator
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
_CHECKED_HEAD_SIZE = 8  # the checksum covers the head's first two numbers, and the page
_CHECKSUM = Struct('>II')
_FIRST_CHECKSUM = bytes(_CHECKSUM.size)  # from which that of the log's header goes on
_LOW_32_BITS = 0xFFFFFFFF


class Frame(NamedTuple):
    """One page of the database, as a log holds it."""

    page_number: int
    page_start: int  # in the log
    is_whole: bool
    ends_a_commit: bool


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


class Log:
    """The whole frames of a write-ahead log.

    SQLite itself would stop in silence at the first damaged frame, and refuses a cut database.
    """

    def __init__(self, path: Path, page_size: int) -> None:
        self._path = path
        self._page_size = page_size
        with path.open('rb') as file:
            frames = list(_current_frames(file, page_size))
        commits = [count for count, frame in enumerate(frames, 1) if frame.ends_a_commit]
        committed_count = max(commits, default=0)
        self.committed = [frame for frame in frames[:committed_count] if frame.is_whole]
        self.uncommitted = [frame for frame in frames[committed_count:] if frame.is_whole]
        self.damaged_count = committed_count - len(self.committed)

    def apply(self, frames: list[Frame], database: Path) -> None:
        with self._path.open('rb') as source, database.open('r+b') as target:
            for frame in frames:
                source.seek(frame.page_start)
                target.seek((frame.page_number - 1) * self._page_size)
                target.write(source.read(self._page_size))


def _current_frames(file: BinaryIO, page_size: int) -> Iterator[Frame]:
    """Yield the frames up to those of an earlier log, which remain since SQLite reuses the file."""
    header = file.read(_LOG_HEADER.size).ljust(_LOG_HEADER.size, b'\0')
    magic, salt, checksum = _LOG_HEADER.unpack(header)
    byte_order = _BYTE_ORDERS.get(magic, '<')
    header_checksum = _checksum(_FIRST_CHECKSUM, header[: -_CHECKSUM.size], byte_order)
    # If the header is damaged, the first whole frame gives the salt.
    knows_salt = magic in _BYTE_ORDERS and checksum == header_checksum

    frame_size = _FRAME_HEAD.size + page_size
    while len(data := file.read(frame_size)) == frame_size:
        page_number, commit_size, frame_salt, stated_checksum = _FRAME_HEAD.unpack_from(data)
        checked = data[:_CHECKED_HEAD_SIZE] + data[_FRAME_HEAD.size :]
        is_whole = page_number > 0 and _checksum(checksum, checked, byte_order) == stated_checksum
        checksum = stated_checksum  # so that the frames after a damaged one can be checked
        if is_whole and not knows_salt:
            salt = frame_salt
            knows_salt = True
        if is_whole and frame_salt != salt:
            return
        page_start = file.tell() - page_size
        ends_a_commit = is_whole and commit_size > 0
        yield Frame(page_number, page_start, is_whole, ends_a_commit)


def _checksum(previous: bytes, data: bytes, byte_order: str) -> bytes:
    first, second = _CHECKSUM.unpack(previous)
    for even_word, odd_word in iter_unpack(f'{byte_order}II', data):
        first = (first + even_word + second) & _LOW_32_BITS
        second = (second + odd_word + first) & _LOW_32_BITS
    return _CHECKSUM.pack(first, second)
