"""Makes a stream's rotation relative to its parent's at the same stamp."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from ..core.errors import InvalidRotation
from ..core.formulas import conjugate, multiply
from ..core.quaternion import QuaternionXyzw
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.findings import ReportedTrouble, Watcher
from .encoder.pair import EncoderPair
from .heading import HeadingCorrection
from .input_convention import should_share_frame
from .parent_history import ParentHistory, ParentPass
from .stamp_corrector import MAX_WAITING, TimedRotation

MAX_WAIT_NS = 3_000_000_000  # a sample waits this long for the parent's
# One interval counts at most this much towards the wait, so that one odd stamp does not end it.
_LONGEST_STEP_NS = 1_000_000_000

# None stands for a sample from just before the parent's first or after its last, which is skipped.
Paired = StampedRotation | InvalidRotation | None


class _Waiting(NamedTuple):
    sample: TimedRotation
    deadline_ns: int  # on the scale of `Pairing._elapsed_ns`


class Pairing:
    """Applies `relative_to`: pairs each child sample with the parent's rotation at its stamp.

    A sample waits in a queue until the parent has samples on both sides of it, as in a tf2 message
    filter. When a bag loops, the two clocks step back one after the other. Each step back begins a
    new pass, and a sample is paired only with the parent's samples of the same pass.
    """

    def __init__(self, settings: StreamSettings, parent: ParentHistory) -> None:
        self._settings = settings
        self._parent = parent
        self._replaces_frame = settings.replaces_frame
        self._checks_frames = should_share_frame(settings, parent.settings)
        self._different_frames = ReportedTrouble('different frames')
        self._one_clock_stepped = ReportedTrouble('one clock stepped back')
        self.watchers: list[Watcher] = [self._different_frames, self._one_clock_stepped]
        self._heading: HeadingCorrection | None = None
        if settings.correct_heading:
            self._heading = HeadingCorrection(settings)
            self.watchers.append(self._heading)

        self._encoders = EncoderPair(settings)

        self._queue: deque[_Waiting] = deque()
        # The wait is measured on the child's stamps, so that node and bag commands agree.
        self._elapsed_ns = 0
        self._last_added_ns = 0
        # The latest pair: its time, and the child's pass and the parent's that it came from.
        self._paired_ns = 0
        self._paired_child_pass = 0
        self._paired_parent_pass: ParentPass | None = None

    def configure(self, settings: StreamSettings) -> None:
        self._encoders.configure(settings)
        if self._heading is not None:
            self._heading.configure(settings)

    def add(self, latest: StampedRotation, ready: list[TimedRotation]) -> None:
        """Queue the child's samples."""
        for sample in ready:
            interval_ns = sample.time_ns - self._last_added_ns
            self._last_added_ns = sample.time_ns
            if interval_ns > 0:
                self._elapsed_ns += min(interval_ns, _LONGEST_STEP_NS)
            self._queue.append(_Waiting(sample, self._elapsed_ns + MAX_WAIT_NS))

    def take_ready(self, may_wait: bool) -> Iterator[Paired]:
        """Yield a result for each sample that need not wait any longer, in order."""
        queue = self._queue
        while queue:
            sample, deadline_ns = queue[0]
            is_overdue = self._elapsed_ns > deadline_ns or len(queue) > MAX_WAITING
            parent_pass = self._pass_for(sample, is_overdue)
            found = parent_pass.at(sample.time_ns) if parent_pass else None
            if parent_pass and found:
                parent_frame, parent_xyzw = found
                queue.popleft()
                yield self._pair(sample, parent_pass, parent_frame, parent_xyzw)
            elif parent_pass and self._will_never_cover(parent_pass, sample):
                queue.popleft()
                yield None
            elif may_wait and not is_overdue:
                return
            else:
                queue.popleft()
                yield self._why_unpaired(sample.time_ns, is_overdue)

    def _pass_for(self, sample: TimedRotation, is_overdue: bool) -> ParentPass | None:
        """Return the parent's pass that a sample belongs to, or None if it has not begun.

        If only one clock has stepped back, the other has until the sample's deadline to follow.
        """
        current = self._parent.current
        paired = self._paired_parent_pass
        if paired is None or current is None or current.is_static:
            return current
        child_has_stepped = sample.pass_number != self._paired_child_pass
        parent_has_stepped = current is not paired
        if child_has_stepped == parent_has_stepped:
            return current

        if child_has_stepped and not (is_overdue and self._has_gone_on(paired)):
            return None  # the parent may yet follow, or it has ended with its pass
        if is_overdue:
            self._one_clock_stepped.report()
            return current

        # Only the parent has stepped back. The child may still be finishing the pass before.
        rest_of_pass_ns = paired.stamps[-1] - sample.time_ns
        lag_ns = rest_of_pass_ns + current.stamps[-1] - current.stamps[0]
        is_finishing = paired is self._parent.previous and lag_ns <= MAX_WAIT_NS
        return paired if is_finishing else current

    def _has_gone_on(self, parent_pass: ParentPass) -> bool:
        """Tell whether the parent has kept sending for a good while since the latest pair."""
        return parent_pass.stamps[-1] - self._paired_ns > MAX_WAIT_NS // 2

    def _will_never_cover(self, parent_pass: ParentPass, sample: TimedRotation) -> bool:
        """Tell whether a sample lies outside the parent's pass, although the clocks agree."""
        newest = self._queue[-1].sample
        child_has_moved_on = newest.pass_number != sample.pass_number
        if child_has_moved_on and parent_pass is not self._parent.current:
            return True
        start_ns = parent_pass.stamps[0]
        end_ns = parent_pass.stamps[-1] + MAX_WAIT_NS
        clocks_agree = start_ns <= newest.time_ns <= end_ns
        return clocks_agree and not start_ns <= sample.time_ns <= end_ns

    def _pair(
        self,
        sample: TimedRotation,
        parent_pass: ParentPass,
        parent_frame: str,
        parent_xyzw: QuaternionXyzw,
    ) -> Paired:
        """Return the child's rotation in the frame of the parent's body."""
        if gap := parent_pass.gap_at(sample.time_ns):
            detail = f'{self._parent.name} has a gap of {gap:.3g} s here'
            return InvalidRotation('no parent', detail)
        child = sample.rotation
        if self._checks_frames:
            self._check_frames(child, parent_frame)
        parent_reading = parent_pass.reading_at(sample.time_ns)
        reading = None
        if parent_reading is not None:  # its rotations may be too far apart to interpolate
            parent_xyzw = self._parent.hinge.pose_at(parent_reading.angle)
            if child.reading is not None:
                reading = self._encoders.relative(child.reading, parent_reading, self._parent.hinge)
        child_xyzw = child.quaternion_xyzw
        if self._heading is not None:
            if sample.pass_number != self._paired_child_pass:
                self._heading.restart()
            child_xyzw = self._heading.corrected(parent_xyzw, child_xyzw, sample.time_ns)
        parent_has_jumped = self._paired_ns < parent_pass.jump_ns <= sample.time_ns

        self._paired_ns = sample.time_ns
        self._paired_child_pass = sample.pass_number
        self._paired_parent_pass = parent_pass
        return StampedRotation(
            multiply(conjugate(parent_xyzw), child_xyzw),
            child.stamp_ns,
            frame_id='' if self._replaces_frame else self._parent.body_frame,
            error=child.error,
            is_jump=child.is_jump or parent_has_jumped,
            number=child.number,
            parent_xyzw=parent_xyzw,
            reading=reading,
            is_new_start=child.is_new_start and reading is not None,
        )

    def _check_frames(self, child: StampedRotation, parent_frame: str) -> None:
        """Warn if the two sensors give their rotations in different frames."""
        latest = self._parent.latest
        if child.frame_turns or (latest is not None and latest.frame_turns):
            return  # an Imu's header names the sensor, so it says nothing about its world
        own = child.frame_id.lstrip('/')
        other = parent_frame.lstrip('/')
        if own and other and own != other:
            self._different_frames.report(own=own, other=other)

    def _why_unpaired(self, stamp_ns: int, is_overdue: bool) -> InvalidRotation | None:
        """Return the refusal of a sample that can wait no longer, or None to skip it."""
        parent = self._parent
        settings = self._settings
        if parent.count == 1:
            return InvalidRotation(
                'no parent',
                f'{parent.name} has sent only one rotation, and pairing needs one after each '
                f'sample; if that one holds until the next, give it as {settings.spell("goal")} in '
                f'place of {settings.spell("relative_to")}',
            )
        if parent.latest is not None and parent.latest.stamp_ns is None:
            detail = f'{parent.name} has no stamps to pair by; {parent.remedy_for_no_stamp}'
            return InvalidRotation('no stamp', detail)
        check = f'check that it is running, and check {settings.spell("relative_to")}'
        if parent.current is None:
            return InvalidRotation('no parent', f'{parent.name} has given no rotation; {check}')

        newest_ns = parent.current.stamps[-1]
        if not is_overdue and abs(stamp_ns - newest_ns) <= MAX_WAIT_NS:
            return None  # the input has ended, and the parent's a little sooner
        has_stopped = newest_ns <= stamp_ns or not self._has_gone_on(parent.current)
        if self._paired_parent_pass is parent.current and has_stopped:
            return InvalidRotation('no parent', f'{parent.name} has fallen silent; {check}')
        ahead = (stamp_ns - newest_ns) / 1e9
        return InvalidRotation(
            'clocks apart',
            f'the stamps are {abs(ahead):.6g} s {"ahead of" if ahead > 0 else "behind"} the newest '
            f'of {parent.name}; synchronise the clocks, or set {settings.spell("time_offset")}, or '
            f'{settings.spell("restamp")} on both{settings.restart_note()}',
        )
