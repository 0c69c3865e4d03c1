"""What is printed about a stream at the end of a bag."""

from ..core.quaternion import QuaternionXyzw, axis_angle_from_quaternion, is_flip
from ..pipeline.samples import Outcome, TrackedSample
from ..pipeline.stream import Stream


class StreamSummary:
    def __init__(self, stream: Stream, source: str) -> None:
        self.source = source  # where the stream's rotations come from
        self._stream = stream
        self._flips_avoided = 0
        self._last: TrackedSample | None = None

    def add(self, outcome: Outcome) -> None:
        if type(outcome) is not TrackedSample:
            return
        last, self._last = self._last, outcome
        if last is None:
            return
        if _memoryless_flips(last.quaternion_xyzw, outcome.quaternion_xyzw):
            self._flips_avoided += not is_flip(last.axis_angle, outcome.axis_angle)

    def __str__(self) -> str:
        stream = self._stream
        causes = ', '.join(f'{count} {cause}' for cause, count in stream.refused.most_common())
        lines = [
            f'{stream.settings.name} ({self.source}): {stream.converted} converted '
            f'({stream.repaired} repaired), {stream.skipped} skipped, '
            f'{stream.refused.total()} refused{f" ({causes})" if causes else ""}, '
            f'{self._flips_avoided} axis flips avoided'
        ]
        if stream.last_refusal:
            lines.append(f'last refusal: {stream.last_refusal}')
        lines += filter(None, (each.summary(stream.settings) for each in stream.advice))
        return '\n  '.join(lines)


def _memoryless_flips(before: QuaternionXyzw, after: QuaternionXyzw) -> bool:
    (a, b, c, d), (x, y, z, w) = before, after
    # Away from zero and a half turn, this has the sign of the inner product of the two axes.
    alignment = (a * x + b * y + c * z) * d * w
    if not -1e-9 < alignment < 1e-9:
        return alignment < 0.0
    return is_flip(axis_angle_from_quaternion(before), axis_angle_from_quaternion(after))
