"""Keeps any number of quaternions in bounded memory, so that they can be read several times."""

from array import array
from collections.abc import Iterator
from io import SEEK_END
from typing import BinaryIO

import numpy as np

from ..core.quaternion import QuaternionXyzw
from ..core.validation import Floats

_BLOCK_NUMBERS = 4 * 2048


class RotationLog:
    def __init__(self, file: BinaryIO) -> None:
        """`file` is a temporary one, which many logs may share."""
        self.count = self.first_ns = self.last_ns = 0
        self._file = file
        self._offsets: list[int] = []
        self._numbers = array('d')

    def add(self, time_ns: int, xyzw: QuaternionXyzw) -> None:
        if not self.count:
            self.first_ns = time_ns
        self.count, self.last_ns = self.count + 1, time_ns
        if len(self._numbers) == _BLOCK_NUMBERS:
            self._offsets.append(self._file.seek(0, SEEK_END))
            self._file.write(self._numbers)
            self._numbers = array('d')
        self._numbers.extend(xyzw)

    def blocks(self) -> Iterator[Floats]:
        """Yield unit quaternions as (4, N) arrays."""
        for offset in self._offsets:
            self._file.seek(offset)
            yield _unit_columns(self._file.read(8 * _BLOCK_NUMBERS))
        yield _unit_columns(self._numbers.tobytes())


def _unit_columns(data: bytes) -> Floats:
    xyzw = np.frombuffer(data).reshape(-1, 4).T
    unit: Floats = xyzw / np.linalg.norm(xyzw, axis=0)
    return unit
