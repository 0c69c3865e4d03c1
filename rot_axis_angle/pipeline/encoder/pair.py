"""Gives the angle of one encoder relative to another, with the whole turns of both."""

from math import copysign, gcd, inf, tau

from ...core.quaternion import is_nearly_parallel
from ...inputs.interface import EncoderReading
from ...settings.table import StreamSettings
from ..mounting import Hinge


class EncoderPair:
    """Subtracts a parent's readings from its child's."""

    def __init__(self, settings: StreamSettings) -> None:
        self._last_angle: float | None = None
        self.configure(settings)

    def configure(self, settings: StreamSettings) -> None:
        self._child_axis = Hinge.from_settings(settings).axis_in_parent

    def relative(
        self, child: EncoderReading, parent: EncoderReading, parent_hinge: Hinge
    ) -> EncoderReading | None:
        """Return the difference, or None if the two encoders do not turn about one axis."""
        parent_axis = parent_hinge.axis_in_parent
        if not is_nearly_parallel(self._child_axis, parent_axis):
            return None
        alignment = sum(
            own * other for own, other in zip(self._child_axis, parent_axis, strict=True)
        )
        angle = child.angle - copysign(1.0, alignment) * parent.angle
        step = 0.0 if self._last_angle is None else angle - self._last_angle
        self._last_angle = angle
        return EncoderReading(
            angle,
            step,
            span=_common_span(child.span, parent.span),
            counts_turns=child.counts_turns or parent.counts_turns,
            doubt=child.doubt or parent.doubt,
            is_suspect=child.is_suspect or parent.is_suspect,
            follows_misread=child.follows_misread or parent.follows_misread,
        )


def _common_span(first: float, second: float) -> float:
    """Return the least angle that unseen wraps of the two can add, or inf if neither wraps."""
    turns = [round(span / tau) for span in (first, second) if span < inf]
    return tau * gcd(*turns) if turns else inf
