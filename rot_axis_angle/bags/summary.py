"""The counts and the advice that a bag command prints about a stream when the bag ends."""

from ..core.quaternion import QuaternionXyzw, axis_angle_from_quaternion, is_flip
from ..pipeline.samples import Outcome, TrackedSample
from ..pipeline.stream import Stream
from ..pipeline.wording import word_all

# Nearer to zero than this, the sign of the shortcut in `_flips_without_memory` is not relied on.
_MIN_ALIGNMENT = 1e-9


class StreamSummary:
    """Watches a stream's outcomes. Its text is the summary.

    The stream keeps most counts itself. This adds the flips avoided: how often a converter with no
    memory reverses the axis, and the stream does not.
    """

    def __init__(self, stream: Stream, source: str) -> None:
        self.source = source  # where the stream's rotations come from, in words
        self._stream = stream
        self._flips_avoided = 0
        self._previous: TrackedSample | None = None

    def add(self, outcome: Outcome) -> None:
        if type(outcome) is not TrackedSample:
            return
        previous = self._previous
        self._previous = outcome
        if previous is None:
            return
        would_flip = _flips_without_memory(previous.quaternion_xyzw, outcome.quaternion_xyzw)
        if would_flip and not is_flip(previous.axis_angle, outcome.axis_angle):
            self._flips_avoided += 1

    def __str__(self) -> str:
        stream = self._stream
        lines = [f'{stream.settings.name} ({self.source}): {self._counts()}']
        findings = stream.report.final_findings()
        off_axis = stream.report.largest_off_axis
        if off_axis is not None and not any(each.kind == 'off axis' for each in findings):
            lines.append(f'at most {off_axis:.2g} rad off the joint axis')
        lines += word_all(findings, stream.settings)
        return '\n  '.join(lines)

    def _counts(self) -> str:
        report = self._stream.report
        refused = f'{report.refused.total()} refused'
        causes = ', '.join(f'{count} {cause}' for cause, count in report.refused.most_common())
        if causes:
            refused += f' ({causes})'
        changes = {'repaired': report.repaired, **self._stream.source.sensor.counts}
        changed = ', '.join(f'{count} {change}' for change, count in changes.items())
        return (
            f'{report.converted} converted ({changed}), {report.skipped} skipped, '
            f'{refused}, {self._flips_avoided} axis flips avoided'
        )


def _flips_without_memory(before: QuaternionXyzw, after: QuaternionXyzw) -> bool:
    """Tell whether the axis flips if both rotations are converted to an angle in [0, π]."""
    x1, y1, z1, w1 = before
    x2, y2, z2, w2 = after
    # Each axis points along w (x, y, z). So, away from zero and a half turn, this has the sign of
    # their inner product, and saves two conversions for each sample.
    alignment = (x1 * x2 + y1 * y2 + z1 * z2) * w1 * w2
    if abs(alignment) < _MIN_ALIGNMENT:
        return is_flip(axis_angle_from_quaternion(before), axis_angle_from_quaternion(after))
    return alignment < 0.0
