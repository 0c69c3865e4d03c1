"""The step that makes a stream's rotation relative to its parent's at the same stamp."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from ..core.errors import InvalidRotation
from ..core.formulas import multiply
from ..core.quaternion import QuaternionXyzw
from ..inputs.interface import StampedRotation
from ..inputs.rotation_history import RotationHistory
from ..settings.table import StreamSettings
from ..tracking.advice import Advice, SettingNames
from .heading import HeadingCorrection
from .parent_history import ParentHistory, gap_at

MAX_WAIT_NS = 3_000_000_000
_MAX_WAITING = 10_000
_LONGEST_STEP_NS = 1_000_000_000  # of the wait, so that one odd stamp does not end it

# None stands for a sample from just before the parent's first or after its last, which is skipped.
Paired = StampedRotation | InvalidRotation | None


class _Waiting(NamedTuple):
    stamp_ns: int
    rotation: StampedRotation
    deadline_ns: int


class DifferentFrames(Advice):
    frames = '', ''

    def text(self, names: SettingNames) -> str:
        child, parent = self.frames
        return (
            f'the input is in the frame {child!r}, but that of {names.spell("relative_to")} is in '
            f'{parent!r}; publish both in one frame, or if TF joins them, read the joint with '
            f'{names.spell("parent_frame")} and {names.spell("child_frame")}'
        )


class Pairing:
    def __init__(self, settings: StreamSettings, parent: ParentHistory) -> None:
        self._settings, self._parent = settings, parent
        self.heading = HeadingCorrection(settings) if settings.correct_heading else None
        self._frames = DifferentFrames()
        self.advice: list[Advice] = [self._frames, *filter(None, [self.heading])]
        self._waiting: deque[_Waiting] = deque()
        # The wait is measured on the child's stamps, so that node and bag commands agree.
        self._elapsed_ns = self._added_ns = self._paired_ns = 0
        self._paired_with: RotationHistory | None = None

    def add(self, rotation: StampedRotation) -> None:
        """Raise InvalidRotation if the rotation cannot be paired."""
        if (stamp_ns := rotation.stamp_ns) is None:
            remedy = self._settings.remedy('restamp', 'true')
            raise InvalidRotation('no stamp', f'pairing needs the time of each message; {remedy}')
        self._elapsed_ns += max(min(stamp_ns - self._added_ns, _LONGEST_STEP_NS), 0)
        self._added_ns = stamp_ns
        self._waiting.append(_Waiting(stamp_ns, rotation, self._elapsed_ns + MAX_WAIT_NS))

    def release(self, is_last_chance: bool) -> Iterator[Paired]:
        """Yield a result for each sample that need not wait any longer, in order."""
        waiting = self._waiting
        while waiting:
            stamp_ns, rotation, deadline_ns = waiting[0]
            history = self._history_for(stamp_ns)
            result: Paired = None
            if history and (found := history.at(stamp_ns)):
                result = self._pair(history, stamp_ns, rotation, *found)
            elif not self._is_passed_by(stamp_ns, history):
                is_late = self._elapsed_ns > deadline_ns or len(waiting) > _MAX_WAITING
                if not (is_late or is_last_chance):
                    return
                result = self._why_unpaired(stamp_ns, is_late)
            waiting.popleft()
            yield result

    def _history_for(self, stamp_ns: int) -> RotationHistory | None:
        """After the parent has rewound, the child may still be finishing the earlier pass."""
        old = self._parent.previous
        is_earlier_pass = old and old is self._paired_with
        if old and is_earlier_pass and self._paired_ns <= stamp_ns <= old.stamps[-1] + MAX_WAIT_NS:
            return old
        return self._parent.current

    def _is_passed_by(self, stamp_ns: int, history: RotationHistory | None) -> bool:
        """Tell whether the parent will never cover a stamp, although the clocks agree."""
        if history is None or history is not self._parent.current:
            return history is not None
        start, end = history.stamps[0], history.stamps[-1] + MAX_WAIT_NS
        return not start <= stamp_ns <= end and start <= self._waiting[-1].stamp_ns <= end

    def _pair(
        self,
        history: RotationHistory,
        stamp_ns: int,
        child: StampedRotation,
        parent_frame: str,
        parent: QuaternionXyzw,
    ) -> Paired:
        if gap := gap_at(history, stamp_ns):
            return InvalidRotation(
                'no parent', f'{self._parent.name} has a gap of {gap:.3g} s here'
            )
        self._check_frames(child, parent_frame)
        quaternion = child.quaternion_xyzw
        if self.heading is not None:
            if (self._paired_ns - stamp_ns) / 1e9 > self._settings.rewind_reset:
                self.heading.restart()
            quaternion = self.heading.corrected(parent, quaternion, stamp_ns)
        self._paired_with, self._paired_ns = history, stamp_ns
        x, y, z, w = parent
        relative = multiply((-x, -y, -z, w), quaternion)
        return StampedRotation(relative, stamp_ns, self._parent.body_frame, child.error, False)

    def _check_frames(self, child: StampedRotation, parent_frame: str) -> None:
        """An Imu's header names the sensor, so it says nothing about its world."""
        latest, frames = self._parent.latest, (child.frame_id.lstrip('/'), parent_frame.lstrip('/'))
        has_imu = child.frame_turns or (latest is not None and latest.frame_turns)
        if frames[0] != frames[1] and all(frames) and not has_imu:
            self._frames.count += 1
            self._frames.frames = frames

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
        if self._paired_with is parent.current and parent.current.stamps[-1] <= stamp_ns:
            return InvalidRotation('no parent', f'{parent.name} has fallen silent; {check}')
        return InvalidRotation(
            'clocks apart',
            f'the stamps are {abs(ahead):.6g} s {"ahead of" if ahead > 0 else "behind"} the newest '
            f'of {parent.name}; synchronise the clocks, or set {settings.spell("time_offset")}, or '
            f'{settings.spell("restamp")} on both{settings.restart_note()}',
        )
