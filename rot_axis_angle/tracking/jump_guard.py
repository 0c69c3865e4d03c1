"""Refuses single wild rotations, and follows a move that lasts."""

import math

import numpy as np

from ..core.batch import Mask
from ..core.errors import InvalidRotation
from ..core.formulas import Number, conjugate, multiply
from ..core.quaternion import QuaternionXyzw, axis_angle_from_quaternion
from ..core.validation import Floats
from .clock import Kind


class JumpGuard:
    def __init__(self, max_step: float, jump_samples: int) -> None:
        self._max_step, self._jump_samples = max_step, jump_samples
        self._limit = math.tan(max_step / 2.0) ** 2
        self._accepted: QuaternionXyzw | None = None
        self._last_jump: QuaternionXyzw | None = None
        self._before_rewind: QuaternionXyzw | None = None
        self._jumps = 0

    def check(self, quaternion: QuaternionXyzw, kind: Kind = 'ordinary') -> bool:
        """Return True for a jump that has lasted long enough, and refuse any other jump."""
        accepted, last_jump, is_jump = self._accepted, self._last_jump, False
        earlier, self._before_rewind = self._before_rewind, None
        if kind == 'rewind':
            self._before_rewind, accepted = accepted, None
        elif kind == 'odd' and earlier and accepted and self._too_far(earlier, accepted):
            self._accepted = accepted = earlier  # the odd stamp came with a wild rotation
        if accepted is not None and self._too_far(accepted, quaternion):
            is_jump = True
            lasting = last_jump is not None and not self._too_far(last_jump, quaternion)
            self._jumps = self._jumps + 1 if lasting else 1
            if self._jumps < self._jump_samples:
                self._last_jump = quaternion
                *_, step = axis_angle_from_quaternion(multiply(conjugate(accepted), quaternion))
                raise InvalidRotation(
                    'jump',
                    f'{step:.3g} rad from the last accepted rotation; '
                    f'max_step is {self._max_step:g}',
                )
        self._accepted, self._last_jump = quaternion, None
        return is_jump

    def accepts_many(self, xyzw: Floats) -> Mask:
        """Check (4, N) quaternions. Only the stretches around large steps need a Python loop."""
        count = xyzw.shape[1]
        accepted = np.ones(count, dtype=bool)
        large_steps = np.flatnonzero(self._too_far(tuple(xyzw[:, :-1]), tuple(xyzw[:, 1:]))) + 1
        index = 0
        for start in (0, *large_steps.tolist(), count):
            if start > index:
                self._accepted, index = tuple(xyzw[:, start - 1].tolist()), start
            while index < count and (index == start or self._last_jump is not None):
                try:
                    self.check(tuple(xyzw[:, index].tolist()))
                except InvalidRotation:
                    accepted[index] = False
                index += 1
        return accepted

    def _too_far(self, first: tuple[Number, ...], second: tuple[Number, ...]) -> bool | Mask:
        x, y, z, w = multiply(conjugate(first), second)
        return x * x + y * y + z * z > self._limit * w * w


def new_jump_guard(max_step: float, jump_samples: int) -> JumpGuard | None:
    return JumpGuard(max_step, jump_samples) if max_step < math.pi else None  # no step is larger
