"""Keeps any number of rotations in bounded memory, so that they can be read several times."""

from array import array
from collections.abc import Iterator
from io import SEEK_END
from math import nan
from typing import BinaryIO, NamedTuple

import numpy as np

from ..core.quaternion import QuaternionXyzw
from ..core.validation import Floats

_ROW_NUMBERS = 6  # the time of arrival, the stamp, and the quaternion
_BLOCK_ROWS = 2048
_BLOCK_NUMBERS = _ROW_NUMBERS * _BLOCK_ROWS
_BLOCK_BYTES = 8 * _BLOCK_NUMBERS
_EXCERPT_ROWS = 4096  # about the most that an excerpt has


class Block(NamedTuple):
    """N successive samples of a log."""

    recorded: Floats  # the times of arrival, in seconds
    stamps: Floats  # in seconds, and NaN for a message that has none
    xyzw: Floats  # (4, N), of unit length

    def times_ns(self, restamp: bool) -> list[int]:
        """Return the stamps, or with `restamp` or for lack of a stamp, the times of arrival."""
        seconds = np.where(np.isnan(self.stamps) | restamp, self.recorded, self.stamps)
        return _nanoseconds(seconds)

    def stamps_ns(self) -> list[int]:
        """Return the stamps of those samples that have one."""
        return _nanoseconds(self.stamps[~np.isnan(self.stamps)])

    def quaternions(self) -> Iterator[QuaternionXyzw]:
        return each_quaternion(self.xyzw)


class RotationLog:
    """The rotations of one stream, with their times. Only the latest block is held in memory."""

    def __init__(self, file: BinaryIO) -> None:
        """Keep the full blocks in a temporary file, which many logs may share."""
        self.count = 0
        self.first_ns = 0  # time of arrival
        self.last_ns = 0
        self.parents: RotationLog | None = None  # of a relative stream, at the same times
        self.parent_count = 0  # of the parent's own samples
        self._file = file
        self._offsets: list[int] = []  # of this log's blocks in the file
        self._latest_block = array('d')

    def empty_like(self) -> 'RotationLog':
        """Return a new log in the same file."""
        return RotationLog(self._file)

    def add(
        self,
        time_ns: int,
        stamp_ns: int | None,
        xyzw: QuaternionXyzw,
        parent: QuaternionXyzw | None = None,
    ) -> None:
        """Add a sample that arrived at `time_ns`, and the rotation that it is relative to."""
        if parent is not None:
            if self.parents is None:
                self.parents = self.empty_like()
            self.parents.add(time_ns, stamp_ns, parent)
        if not self.count:
            self.first_ns = time_ns
        self.last_ns = time_ns
        self.count += 1

        if len(self._latest_block) == _BLOCK_NUMBERS:
            self._offsets.append(self._file.seek(0, SEEK_END))
            self._file.write(self._latest_block)
            self._latest_block = array('d')
        stamp = nan if stamp_ns is None else stamp_ns / 1e9
        self._latest_block.extend((time_ns / 1e9, stamp, *xyzw))

    def blocks(self, start: int = 0) -> Iterator[Block]:
        """Yield the samples from the number `start` on."""
        skipped_blocks, skipped_rows = divmod(start, _BLOCK_ROWS)
        for offset in self._offsets[skipped_blocks:]:
            self._file.seek(offset)
            yield _read_block(self._file.read(_BLOCK_BYTES), skipped_rows)
            skipped_rows = 0
        yield _read_block(self._latest_block.tobytes(), skipped_rows)

    @property
    def excerpt_stride(self) -> int:
        """The distance between the samples of an excerpt."""
        return self.count // _EXCERPT_ROWS + 1

    def excerpt(self) -> Floats:
        """Return (4, N) rotations from all over the recording, few enough to be held at once."""
        return np.hstack([self.thinned(block.xyzw) for block in self.blocks()])

    def thinned(self, xyzw: Floats) -> Floats:
        """Return a block's share of an excerpt. It is a copy, so that the block can be freed."""
        return xyzw[:, :: self.excerpt_stride].copy()


def each_quaternion(xyzw: Floats) -> Iterator[QuaternionXyzw]:
    """Return the columns of a (4, N) array as tuples of plain floats."""
    return zip(*xyzw.tolist(), strict=True)


def _read_block(data: bytes, skipped_rows: int) -> Block:
    columns = np.frombuffer(data).reshape(-1, _ROW_NUMBERS)[skipped_rows:].T
    recorded, stamps = columns[:2]
    xyzw = columns[2:]
    return Block(recorded, stamps, xyzw / np.linalg.norm(xyzw, axis=0))


def _nanoseconds(seconds: Floats) -> list[int]:
    nanoseconds: list[int] = (seconds * 1e9).astype(np.int64).tolist()
    return nanoseconds
