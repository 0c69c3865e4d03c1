"""Keeps any number of rotations in bounded memory, so that they can be read several times."""

from collections.abc import Iterator, Sequence
from io import SEEK_END
from struct import Struct
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.quaternion import IDENTITY, QuaternionXyzw
from ..core.validation import Floats
from ..pipeline.samples import TrackedSample
from ..pipeline.stream import Stream
from ..tracking.marker import line_of_sight

_ROW = Struct('=qq4d')
_COLUMNS = np.dtype([('arrival_ns', np.int64), ('stamp_ns', np.int64), ('xyzw', float, 4)])
_NO_STAMP = -(2**63)
_BLOCK_ROWS = 2048
_BLOCK_BYTES = _ROW.size * _BLOCK_ROWS
_EXCERPT_ROWS = 4096  # about the most that an excerpt has


class Block(NamedTuple):
    """N successive samples of a log."""

    arrival_ns: NDArray[np.int64]
    stamp_ns: NDArray[np.int64]  # _NO_STAMP for a message that has none
    xyzw: Floats  # (4, N), of unit length

    def times_ns(self, restamp: bool) -> list[int]:
        """Return the stamps, or with `restamp` or for lack of a stamp, the times of arrival."""
        uses_arrival = (self.stamp_ns == _NO_STAMP) | restamp
        times_ns: list[int] = np.where(uses_arrival, self.arrival_ns, self.stamp_ns).tolist()
        return times_ns

    def stamps_ns(self) -> list[int]:
        """Return the stamps of those samples that have one."""
        stamps_ns: list[int] = self.stamp_ns[self.stamp_ns != _NO_STAMP].tolist()
        return stamps_ns

    def quaternions(self) -> Iterator[QuaternionXyzw]:
        return each_quaternion(self.xyzw)


class RotationLog:
    """The rotations of one stream, with their times. Only the latest block is held in memory."""

    def __init__(self, file: BinaryIO, keeps_angles: bool = False) -> None:
        """Keep the full blocks in a temporary file, which many logs may share.

        With `keeps_angles`, each `Trial` on this log holds all of its angles in memory.
        """
        self.keeps_angles = keeps_angles
        self.count = 0
        self.has_times = True  # false for an array that came without any
        self.may_be_marker = False  # its input has positions that were not logged
        self.first_ns = 0  # time of arrival
        self.last_ns = 0
        self.parents: RotationLog | None = None  # of a relative stream, at the same times
        self.parent_count = 0  # of the parent's own samples
        # Of poses: the half turn about each line of sight, or the identity if there is none.
        self.sights: RotationLog | None = None
        self._file = file
        self._offsets: list[int] = []  # of this log's blocks in the file
        self._latest_block = bytearray()

    def empty_like(self) -> 'RotationLog':
        """Return a new log in the same file."""
        log = RotationLog(self._file, self.keeps_angles)
        log.has_times = self.has_times
        return log

    def add(
        self,
        time_ns: int,
        stamp_ns: int | None,
        xyzw: QuaternionXyzw,
        parent: QuaternionXyzw | None = None,
        position: Sequence[float] | None = None,
    ) -> None:
        """Add a sample that arrived at `time_ns`, and the rotation that it is relative to."""
        if parent is not None:
            if self.parents is None:
                self.parents = self.empty_like()
            self.parents.add(time_ns, stamp_ns, parent)
        if position is not None:
            if self.sights is None:
                self.sights = self.empty_like()
            sight = line_of_sight(position)
            self.sights.add(time_ns, stamp_ns, IDENTITY if sight is None else (*sight, 0.0))
        if not self.count:
            self.first_ns = time_ns
        self.last_ns = time_ns
        self.count += 1

        if len(self._latest_block) == _BLOCK_BYTES:
            self._offsets.append(self._file.seek(0, SEEK_END))
            self._file.write(self._latest_block)
            self._latest_block = bytearray()
        self._latest_block += _ROW.pack(time_ns, _NO_STAMP if stamp_ns is None else stamp_ns, *xyzw)

    def add_sample(self, time_ns: int, sample: TrackedSample) -> None:
        """Add the rotation of a stream's result."""
        source = sample.source
        self.add(
            time_ns, sample.stamp_ns, sample.quaternion_xyzw, source.parent_xyzw, source.position
        )

    def note_input(self, stream: Stream) -> None:
        """Take what the stream that has filled this log knows about its input."""
        is_repaired = stream.settings.marker_normal is not None
        self.may_be_marker = stream.input.has_position and self.sights is None and not is_repaired

    def blocks(self, start: int = 0) -> Iterator[Block]:
        """Yield the samples from the number `start` on."""
        skipped_blocks, skipped_rows = divmod(start, _BLOCK_ROWS)
        for offset in self._offsets[skipped_blocks:]:
            self._file.seek(offset)
            yield _read_block(self._file.read(_BLOCK_BYTES), skipped_rows)
            skipped_rows = 0
        yield _read_block(bytes(self._latest_block), skipped_rows)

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
    rows = np.frombuffer(data, _COLUMNS)[skipped_rows:]
    xyzw = rows['xyzw'].T
    return Block(rows['arrival_ns'], rows['stamp_ns'], xyzw / np.linalg.norm(xyzw, axis=0))
