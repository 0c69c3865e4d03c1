"""Notices a `max_step` that is too small for the motion, and so refuses good samples."""

from collections import deque
from itertools import pairwise
from math import hypot

from ..core.errors import InvalidRotation
from ..core.quaternion import QuaternionXyzw, rotation_vector_between
from .clock import Kind
from .findings import Facts, Watcher
from .jump_guard import JumpGuard
from .smooth_step import is_smooth
from .turns import NEARLY_HALF_A_TURN

_MOST_EVIDENCE = 3  # so that old steps, smooth or wild, are soon outweighed


class TightMaxStep(Watcher):
    """Watches the steps that exceed `max_step`. One that is like both its neighbours is smooth.

    Wild poses fit together like that only by chance, so each other step counts against them.
    """

    kind = 'tight max_step'

    def __init__(self, max_step: float) -> None:
        self._max_step = max_step
        self._rotations: deque[QuaternionXyzw] = deque(maxlen=4)  # the ends of three steps
        self._last_was_too_far = False
        self._evidence = 0  # smooth steps less other ones
        self._largest_step = 0.0  # of the smooth ones

    def observe(self, quaternion: QuaternionXyzw, is_too_far: bool) -> None:
        """Take every rotation, and whether the guard found it too far from the accepted one."""
        rotations = self._rotations
        if rotations and quaternion == rotations[-1]:  # a driver may repeat each value
            return
        rotations.append(quaternion)
        if self._last_was_too_far and len(rotations) == rotations.maxlen:
            self._judge_middle_step()
        self._last_was_too_far = is_too_far

    def _judge_middle_step(self) -> None:
        before, step, after = (rotation_vector_between(*pair) for pair in pairwise(self._rotations))
        size = hypot(*step)
        if size <= self._max_step:
            return
        # Half a turn there and back looks like a steady motion.
        may_be_flip = max(size, hypot(*before), hypot(*after)) > NEARLY_HALF_A_TURN
        if may_be_flip or not is_smooth(before, step, after):
            self._evidence = max(self._evidence - 1, -_MOST_EVIDENCE)
            return
        self._evidence = min(self._evidence + 1, _MOST_EVIDENCE)
        if self._evidence > 0:
            self.count += 1
            self._largest_step = max(self._largest_step, size)

    def facts(self) -> Facts:
        return {'step': self._largest_step}


class AdvisingJumpGuard(JumpGuard):
    """A stream's jump guard, which also tells when its limit is too tight."""

    def __init__(self, max_step: float, jump_samples: int) -> None:
        super().__init__(max_step, jump_samples)
        self.tightness = TightMaxStep(max_step)

    def check(self, quaternion: QuaternionXyzw, kind: Kind = 'ordinary') -> bool:
        try:
            is_jump = super().check(quaternion, kind)
        except InvalidRotation:
            self.tightness.observe(quaternion, is_too_far=True)
            raise
        self.tightness.observe(quaternion, is_too_far=is_jump)
        return is_jump
