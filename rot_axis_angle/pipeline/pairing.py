"""The step that makes a stream's rotation relative to its parent's at the same stamp."""

from collections import deque
from collections.abc import Iterator

from ..core.errors import InvalidRotation
from ..core.formulas import conjugate, multiply
from ..core.quaternion import QuaternionXyzw
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.advice import Advice, ReportedTrouble
from .heading import HeadingCorrection
from .parent_history import ParentHistory, ParentPass
from .stamp_corrector import MAX_WAITING, TimedRotation

MAX_WAIT_NS = 3_000_000_000
_LONGEST_STEP_NS = 1_000_000_000  # of the wait, so that one odd stamp does not end it

# None stands for a sample from just before the parent's first or after its last, which is skipped.
Paired = StampedRotation | InvalidRotation | None


class Pairing:
    """Samples pair only within one pass, which a step back of both clocks ends."""

    def __init__(self, settings: StreamSettings, parent: ParentHistory) -> None:
        self._settings, self._parent = settings, parent
        self.heading = HeadingCorrection(settings) if settings.correct_heading else None
        self._frames, self._clocks = ReportedTrouble(), ReportedTrouble()
        self.advice: list[Advice] = [self._frames, self._clocks, *filter(None, [self.heading])]
        self._waiting: deque[tuple[TimedRotation, int]] = deque()  # each with its deadline
        # The wait is measured on the child's stamps, so that node and bag commands agree.
        self._elapsed_ns = self._added_ns = self._paired_ns = self._paired_pass = 0
        self._paired_with: ParentPass | None = None

    def add(self, samples: list[TimedRotation]) -> None:
        for sample in samples:
            self._elapsed_ns += max(min(sample.time_ns - self._added_ns, _LONGEST_STEP_NS), 0)
            self._added_ns = sample.time_ns
            self._waiting.append((sample, self._elapsed_ns + MAX_WAIT_NS))

    def release(self, is_last_chance: bool) -> Iterator[Paired]:
        """Yield a result for each sample that need not wait any longer, in order."""
        waiting = self._waiting
        while waiting:
            sample, deadline_ns = waiting[0]
            is_late = self._elapsed_ns > deadline_ns or len(waiting) > MAX_WAITING
            history = self._pass_for(sample, is_late)
            result: Paired = None
            if history and (found := history.at(sample.time_ns)):
                result = self._pair(history, sample, *found)
            elif not (history and self._is_passed_by(sample, history)):
                if not (is_late or is_last_chance):
                    return
                result = self._why_unpaired(sample.time_ns, is_late)
            waiting.popleft()
            yield result

    def _pass_for(self, sample: TimedRotation, is_late: bool) -> ParentPass | None:
        """If one clock has stepped back, the other has until the deadline to follow."""
        old, current = self._paired_with, self._parent.current
        has_stepped = sample.pass_number != self._paired_pass
        if not old or not current or current.is_static or has_stepped == (current is not old):
            return current
        if has_stepped and not (is_late and old.stamps[-1] - self._paired_ns > MAX_WAIT_NS // 2):
            return None  # the parent may yet follow, or it has ended with its pass
        age_ns = old.stamps[-1] - sample.time_ns + current.stamps[-1] - current.stamps[0]
        if not is_late:
            return old if old is self._parent.previous and age_ns <= MAX_WAIT_NS else current
        self._clocks.report(
            "only one of the two sensors' clocks has stepped back, so the pairs may be wrong; "
            f'synchronise the clocks, or set {self._settings.spell("restamp")} on both'
        )
        return current

    def _is_passed_by(self, sample: TimedRotation, history: ParentPass) -> bool:
        """Tell whether the parent will never cover a sample, although the clocks agree."""
        start, end = history.stamps[0], history.stamps[-1] + MAX_WAIT_NS
        newest = self._waiting[-1][0]
        if newest.pass_number != sample.pass_number and history is not self._parent.current:
            return True
        return not start <= sample.time_ns <= end and start <= newest.time_ns <= end

    def _pair(
        self, history: ParentPass, sample: TimedRotation, parent_frame: str, parent: QuaternionXyzw
    ) -> Paired:
        (time_ns, number, _, child), last_ns = sample, self._paired_ns
        if gap := history.gap_at(time_ns):
            return InvalidRotation(
                'no parent', f'{self._parent.name} has a gap of {gap:.3g} s here'
            )
        self._check_frames(child, parent_frame)
        quaternion = child.quaternion_xyzw
        if self.heading is not None:
            if number != self._paired_pass:
                self.heading.restart()
            quaternion = self.heading.corrected(parent, quaternion, time_ns)
        self._paired_with, self._paired_ns, self._paired_pass = history, time_ns, number
        relative, frame = multiply(conjugate(parent), quaternion), self._parent.body_frame
        is_jump = child.is_jump or last_ns < history.jump_ns <= time_ns
        stamp_ns, error = child.stamp_ns, child.error
        return StampedRotation(
            relative, stamp_ns, frame, error, False, '', None, is_jump, child.number, parent
        )

    def _check_frames(self, child: StampedRotation, parent_frame: str) -> None:
        """An Imu's header names the sensor, so it says nothing about its world."""
        latest, own, other = (
            self._parent.latest,
            child.frame_id.lstrip('/'),
            parent_frame.lstrip('/'),
        )
        has_imu = child.frame_turns or (latest is not None and latest.frame_turns)
        if own != other and own and other and not has_imu:
            spell = self._settings.spell
            self._frames.report(
                f'the input is in the frame {own!r}, but that of {spell("relative_to")} is in '
                f'{other!r}; publish both in one frame, or if TF joins them, read the joint with '
                f'{spell("parent_frame")} and {spell("child_frame")}'
            )

    def _why_unpaired(self, stamp_ns: int, is_late: bool) -> InvalidRotation | None:
        parent, settings = self._parent, self._settings
        if parent.latest is not None and parent.latest.stamp_ns is None:
            detail = f'{parent.name} has no stamps to pair by; {parent.remedy_for_no_stamp}'
            return InvalidRotation('no stamp', detail)
        check = f'check that it is running, and check {settings.spell("relative_to")}'
        if parent.current is None:
            return InvalidRotation('no parent', f'{parent.name} has given no rotation; {check}')
        ahead = (stamp_ns - parent.current.stamps[-1]) / 1e9
        if not is_late and abs(ahead) * 1e9 <= MAX_WAIT_NS:
            return None
        if self._paired_with is parent.current and parent.current.stamps[-1] <= max(
            stamp_ns, self._paired_ns + MAX_WAIT_NS // 2
        ):
            return InvalidRotation('no parent', f'{parent.name} has fallen silent; {check}')
        return InvalidRotation(
            'clocks apart',
            f'the stamps are {abs(ahead):.6g} s {"ahead of" if ahead > 0 else "behind"} the newest '
            f'of {parent.name}; synchronise the clocks, or set {settings.spell("time_offset")}, or '
            f'{settings.spell("restamp")} on both{settings.restart_note()}',
        )
