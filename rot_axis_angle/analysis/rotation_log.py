"""Keeps any number of rotations in bounded memory, so that they can be read several times."""

from array import array
from collections.abc import Iterator
from io import SEEK_END
from math import nan
from typing import BinaryIO, NamedTuple

import numpy as np

from ..core.quaternion import QuaternionXyzw
from ..core.validation import Floats

_ROW = 6
_BLOCK_NUMBERS = _ROW * 2048
_EXCERPT = 4096


class Block(NamedTuple):
    recorded: Floats  # in seconds, as are the stamps
    stamps: Floats  # NaN if there is none
    xyzw: Floats  # (4, N), of unit length

    def times_ns(self, restamp: bool) -> list[int]:
        seconds = np.where(np.isnan(self.stamps) | restamp, self.recorded, self.stamps)
        times: list[int] = (seconds * 1e9).astype(np.int64).tolist()
        return times


class RotationLog:
    def __init__(self, file: BinaryIO) -> None:
        """`file` is a temporary one, which many logs may share."""
        self.count = self.first_ns = self.last_ns = 0
        self.parents: RotationLog | None = None  # of a relative stream, at the same times
        self.parent_count = 0  # of the parent's own samples
        self._file = file
        self._offsets: list[int] = []
        self._numbers = array('d')

    @property
    def excerpt_stride(self) -> int:
        """Samples that are this far apart are few enough to be held at once."""
        return self.count // _EXCERPT + 1

    def excerpt(self) -> Floats:
        return np.hstack([block.xyzw[:, :: self.excerpt_stride].copy() for block in self.blocks()])

    def empty_like(self) -> 'RotationLog':
        return RotationLog(self._file)

    def add(
        self,
        time_ns: int,
        stamp_ns: int | None,
        xyzw: QuaternionXyzw,
        parent: QuaternionXyzw | None = None,
    ) -> None:
        if parent is not None:
            self.parents = self.parents or self.empty_like()
            self.parents.add(time_ns, stamp_ns, parent)
        if not self.count:
            self.first_ns = time_ns
        self.count, self.last_ns = self.count + 1, time_ns
        if len(self._numbers) == _BLOCK_NUMBERS:
            self._offsets.append(self._file.seek(0, SEEK_END))
            self._file.write(self._numbers)
            self._numbers = array('d')
        self._numbers.extend((time_ns / 1e9, nan if stamp_ns is None else stamp_ns / 1e9, *xyzw))

    def blocks(self, start: int = 0) -> Iterator[Block]:
        """Yield the samples from the number `start` on."""
        first, skipped = divmod(start, _BLOCK_NUMBERS // _ROW)
        for offset in self._offsets[first:]:
            self._file.seek(offset)
            yield _block(self._file.read(8 * _BLOCK_NUMBERS), skipped)
            skipped = 0
        yield _block(self._numbers.tobytes(), skipped)


def _block(data: bytes, skipped: int) -> Block:
    rows = np.frombuffer(data).reshape(-1, _ROW)[skipped:].T
    return Block(rows[0], rows[1], rows[2:] / np.linalg.norm(rows[2:], axis=0))
