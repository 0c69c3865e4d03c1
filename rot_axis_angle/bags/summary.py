"""What is printed about a stream at the end of a bag."""

from ..core.quaternion import AxisAngleTuple, axis_angle_from_quaternion, is_flip
from ..pipeline.stream import Outcome, Stream, TrackedSample


class StreamSummary:
    def __init__(self, stream: Stream, source: str) -> None:
        self.source = source  # where the stream's rotations come from
        self._stream = stream
        self._flips_avoided = 0
        self._tracked: AxisAngleTuple = (0.0, 0.0, 0.0, 0.0)
        self._memoryless = self._tracked

    def add(self, outcome: Outcome) -> None:
        if type(outcome) is TrackedSample:
            memoryless = axis_angle_from_quaternion(outcome.quaternion_xyzw)
            if is_flip(self._memoryless, memoryless):
                self._flips_avoided += not is_flip(self._tracked, outcome.axis_angle)
            self._tracked, self._memoryless = outcome.axis_angle, memoryless

    def __str__(self) -> str:
        stream = self._stream
        causes = ', '.join(f'{count} {cause}' for cause, count in stream.refused.most_common())
        lines = [
            f'{stream.settings.name} ({self.source}): {stream.converted} converted '
            f'({stream.repaired} repaired), {stream.skipped} skipped, '
            f'{stream.refused.total()} refused{f" ({causes})" if causes else ""}, '
            f'{self._flips_avoided} axis flips avoided'
        ]
        if stream.rewinds:
            lines.append(f'times that the stamps ran back and cleared the memory: {stream.rewinds}')
        if stream.last_refusal:
            lines.append(f'last refusal: {stream.last_refusal}')
        lines += filter(None, (each.summary(stream.settings) for each in stream.advice))
        return '\n  '.join(lines)
