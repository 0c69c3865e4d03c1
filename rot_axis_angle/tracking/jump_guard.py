"""Refuses single wild rotations, and follows a move that lasts."""

import math
from collections.abc import Callable

import numpy as np

from ..core.batch import Mask
from ..core.errors import InvalidRotation
from ..core.formulas import Number, conjugate, multiply
from ..core.quaternion import QuaternionXyzw, angle_between
from ..core.validation import Floats
from .clock import Kind


class JumpGuard:
    """Applies `max_step`: refuses a rotation that is too far from the last accepted one.

    If `jump_samples` such rotations come in a row, each close to the one before, the body has
    really moved, and the last of them is accepted.
    """

    def __init__(self, max_step: float, jump_samples: int) -> None:
        self._max_step = max_step
        self._jump_samples = jump_samples
        self._squared_tangent = math.tan(max_step / 2.0) ** 2
        self._accepted: QuaternionXyzw | None = None  # the latest that was accepted
        self._accepted_earlier: QuaternionXyzw | None = None  # the one before that
        self._before_jump: QuaternionXyzw | None = None  # before the latest accepted jump
        self._doubts_latest = False  # it may be an encoder's misread value
        self._refused: QuaternionXyzw | None = None  # the previous sample, if it was refused
        self._run_length = 0  # of the refused samples that follow each other closely
        self._accepted_before_rewind: QuaternionXyzw | None = None

    def check(self, quaternion: QuaternionXyzw, kind: Kind = 'ordinary') -> bool:
        """Raise InvalidRotation for a jump, or return True if it has lasted long enough."""
        if kind == 'rewind' or self._accepted_before_rewind is not None:
            self._follow_rewind(kind)
        if self._doubts_latest:
            self._go_back_if_it_fits(quaternion)
        accepted = self._accepted
        is_jump = False
        if accepted is not None and self._too_far(accepted, quaternion):
            is_jump = True
            self._refuse_unless_lasting(accepted, quaternion)
            self._before_jump = accepted
        self._accepted_earlier = accepted
        self._accepted = quaternion
        self._refused = None
        return is_jump

    def undo_jump(
        self, quaternion: QuaternionXyzw, is_flip_step: Callable[[QuaternionXyzw], bool]
    ) -> bool:
        """Go back to before the latest jump, if a rotation returns there by a step that is a flip.

        `check` then accepts it. The guard cannot tell which of the two poses is the flipped one. So
        it swaps them, and a later rotation can come back in the same way.
        """
        before = self._before_jump
        accepted = self._accepted
        if before is None or accepted is None or not self._too_far(accepted, quaternion):
            return False
        step = multiply(conjugate(accepted), quaternion)
        if self._too_far(before, quaternion) or not is_flip_step(step):
            return False
        self._accepted = before
        self._before_jump = accepted
        return True

    def doubt_latest(self) -> None:
        """Also accept the next rotation if it goes on from the one before the latest."""
        self._doubts_latest = True

    def accepts_many(self, xyzw: Floats) -> Mask:
        """Tell which of (4, N) quaternions `check` would accept.

        Only the first sample and the stretches after large steps are checked one by one.
        """
        count = xyzw.shape[1]
        is_accepted = np.ones(count, dtype=bool)
        is_large_step = self._too_far(tuple(xyzw[:, :-1]), tuple(xyzw[:, 1:]))
        after_large_steps = np.flatnonzero(is_large_step) + 1
        index = 0
        for suspect in (0, *after_large_steps.tolist(), count):
            if suspect > index:  # only small steps lead here from an accepted sample
                self._accepted = tuple(xyzw[:, suspect - 1].tolist())
                index = suspect
            while index < count and (index == suspect or self._refused is not None):
                try:
                    self.check(tuple(xyzw[:, index].tolist()))
                except InvalidRotation:
                    is_accepted[index] = False
                index += 1
        return is_accepted

    def _go_back_if_it_fits(self, quaternion: QuaternionXyzw) -> None:
        self._doubts_latest = False
        if self._accepted_earlier and not self._too_far(self._accepted_earlier, quaternion):
            self._accepted = self._accepted_earlier

    def _follow_rewind(self, kind: Kind) -> None:
        """Start afresh at a rewind, and go back if it turns out to be one odd stamp."""
        earlier = self._accepted_before_rewind
        self._accepted_before_rewind = None
        if kind == 'rewind':
            self._accepted_before_rewind = self._accepted
            self._accepted = None
            self._before_jump = None
        elif kind == 'return' and earlier and self._accepted:
            odd_stamp_was_wild = self._too_far(earlier, self._accepted)
            if odd_stamp_was_wild:
                self._accepted = earlier

    def _refuse_unless_lasting(self, accepted: QuaternionXyzw, quaternion: QuaternionXyzw) -> None:
        if self._refused is not None and not self._too_far(self._refused, quaternion):
            self._run_length += 1
        else:
            self._run_length = 1
        if self._run_length >= self._jump_samples:
            return
        self._refused = quaternion
        step = angle_between(accepted, quaternion)
        detail = f'{step:.3g} rad from the last accepted rotation; max_step is {self._max_step:g}'
        raise InvalidRotation('jump', detail)

    def _too_far(self, first: tuple[Number, ...], second: tuple[Number, ...]) -> bool | Mask:
        """Compare tan²(step / 2) with its limit, which needs no root and no unit quaternions."""
        x, y, z, w = multiply(conjugate(first), second)
        return x * x + y * y + z * z > self._squared_tangent * w * w


def new_jump_guard(max_step: float, jump_samples: int) -> JumpGuard | None:
    """Return None if `max_step` can refuse nothing: no two rotations are more than π apart."""
    return JumpGuard(max_step, jump_samples) if max_step < math.pi else None
